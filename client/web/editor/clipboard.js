// Copy and paste, as the tab-separated text that spreadsheets use.

import { rowsAdded } from "../client/index.js";
import { keyOf } from "../client/schema.js";
import { counted } from "../widgets/dom.js";
import { attempt, notify, Refusal } from "../widgets/notices.js";
import { clear, selectedPlaces, writes } from "./edits.js";
import { rowsOf } from "./picker.js";
import { labelOf, parsed, shown, titleOf } from "./values.js";

/** @import { Picture } from "../client/index.js" */
/** @import { Node, Place } from "../client/schema.js" */
/** @import { Pane } from "./pane.js" */

/** @param {Pane} pane */
export function listenToClipboard(pane) {
  /** @type {Record<string, (data: DataTransfer) => void>} */
  const handlers = {
    copy: (data) => data.setData("text/plain", copied(pane)),
    cut: (data) => {
      handlers.copy(data);
      // What cannot be pasted back is not taken away.
      const cells = selectedPlaces(pane).flat();
      const isCell = (/** @type {Place} */ place) => pane.source.picture.typeOf(place).isCell;
      if (pane.canEdit) clear(pane, cells.filter(isCell));
    },
    paste: (data) => pane.canEdit && paste(pane, cellsIn(data.getData("text/plain"))),
  };
  for (const [type, handle] of Object.entries(handlers)) {
    /** @param {Event} event */
    const listener = (event) => {
      const data = /** @type {ClipboardEvent} */ (event).clipboardData;
      if (!data || document.activeElement !== pane.grid?.scroller) return;
      event.preventDefault();
      pane.draw();
      attempt(() => handle(data));
    };
    document.addEventListener(type, listener, { signal: pane.signal });
  }
}

/** @param {Pane} pane */
function copied(pane) {
  /** @param {string} text */
  const quoted = (text) => (/[\t\r\n]|^"/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const rows = selectedPlaces(pane);
  return rows
    .map((row) => row.map((place) => quoted(shown(pane.source, place))).join("\t"))
    .join("\n");
}

/** @param {string} text */
function cellsIn(text) {
  /** @type {string[][]} */
  const rows = [[]];
  const cell = /(?:"([^"]*(?:""[^"]*)*)"|([^\t\r\n]*))(\t|\r\n?|\n|$)/y;
  const body = text.replace(/(\r\n?|\n)$/, "");
  for (let match = cell.exec(body); match; match = match[3] ? cell.exec(body) : null) {
    rows[rows.length - 1].push(match[1]?.replaceAll('""', '"') ?? match[2]);
    if (match[3] && match[3] !== "\t") rows.push([]);
  }
  return rows;
}

/**
 * All of it or none, as one change. A table grows to take it, and one value fills a range.
 * @param {Pane} pane
 * @param {string[][]} copied
 */
function paste(pane, copied) {
  const { range, sheet } = pane;
  if (!range) return;
  const fillsRange = copied.length === 1 && copied[0].length === 1 && sheet.rowCount > 0;
  const rows = fillsRange ? selectedPlaces(pane).map((row) => row.map(() => copied[0][0])) : copied;
  const top = Math.max(range.top, 0);
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const missing = Math.max(top + rows.length - sheet.rowCount, 0);
  if (sheet.picture.isPartial) throw new Refusal("the table is still loading");
  if (range.left + width > sheet.columnCount) {
    throw new Refusal(
      `that is ${counted(width, "column")} wide, and there is room for ${sheet.columnCount - range.left}`,
    );
  }
  if (missing && !sheet.ownsRows)
    throw new Refusal(`there is no room for ${counted(rows.length, "row")}`);

  const added = rowsAdded(sheet.root, missing);
  const readers = sheet.fields.map((field) => readerFor(sheet.picture, field));
  /** @type {[Place, any][]} */
  const cells = [];
  for (const [down, texts] of rows.entries()) {
    const row = top + down;
    const at =
      row < sheet.rowCount
        ? sheet.addressOf(row)
        : [...sheet.root.at, added.ids[row - sheet.rowCount]];
    for (const [across, text] of texts.entries()) {
      const index = sheet.isTable ? range.left + across : row;
      const field = sheet.fields[index];
      try {
        if (field.kind !== "Formula") cells.push([{ node: field.id, at }, readers[index](text)]);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        throw new Refusal(
          `nothing was pasted: in row ${row + 1} of ${titleOf(field)}, ${error.message}`,
        );
      }
    }
  }
  pane.workspace.edit([...(missing ? [added.operation] : []), ...writes(cells)]);
  pane.draw();
  pane.select(
    pane.active,
    { row: top, column: range.left },
    { row: top + rows.length - 1, column: range.left + width - 1 },
  );
  if (missing) notify(`Added ${counted(missing, "row")}.`);
}

/**
 * @param {Picture} picture
 * @param {Node} field
 * @returns {(text: string) => any}
 */
function readerFor(picture, field) {
  /** @type {Map<string, string | null> | undefined} Null for a name that several rows have. */
  let keys;
  return (text) => {
    if (!field.isCell) throw new Refusal("a cell with several values cannot be pasted into");
    if (!field.target) return parsed(field, text);
    keys ??= keysByName(picture, field.target);
    const key = text.trim() && keys.get(text.trim());
    if (key === undefined) throw new Refusal(`“${text}” is no row of the linked table`);
    if (key === null) throw new Refusal(`several linked rows are called “${text}”`);
    return key || null;
  };
}

/**
 * @param {Picture} picture
 * @param {string} table
 */
function keysByName(picture, table) {
  const rows = rowsOf(picture, table);
  /** @type {Map<string, string | null>} */
  const keys = new Map();
  for (const row of rows) {
    const label = labelOf(picture, row).trim();
    keys.set(label, keys.has(label) ? null : keyOf(row.at));
  }
  for (const { at } of rows) {
    if (!keys.has(keyOf(at))) keys.set(keyOf(at), keyOf(at));
  }
  return keys;
}
