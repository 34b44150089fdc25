// The keyboard, with a spreadsheet's habits.

import { attempt } from "../widgets/notices.js";
import { activate, addRowBelow, clear, deleteRows, nudgeRows } from "./edits.js";
import { openCursorMenu } from "./menus.js";
import { HEADER } from "./sheet.js";

/** @import { Pane } from "./pane.js" */

/** For the help. Ctrl is Cmd on a Mac. */
export const SHORTCUTS = [
  ["Arrows, Tab", "Move. With Shift, arrows select a range"],
  ["Ctrl+Arrows, Home, End", "Go to the edge of the table"],
  ["Enter, F2, or just type", "Edit a cell, pick a link, or go into a list"],
  ["Shift+Enter", "A new line, while typing"],
  ["Space", "Tick a box, or follow a link"],
  ["Escape", "Stop typing, or go back out"],
  ["Delete", "Clear the selected cells"],
  ["Ctrl+C, Ctrl+X, Ctrl+V", "Copy, cut and paste ranges"],
  ["Ctrl+F", "Find in the table"],
  ["Ctrl+Z, Ctrl+Shift+Z", "Undo and redo your own changes"],
  ["Ctrl+Enter", "Add a row below"],
  ["Ctrl+Delete", "Delete the selected rows"],
  ["Alt+Up, Alt+Down", "Move the selected rows"],
  ["Shift+F10, Ctrl+.", "Everything that can be done here"],
];

/** @param {Pane} pane */
export function listenToKeys(pane) {
  pane.element.addEventListener("keydown", (event) => {
    const index = pane.grids.findIndex(({ scroller }) => scroller === event.target);
    if (index < 0 || ["Shift", "Control", "Alt", "Meta"].includes(event.key)) return;
    const grid = pane.grids[index];
    pane.draw();
    if (grid !== pane.grid) return enter(pane, pane.grids.indexOf(grid), event);
    const command = commandFor(pane, event);
    if (command) {
      event.preventDefault();
      attempt(command);
    } else if (event.key === "Tab") {
      if (pane.sheet.isTable && pane.step("Tab", event.shiftKey)) event.preventDefault();
    } else if (isTyping(event)) {
      attempt(() => activate(pane, event));
    }
  });
}

/**
 * Tab has brought the focus to a grid that does not have the cursor.
 * @param {Pane} pane
 * @param {number} index
 * @param {KeyboardEvent} event
 */
function enter(pane, index, event) {
  if (index < 0 || !(event.key.startsWith("Arrow") || event.key === "Enter")) return;
  event.preventDefault();
  pane.select(index, pane.grids[index].look.selected ?? { row: 0, column: 0 });
}

/** @param {KeyboardEvent} event */
function isTyping(event) {
  const isAltGraph = event.ctrlKey && event.altKey;
  const isLetter = [...event.key].length === 1 || ["Process", "Dead"].includes(event.key);
  return isLetter && (isAltGraph || !(event.ctrlKey || event.metaKey));
}

/**
 * @param {Pane} pane
 * @param {KeyboardEvent} event
 * @returns {(() => unknown) | undefined}
 */
function commandFor(pane, { key, shiftKey, ctrlKey, metaKey, altKey }) {
  const { position, sheet, active } = pane;
  const held = `${ctrlKey || metaKey ? "Ctrl+" : ""}${altKey ? "Alt+" : ""}`;
  const chord = held + (key.length > 1 ? key : key.toLowerCase());
  if (chord === "ContextMenu" || chord === "Ctrl+." || (chord === "F10" && shiftKey)) {
    return () => openCursorMenu(pane);
  }
  if (!position) return undefined;
  /** @param {{row?: number, column?: number}} target */
  const jump = (target) => () =>
    pane.select(active, { ...position, ...target }, shiftKey ? "extend" : undefined);
  const page = pane.grid.rowsInView;
  /** @type {Record<string, () => unknown>} */
  const commands = {
    ArrowUp: () => pane.step(key, shiftKey),
    ArrowDown: () => pane.step(key, shiftKey),
    ArrowLeft: () => pane.step(key, shiftKey) || shiftKey || pane.cross(-1),
    ArrowRight: () => pane.step(key, shiftKey) || shiftKey || pane.cross(1),
    "Ctrl+ArrowUp": jump({ row: 0 }),
    "Ctrl+ArrowDown": jump({ row: Infinity }),
    "Ctrl+ArrowLeft": jump({ column: 0 }),
    "Ctrl+ArrowRight": jump({ column: Infinity }),
    Home: jump({ column: 0 }),
    End: jump({ column: Infinity }),
    "Ctrl+Home": jump({ row: 0, column: 0 }),
    "Ctrl+End": jump({ row: Infinity, column: Infinity }),
    PageUp: jump({ row: Math.max(position.row - page, 0) }),
    PageDown: jump({ row: position.row + page }),
    "Ctrl+a": () => pane.select(active, { row: 0, column: 0 }, { row: Infinity, column: Infinity }),
    Escape: () => pane.cross(-1) || [...pane.grid.bar.querySelectorAll("button")].pop()?.focus(),
    Enter: () => (position.row === HEADER ? openCursorMenu(pane) : activate(pane)),
    F2: () => activate(pane),
  };
  /** @type {Record<string, () => unknown>} */
  const edits = { Delete: () => clear(pane), Backspace: () => clear(pane) };
  /** @type {Record<string, () => unknown>} */
  const rowEdits = {
    "Ctrl+Enter": () => addRowBelow(pane),
    "Ctrl+Delete": () => deleteRows(pane),
    "Alt+ArrowUp": () => nudgeRows(pane, -1),
    "Alt+ArrowDown": () => nudgeRows(pane, 1),
  };
  return {
    ...commands,
    ...(pane.canEdit && edits),
    ...(pane.canEdit && sheet.ownsRows && rowEdits),
  }[chord];
}
