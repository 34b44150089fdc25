// What can be done to a cell, a row, a column and a table.

import { ask } from "../widgets/dialog.js";
import { openMenu } from "../widgets/menu.js";
import {
  activate,
  addRow,
  addRowBelow,
  clear,
  deleteRows,
  nudgeRows,
  selectedRows,
} from "./edits.js";
import { checked, sameSelection, sameSheet } from "./meanwhile.js";
import { pathOf, quoted, referenceTo } from "./notation.js";
import { pickRow } from "./picker.js";
import { tableEntries } from "./relations.js";
import { addField, fieldEntries } from "./reshapings.js";
import { HEADER } from "./sheet.js";

/** @import { Node } from "../client/schema.js" */
/** @import { Anchor, Entry } from "../widgets/menu.js" */
/** @import { Pane } from "./pane.js" */
/** @import { Sheet } from "./sheet.js" */

/**
 * @param {Pane} pane
 * @param {Anchor} [anchor]
 */
export function openCursorMenu(pane, anchor) {
  const { cursor, position, sheet, grid } = pane;
  const at = anchor ?? (position && grid.cellAt(position)) ?? grid.bar;
  if (!cursor || !position) return openMenu(at, sheet.title, sheetMenu(pane, pane.active));
  const field = sheet.picture.typeOf(sheet.placeAt(position));
  const heading = sheet.heading(field);
  /** @type {Entry[]} */
  const column = [
    ...sweepEntries(pane, field),
    "-",
    ...(pane.canDesign ? fieldEntries(pane, field) : []),
  ];
  /** @type {Entry[]} */
  const entries = [...pane.extras(cursor), "-"];
  if (position.row !== HEADER) {
    const own = checked(
      [...cellEntries(pane, field), "-", ...rowEntries(pane)],
      sameSelection(pane),
    );
    entries.push(...own, "-");
  }
  const isInRow = sheet.isTable && position.row !== HEADER;
  entries.push(...(isInRow ? [{ label: `Column “${heading}”`, items: column }] : column));
  openMenu(at, heading, entries);
}

/**
 * @param {Pane} pane
 * @param {number} index Of the Miller column.
 * @returns {Entry[]}
 */
export function sheetMenu(pane, index) {
  const { sheet } = pane.stops[index];
  const { workspace, canEdit, canDesign } = pane;
  const list = pathOf(sheet.node, sheet.root.at);
  const hint = 'Such as: quantity > 1 and contains(item, "Seed")';
  /**
   * @param {string} title
   * @param {string} verb
   */
  const filter = (title, verb) => ({
    ...workspace.online,
    label: `${title}…`,
    run: () =>
      ask(
        { title, verb: "Delete rows", fields: { test: { label: "Condition", hint } } },
        ({ test }) => workspace.run(sheet.node, `${list} ${verb} ${test}`),
      ),
  });
  const sorting = {
    title: "Sort by an expression",
    verb: "Sort",
    fields: {
      key: { label: "Expression", hint: "Such as: lower(name)" },
      isDescending: { label: "Largest first", value: false },
    },
  };
  const hasRows = canEdit && sheet.ownsRows;
  /** @type {Entry[]} */
  const entries = [
    { label: "Find", note: "Ctrl+F", run: () => pane.finder.open(index) },
    "-",
    hasRows && { label: "Add a row", run: () => addRow(pane, index) },
    hasRows && {
      ...workspace.online,
      label: `${sorting.title}…`,
      run: () =>
        ask(sorting, ({ key, isDescending }) =>
          workspace.run(sheet.node, `${list} sortBy ${key} ${isDescending ? "desc" : "asc"}`),
        ),
    },
    hasRows && filter("Keep only the rows where", "keepWhere"),
    hasRows && filter("Delete the rows where", "deleteWhere"),
    "-",
    canDesign &&
      sheet.element.kind === "Record" && {
        ...workspace.online,
        label: sheet.isTable ? "Add a column…" : "Add a field or a table…",
        run: () => addField(pane, sheet.element),
      },
    ...(canDesign && sheet.isTable ? tableEntries(pane, sheet.node) : []),
  ];
  return checked(entries, sameSheet(pane, index));
}

/**
 * @param {Pane} pane
 * @param {Node} field
 * @returns {Entry[]}
 */
function cellEntries(pane, field) {
  const isWritable = pane.canEdit && (field.isCell || field.kind === "Links");
  return [
    isWritable && {
      label: field.target ? "Pick a link…" : "Edit",
      note: "Enter",
      run: () => activate(pane),
    },
    field.kind === "Formula" && {
      label: "Show the formula and its result",
      note: "Enter",
      run: () => activate(pane),
    },
    Boolean(field.target && pane.stops[pane.active + 1]) && {
      label: "Follow the link",
      note: "Space",
      run: () => pane.cross(1),
    },
    { label: "Copy", note: "Ctrl+C", run: () => document.execCommand("copy") },
    isWritable && { label: "Clear", note: "Delete", run: () => clear(pane) },
  ];
}

/**
 * @param {Pane} pane
 * @returns {Entry[]}
 */
function rowEntries(pane) {
  const { range, sheet, workspace } = pane;
  if (!range || !pane.canEdit || !sheet.ownsRows) return [];
  const rows = selectedRows(pane);
  const list = pathOf(sheet.node, sheet.root.at);
  /**
   * @param {string} title
   * @param {(other: string) => string} statement
   */
  const withOther = (title, statement) =>
    rows.length === 1 &&
    sheet.rowCount > 1 && {
      ...workspace.online,
      label: `${title}…`,
      run: () =>
        pickRow(title, sheet.picture, othersIn(sheet, rows[0]), (row) =>
          workspace.run(sheet.node, statement(quoted(row?.at.at(-1) ?? ""))),
        ),
    };
  return [
    { label: "Add a row above", run: () => addRow(pane, pane.active, pane.range?.top) },
    { label: "Add a row below", note: "Ctrl+Enter", run: () => addRowBelow(pane) },
    range.top > 0 && { label: "Move up", note: "Alt+↑", run: () => nudgeRows(pane, -1) },
    range.bottom < sheet.rowCount - 1 && {
      label: "Move down",
      note: "Alt+↓",
      run: () => nudgeRows(pane, 1),
    },
    withOther(
      "Overwrite another row with this one",
      (other) => `${list} merge ${quoted(rows[0])} into ${other}`,
    ),
    withOther(
      "Delete, and pass its links to another row",
      (other) => `${list} delete ${quoted(rows[0])} forwarding to ${other}`,
    ),
    {
      label: rows.length > 1 ? `Delete ${rows.length} rows` : "Delete the row",
      note: "Ctrl+Delete",
      run: () => deleteRows(pane),
    },
  ];
}

/**
 * The data operations that go by a whole column.
 * @param {Pane} pane
 * @param {Node} column
 * @returns {Entry[]}
 */
function sweepEntries({ sheet, workspace, canEdit }, column) {
  if (!canEdit || !sheet.ownsRows) return [];
  const [list, cells] = [sheet.node, column].map((node) => pathOf(node, sheet.root.at));
  const sort = `${list} sortBy ${referenceTo(column, sheet.element)}`;
  const isOrdered = !column.hasRows && column.kind !== "Record";
  /**
   * @param {string} label
   * @param {string} statement
   */
  const item = (label, statement) => ({
    ...workspace.online,
    label,
    run: () => workspace.run(sheet.node, statement),
  });
  /**
   * @param {string} label
   * @param {string} order
   */
  const sorting = (label, order) => ({
    ...workspace.online,
    label,
    run: () => workspace.rearrange(sheet.node, `${sort} ${order}`),
  });
  const isStored = column.kind !== "Formula";
  return [
    isOrdered && sorting("Sort, smallest first", "asc"),
    isOrdered && sorting("Sort, largest first", "desc"),
    isStored && item("Delete the rows where this is filled in", `${cells} deletePresent`),
    isStored && item("Delete the rows where this is blank", `${cells} deleteAbsent`),
  ];
}

/**
 * @param {Sheet} sheet
 * @param {string} row
 */
const othersIn = ({ ids, element, root }, row) =>
  ids.filter((id) => id !== row).map((id) => ({ node: element.id, at: [...root.at, id] }));
