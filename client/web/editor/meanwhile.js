// While a menu, a dialog or a drag is open, other people can change what it is about. These checks
// keep it from acting on whatever has taken that place.

import { nameOf } from "../client/schema.js";
import { Refusal } from "../widgets/notices.js";
import { pathOf, quoted } from "./notation.js";

/** @import { Node } from "../client/schema.js" */
/** @import { Entry } from "../widgets/menu.js" */
/** @import { Pane } from "./pane.js" */

/** @param {string} what */
export const overtaken = (what) =>
  new Refusal(`${what} has changed meanwhile, so nothing was done`);

/**
 * A statement goes by names, so each must still mean the node that it meant.
 * @param {string} script
 * @param {Node} then The root of the schema that it was written for.
 * @param {Node} now
 */
export function requireSameNames(script, then, now) {
  const ids = new Map(now.walk().map((node) => [pathOf(node), node.id]));
  for (const node of then.walk()) {
    const [path, id] = [pathOf(node), ids.get(pathOf(node))];
    if (!node.name || id === node.id) continue;
    if (script.includes(id ? quoted(node.name) : path)) throw overtaken(`“${node.name}”`);
  }
}

/**
 * Gives a check that the same cells are selected as now.
 * @param {Pane} pane
 */
export function sameSelection(pane) {
  return unchanged(pane, "the selection", () => {
    const { range, sheet } = pane;
    if (!range) return "";
    const [first, last] = sheet.isTable ? [range.left, range.right] : [range.top, range.bottom];
    const fields = sheet.fields.slice(first, last + 1).map(({ id }) => id);
    const rows = range.top < 0 ? [] : sheet.ids.slice(range.top, range.bottom + 1);
    return JSON.stringify([sheet.root, fields, rows]);
  });
}

/**
 * Gives a check that a Miller column shows the same list or record as now.
 * @param {Pane} pane
 * @param {number} index
 */
export const sameSheet = (pane, index) =>
  unchanged(pane, "the table", () => pane.stops[index] && nameOf(pane.stops[index].sheet.root));

/**
 * @param {Entry[]} entries
 * @param {() => void} check Each item runs it first.
 * @returns {Entry[]}
 */
export const checked = (entries, check) =>
  entries.map((entry) => {
    if (!entry || entry === "-") return entry;
    const run = () => {
      check();
      return entry.run?.();
    };
    return { ...entry, run };
  });

/**
 * @param {Pane} pane
 * @param {string} what
 * @param {() => string} describe
 */
function unchanged(pane, what, describe) {
  const before = describe();
  return () => {
    pane.draw();
    if (describe() !== before) throw overtaken(what);
  };
}
