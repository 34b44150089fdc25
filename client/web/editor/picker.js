// Choosing a row of a table, by searching for it.

import { keyOf } from "../client/schema.js";
import { openDialog } from "../widgets/dialog.js";
import { counted, fill, h, set, uniqueId, write } from "../widgets/dom.js";
import { attempt, button, Refusal } from "../widgets/notices.js";
import { overtaken } from "./meanwhile.js";
import { labelOf, titleOf, typed } from "./values.js";

/** @import { Picture } from "../client/index.js" */
/** @import { Address, Place } from "../client/schema.js" */
/** @import { Workspace } from "./workspace.js" */

const MOST_LISTED = 50;

/**
 * Every row of a list, in every place where that list is.
 * @param {Picture} picture
 * @param {string} table
 * @returns {Place[]}
 */
export function rowsOf(picture, table) {
  const node = picture.nodes.get(table);
  if (node?.kind !== "List") throw new Refusal("the table that this linked to is gone");
  /** @type {Address[]} */
  let addresses = [[]];
  for (const { id } of node.lineage().filter(({ kind }) => kind === "List")) {
    addresses = addresses.flatMap((at) =>
      picture.rows({ node: id, at }).living.map((row) => [...at, row]),
    );
  }
  return addresses.map((at) => ({ node: node.children[0].id, at }));
}

/**
 * @param {Workspace} workspace
 * @param {Place} cell A Link or Links.
 */
export function pickLinks(workspace, cell) {
  const { replica } = workspace;
  const [place, link] = [{ ...cell }, replica.picture.typeOf(cell)];
  const rows = rowsOf(replica.picture, link.target ?? "");
  const untrack = replica.track(place);
  /** @param {Place} row */
  const isLinked = (row) =>
    replica.picture.shows(place) &&
    replica.picture.targets(place).some(({ at }) => keyOf(at) === keyOf(row.at));
  /** @param {Place | null} row */
  function choose(row) {
    if (!replica.picture.shows(place)) throw new Refusal("that cell has been removed");
    const now = replica.picture.typeOf(place);
    if (now.kind !== link.kind || now.target !== link.target) throw overtaken("that cell");
    if (row && !replica.picture.shows(row)) throw overtaken("that row");
    const { node, at } = place;
    if (!link.hasRows) workspace.edit([["write", node, at, row && keyOf(row.at)]]);
    else if (row && isLinked(row)) workspace.edit([["delete", node, at, [keyOf(row.at)]]]);
    else if (row) workspace.edit([["insert", node, at, [keyOf(row.at)], ""]]);
  }
  const title = `Link to ${titleOf(replica.picture.typeOf({ node: link.target ?? "" }))}`;
  const dialog = pickRow(title, replica.picture, rows, choose, {
    isLinked,
    isMultiple: link.hasRows,
  });
  dialog.addEventListener("close", untrack);
}

/**
 * @param {string} title
 * @param {Picture} picture
 * @param {Place[]} rows
 * @param {(row: Place | null) => unknown} choose
 * @param {{isLinked?: (row: Place) => boolean, isMultiple?: boolean}} [links]
 */
export function pickRow(title, picture, rows, choose, { isLinked, isMultiple } = {}) {
  const list = h("ul", {
    role: "listbox",
    id: uniqueId(),
    class: "options",
    tabindex: -1,
    "aria-label": "Rows",
  });
  const search = h("input", {
    role: "combobox",
    "aria-label": "Search",
    "aria-controls": list.id,
    "aria-expanded": "true",
    placeholder: "Search",
  });
  const tally = h("span", { class: "count", role: "status" });
  const options = rows.map((row) => ({
    row,
    label: labelOf(picture, row),
    details: detailsOf(picture, row),
  }));
  let [listed, current] = [options, 0];

  /** @param {Place | null} row */
  function take(row) {
    if (!isMultiple) dialog.close();
    attempt(() => choose(row));
    draw();
  }

  function draw() {
    const words = search.value.toLowerCase().split(/\s+/);
    const found = options.filter(({ label, details }) => {
      const text = `${label} ${details}`.toLowerCase();
      return words.every((word) => text.includes(word));
    });
    /** @param {{label: string}} option */
    const rank = ({ label }) => label.toLowerCase().indexOf(words[0]) >>> 0; // not found is last
    listed = found.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_LISTED);
    current = Math.max(0, Math.min(current, listed.length - 1));
    const items = listed.map(({ row, label, details }, index) => {
      const state = {
        id: `${list.id}_${index}`,
        class: index === current && "current",
        "aria-selected": String(Boolean(isLinked?.(row))),
      };
      return h(
        "li",
        { role: "option", onclick: () => take(row), ...state },
        h("b", {}, label),
        h("small", {}, details),
      );
    });
    fill(list, ...items);
    const cut =
      found.length > listed.length && `${listed.length} of ${counted(found.length, "row")}`;
    write(tally, found.length ? cut || "" : "No matches");
    set(search, "aria-activedescendant", items[current]?.id);
    items[current]?.scrollIntoView({ block: "nearest" });
  }

  search.addEventListener("input", () => {
    current = 0;
    draw();
  });
  search.addEventListener("keydown", (event) => {
    if (event.isComposing || !["Enter", "ArrowDown", "ArrowUp"].includes(event.key)) return;
    event.preventDefault();
    current += Number(event.key === "ArrowDown") - Number(event.key === "ArrowUp");
    if (event.key === "Enter" && listed.length) take(listed[current].row);
    else draw();
  });
  set(list, "aria-multiselectable", String(Boolean(isMultiple)));
  const none = isLinked && !isMultiple && button("No link", () => take(null));
  const close = button(isMultiple ? "Done" : "Cancel", () => dialog.close());
  const dialog = openDialog(title, search, list, h("footer", {}, tally, none, close));
  draw();
  return dialog;
}

/**
 * @param {Picture} picture
 * @param {Place} row
 */
function detailsOf(picture, row) {
  const fields = picture.typeOf(row).children.filter(({ isCell, target }) => isCell && !target);
  const texts = fields.map((field) => typed(field, picture.cell({ node: field.id, at: row.at })));
  const label = labelOf(picture, row);
  return texts.filter((text) => text && text !== label).join(" · ");
}
