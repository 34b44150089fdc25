// The edits that a pane makes by itself, and so can make offline.

import { rowsAdded } from "../client/index.js";
import { counted } from "../widgets/dom.js";
import { notify } from "../widgets/notices.js";
import { overtaken } from "./meanwhile.js";
import { pickLinks } from "./picker.js";
import { showResult } from "./result.js";
import { HEADER } from "./sheet.js";
import { valuesIn } from "./values.js";
import { confirmDrops } from "./workspace.js";

/** @import { Operation } from "../client/picture.js" */
/** @import { Place } from "../client/schema.js" */
/** @import { Pane } from "./pane.js" */

/**
 * Does what suits the cell under the cursor.
 * @param {Pane} pane
 * @param {KeyboardEvent} [typing] The key that was typed at it, if one was.
 */
export function activate(pane, typing) {
  const { cursor, source, workspace } = pane;
  if (!cursor || !source.picture.shows(cursor)) return;
  const node = source.picture.typeOf(cursor);
  const isSpace = typing?.key === " ";
  if (isSpace && !node.kind.startsWith("String")) typing.preventDefault();
  if (node.kind === "Formula") return typing || showResult(pane, cursor);
  if (node.kind === "List") return (typing && !isSpace) || pane.cross(1);
  if (node.target && (isSpace || !pane.canEdit)) return pane.cross(1);
  if (!pane.canEdit || node.kind === "Record") return;
  if (node.target) return pickLinks(workspace, cursor);
  if (node.kind.startsWith("Boolean") && (!typing || isSpace)) {
    return workspace.edit([["write", cursor.node, cursor.at, !source.picture.cell(cursor)]]);
  }
  pane.editor.open(cursor, Boolean(typing));
}

/**
 * The places of the selected range, a row at a time. A header selects its whole column.
 * @param {Pane} pane
 */
export function selectedPlaces({ range, sheet }) {
  if (!range) return [];
  const rows = range.top === HEADER ? span(0, sheet.rowCount - 1) : span(range.top, range.bottom);
  return rows.map((row) =>
    span(range.left, range.right).map((column) => sheet.placeAt({ row, column })),
  );
}

/** @param {Pane} pane */
export const selectedRows = ({ range, sheet }) =>
  range && range.top !== HEADER ? sheet.ids.slice(range.top, range.bottom + 1) : [];

/**
 * @param {Pane} pane
 * @param {Place[]} places
 */
export function clear(pane, places = selectedPlaces(pane).flat()) {
  const { picture } = pane.source;
  const cells = places.filter((place) => picture.typeOf(place).isCell && valuesIn(picture, place));
  const operations = writes(cells.map((place) => [place, picture.typeOf(place).blank]));
  for (const place of places) {
    const links = picture.typeOf(place).kind === "Links" ? picture.rows(place).living : [];
    if (links.length) operations.push(["delete", place.node, place.at, links]);
  }
  pane.workspace.edit(operations);
}

/**
 * One operation for each column.
 * @param {[Place, any][]} cells
 * @returns {Operation[]}
 */
export function writes(cells) {
  /** @type {Map<string, [Place, any][]>} */
  const columns = new Map(cells.map(([{ node }]) => [node, []]));
  for (const cell of cells) columns.get(cell[0].node)?.push(cell);
  return [...columns].map(([node, own]) =>
    own.length === 1
      ? ["write", node, own[0][0].at, own[0][1]]
      : ["fill", own.map(([{ at }]) => at), { [node]: own.map(([, value]) => value) }],
  );
}

/**
 * @param {Pane} pane
 * @param {number} index Of the Miller column.
 * @param {number} row Where the new one goes. By default, last.
 */
export async function addRow(pane, index, row = pane.stops[index].sheet.rowCount) {
  const { sheet } = pane.stops[index];
  const { ids, operation } = rowsAdded(sheet.root, 1, sheet.ids[row]);
  pane.workspace.edit([operation]);
  pane.draw();
  pane.select(index, { row, column: 0 });
  pane.focus();
  if (pane.workspace.isView) await mindFilter(pane, ids[0]);
}

/**
 * A view's filter may turn a blank row away. What is typed next must not go into its neighbour.
 * @param {Pane} pane
 * @param {string} row
 */
async function mindFilter(pane, row) {
  const { replica } = pane.workspace;
  await replica.synced().catch(() => {});
  const { cursor } = pane;
  if (cursor?.at.at(-1) !== row || replica.picture.shows(cursor)) return;
  pane.show({ node: cursor.node, at: cursor.at.slice(0, -1) });
  notify("A blank row does not pass this view's filter, so it is not shown.");
}

/** @param {Pane} pane */
export function addRowBelow(pane) {
  if (pane.range) addRow(pane, pane.active, pane.range.bottom + 1);
}

/** @param {Pane} pane */
export async function deleteRows(pane) {
  const { sheet, source, workspace } = pane;
  const rows = selectedRows(pane);
  const places = rows.map((row) => ({ node: sheet.element.id, at: [...sheet.root.at, row] }));
  const drops = places.reduce((sum, place) => sum + valuesIn(source.picture, place), 0);
  const list = { ...sheet.root };
  const untrack = workspace.replica.track(list);
  const isWanted = await confirmDrops(drops, [
    `delete ${counted(rows.length, "row")} of ${sheet.title}`,
  ]);
  untrack();
  if (!isWanted || !rows.length) return;
  // In another list, as after a Union, the same IDs can mean other rows.
  if (list.node !== sheet.root.node || !source.picture.shows(list)) throw overtaken("the table");
  workspace.edit([["delete", list.node, list.at, rows]]);
}

/**
 * @param {Pane} pane
 * @param {number} before The index of the row that the selected ones are to go in front of.
 */
export function moveRows(pane, before) {
  const { root, ids } = pane.sheet;
  const rows = selectedRows(pane);
  if (!rows.length || before < 0 || before > ids.length || rows.includes(ids[before])) return;
  pane.workspace.edit([["reorder", root.node, root.at, rows, ids[before] ?? ""]]);
}

/**
 * @param {Pane} pane
 * @param {1 | -1} direction
 */
export function nudgeRows(pane, direction) {
  const { range } = pane;
  if (range) moveRows(pane, direction < 0 ? range.top - 1 : range.bottom + 2);
}

/**
 * @param {number} first
 * @param {number} last
 */
const span = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
