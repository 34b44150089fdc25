// What the tour says at each step of recording.json, and what it points at.

/** @typedef {{main: string, draft: string, view: string}} Names */
/**
 * @typedef {object} Page
 * @property {string} title
 * @property {string} text
 * @property {string} task
 * @property {(names: Names) => string} screen Where it happens.
 * @property {[selector: string, text: string][]} pointers The first that is on screen gets a ring.
 */

import { comparisonOf, linkTo } from "../app/session.js";

/** @param {Names} names */
const main = (names) => linkTo(names.main);
/** @param {Names} names */
const draft = (names) => linkTo(names.draft);
/** @param {Names} names */
const both = (names) => comparisonOf(names.draft, names.main);

const [ITEM, CELL, HEADER] = ["[role=menuitem]", "[role=gridcell]", "[role=columnheader]"];

/** @type {Record<string, Page>} */
export const PAGES = {
  edit: {
    title: "Edit like a spreadsheet",
    text: "Acme keeps its orders in one flat table. Daffy Duck has just asked for more dynamite.",
    task: "Select his quantity, type 3, and press Enter.",
    screen: main,
    pointers: [[`${CELL}.is-number`, "2"]],
  },
  branch: {
    title: "Make a branch",
    text: "Wile E Coyote's address is in there twice. You will tidy that up on a copy, while the others keep working.",
    task: "Choose Branch, and keep the name that it suggests.",
    screen: main,
    pointers: [
      ["nav button", "Branch"],
      ["nav button", "⋯"],
    ],
  },
  normalise: {
    title: "Give customers a table",
    text: "Every change of schema is a menu item on the thing that it changes.",
    task: "Open the menu of the name column and choose “Move to its own table”. Call the table customers, and take the address along.",
    screen: draft,
    pointers: [
      [ITEM, "Move to its own table"],
      [HEADER, "name"],
    ],
  },
  correct: {
    title: "Edit in the new shape",
    text: "Each customer is there once now, and the orders link to them. Daffy has moved house.",
    task: "In customers, change White Rock Lake to: 1 Pond Lane",
    screen: draft,
    pointers: [
      [CELL, "White Rock Lake"],
      [CELL, "2 rows"],
    ],
  },
  diff: {
    title: "Compare the two",
    text: "The differences are tinted. Baseline also knows what is the same, though it is in another table.",
    task: "Choose Compare. Then select Daffy's new address, and see its counterpart outlined below.",
    screen: draft,
    pointers: [
      ["nav button", "Compare"],
      [CELL, "1 Pond Lane"],
      [CELL, "2 rows"],
    ],
  },
  transfer: {
    title: "Transfer one difference",
    text: "Fulfillment likes its flat table, and only wants the new address.",
    task: "Press Transfer beside the address in the list of differences. It lands in Daffy's order.",
    screen: both,
    pointers: [["[aria-label^='Transfer:'][aria-label*=Pond]", ""]],
  },
  filter: {
    title: "Show what you mean",
    text: "Shipping wants only the pending orders. You need no query language for that: just do it once, on the branch.",
    task: "In the branch, open the menu of ship_date and choose “Delete the rows where this is filled in”.",
    screen: both,
    pointers: [
      [ITEM, "Delete the rows where this is filled in"],
      [HEADER, "ship_date"],
      [CELL, "3 rows"],
    ],
  },
  view: {
    title: "Save it as a view",
    text: "The branch's differences can become a view of the original, which stays live and can be edited.",
    task: "Open the Transfer menu of the branch, choose “Save as view”, and call it pending.",
    screen: both,
    pointers: [
      [ITEM, "Save as view"],
      ["[aria-label^='Transfer to']", ""],
    ],
  },
  offline: {
    title: "Go offline",
    text: "That is Shipping's view. Now take the original orders out to the desert, where there is no signal.",
    task: "Open the original, press Live, and choose “Work offline”. Then change Bird Seed to: Rocket",
    screen: main,
    pointers: [
      [ITEM, "Work offline"],
      [".tour .elsewhere", ""],
      [".status.live", ""],
      [CELL, "Bird Seed"],
    ],
  },
  return: {
    title: "Come back",
    text: "While you were away, Ann renamed item to items and turned it into a list. Your edit was made on the old schema.",
    task: "Press Offline, and choose “Go back online”.",
    screen: main,
    pointers: [
      [ITEM, "Go back online"],
      [".status.offline", ""],
    ],
  },
  end: {
    title: "Your rocket has landed",
    text: "It is in the list that did not exist when you typed it, and in Shipping's view too.",
    task: "Look at the History, undo anything, or drop a file of your own on the list of documents.",
    screen: main,
    pointers: [],
  },
};
