// Draws a sheet. Only the rows in view exist as elements, and they are updated in place.

import { counted, fill, h, paced, set, uniqueId, write } from "../widgets/dom.js";
import { HEADER } from "./sheet.js";
import { isFailure, shown, typeName } from "./values.js";

/** @import { Node, Place } from "../client/schema.js" */
/** @import { Position, Sheet } from "./sheet.js" */
/** @import { Source } from "./values.js" */
/** @typedef {{top: number, bottom: number, left: number, right: number}} Range */
/** @typedef {{classes: string[], label?: string}} Decoration */
/**
 * @typedef {object} Look
 * @property {Source} source
 * @property {Sheet} sheet
 * @property {Position | null} selected
 * @property {Range | null} range Only in the grid that has the cursor.
 * @property {(place: Place) => Decoration} decorate
 */

export const ROW_HEIGHT = 30;
const SPARE_ROWS = 6;
const LONGEST_TEXT = 300;
const WIDTHS = { least: 84, most: 280, letter: 7.2, padding: 26 };

/** @type {Map<string, number>} By node. They are kept, so that typing does not move columns. */
export const widths = new Map();

export class Grid {
  #id = uniqueId();
  #head = h("div", { role: "rowgroup", class: "head" });
  #body = h("div", { role: "rowgroup", class: "body" });
  /** @type {Map<number, HTMLElement>} */
  #rows = new Map();
  #shape = "";
  title = h("h2");
  count = h("span", { class: "count" });
  bar = h("header", {}, this.title, this.count);
  scroller = h(
    "div",
    { role: "grid", class: "grid", tabindex: 0, "aria-multiselectable": "true" },
    this.#head,
    this.#body,
  );
  element = h("div", { class: "column" }, this.bar, this.scroller);

  /** @param {Look} look */
  constructor(look) {
    this.look = look;
    const redraw = paced(() => this.#drawRows());
    this.scroller.addEventListener("scroll", redraw, { passive: true });
    this.observer = new ResizeObserver(redraw);
    this.observer.observe(this.scroller);
  }

  /** @param {Look} look */
  draw(look = this.look) {
    this.look = look;
    const { sheet, range } = look;
    const shape = sheet.isTable ? sheet.fields.map(({ id }) => id).join() : "";
    if (shape !== this.#shape) {
      this.#shape = shape;
      this.#rows.clear();
      fill(this.#body);
    }
    write(this.title, sheet.title);
    write(
      this.count,
      sheet.isTable ? counted(sheet.height, sheet.linked ? "linked row" : "row") : "",
    );
    set(this.element, "class", `column ${sheet.isTable ? "table" : "outline"}`);
    set(this.scroller, "aria-label", sheet.title);
    set(this.scroller, "aria-rowcount", sheet.height + Number(sheet.isTable));
    this.scroller.classList.toggle("active", Boolean(range));
    this.#body.style.height = `${sheet.height * ROW_HEIGHT}px`;
    this.#sizeColumns();
    this.#drawRows();
  }

  remove() {
    this.observer.disconnect();
    this.element.remove();
  }

  /** @param {Position} position */
  cellAt({ row, column }) {
    return this.#rows.get(row)?.children[column + 1] ?? null;
  }

  /**
   * A row's header has the column HEADER.
   * @param {EventTarget | null} target
   * @returns {Position | null}
   */
  positionOf(target) {
    const cell = target instanceof Element ? target.closest(".row > *") : null;
    const row = cell?.parentElement;
    if (!cell || !row || !this.scroller.contains(cell)) return null;
    return { row: Number(row.dataset.row), column: [...row.children].indexOf(cell) - 1 };
  }

  get rowsInView() {
    return Math.max(
      1,
      Math.floor((this.scroller.clientHeight - this.#head.offsetHeight) / ROW_HEIGHT),
    );
  }

  /** @param {Position} position */
  reveal({ row, column }) {
    const { scroller } = this;
    const room = scroller.clientHeight - this.#head.offsetHeight;
    if (row !== HEADER) {
      const top = nearest(scroller.scrollTop, room, row * ROW_HEIGHT, ROW_HEIGHT);
      const isJump = Math.abs(top - scroller.scrollTop) > room;
      scroller.scrollTop = isJump ? (row - Math.floor(this.rowsInView / 2)) * ROW_HEIGHT : top;
    }
    this.#drawRows();
    const [gutter, cell] = [HEADER, column].map((each) => this.cellAt({ row, column: each }));
    if (!this.look.sheet.isTable || !gutter || !(cell instanceof HTMLElement)) return;
    const start = cell.offsetLeft - gutter.clientWidth;
    const width = scroller.clientWidth - gutter.clientWidth;
    scroller.scrollLeft = nearest(scroller.scrollLeft, width, start, cell.offsetWidth);
  }

  #sizeColumns() {
    const { sheet } = this.look;
    if (!sheet.isTable) return;
    const gutter = 26 + 8 * String(sheet.height).length;
    const all = [gutter, ...sheet.fields.map((field, column) => this.#widthOf(field, column))];
    this.element.style.setProperty("--columns", all.map((width) => `${width}px`).join(" "));
    this.element.style.setProperty("--width", `${all.reduce((sum, width) => sum + width)}px`);
  }

  /**
   * @param {Node} field
   * @param {number} column
   */
  #widthOf(field, column) {
    const { sheet, source } = this.look;
    const known = widths.get(field.id);
    if (known) return known;
    const sample = sheet.ids
      .slice(0, 50)
      .map((_, row) => shown(source, sheet.placeAt({ row, column })));
    const headings = [`${sheet.heading(field)}    `, typeName(sheet.picture, field)];
    const letters = Math.max(...[...sample, ...headings].map((text) => text.length));
    const least = sample.some(Boolean) ? WIDTHS.least : 2 * WIDTHS.least;
    const width = Math.min(Math.max(letters * WIDTHS.letter + WIDTHS.padding, least), WIDTHS.most);
    if (!sheet.picture.isPartial || !field.target) widths.set(field.id, Math.round(width));
    return Math.round(width);
  }

  #drawRows() {
    const { sheet, selected, source } = this.look;
    if (sheet.picture.root !== source.picture.root) return; // a new look is on its way
    const first = Math.max(0, Math.floor(this.scroller.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const stop = Math.min(sheet.rowCount, first + this.rowsInView + 2 * SPARE_ROWS);
    const wanted = Array.from({ length: Math.max(0, stop - first) }, (_, index) => first + index);
    for (const [row, element] of this.#rows) {
      if (row === HEADER || wanted.includes(row)) continue;
      element.remove();
      this.#rows.delete(row);
    }
    if (sheet.isTable) this.#drawHeader();
    // From the last, so that a new row can go in before the next and leave the order as it reads.
    for (const row of wanted.reverse()) this.#drawRow(row);
    set(this.scroller, "aria-activedescendant", selected && this.cellAt(selected)?.id);
  }

  #drawHeader() {
    const { sheet } = this.look;
    if (!this.#rows.has(HEADER)) fill(this.#head, this.#newRow(HEADER));
    const [corner, ...cells] = this.#rows.get(HEADER)?.children ?? [];
    write(corner, "#");
    for (const [column, cell] of cells.entries()) {
      const field = sheet.fields[column];
      if (!cell.firstChild)
        fill(cell, ...["name", "type", "opener", "grip"].map((part) => h("span", { class: part })));
      write(cell.children[0], sheet.heading(field));
      write(cell.children[1], typeName(sheet.picture, field));
      this.#decorate(cell, { row: HEADER, column }, []);
    }
  }

  /** @param {number} row */
  #drawRow(row) {
    const { sheet, source, selected } = this.look;
    const element =
      this.#rows.get(row) ??
      this.#body.insertBefore(this.#newRow(row), this.#rows.get(row + 1) ?? null);
    const [header, ...cells] = element.children;
    element.classList.toggle("current", selected?.row === row);
    write(header, sheet.isTable ? String(row + 1) : sheet.heading(sheet.fields[row]));
    if (!sheet.isTable) element.style.setProperty("--indent", `${sheet.indent(sheet.fields[row])}`);
    for (const [column, cell] of cells.entries()) {
      const place = sheet.placeAt({ row, column });
      const node = sheet.picture.typeOf(place);
      const text = shown(source, place);
      const value = node.kind === "Formula" ? source.computed(place) : null;
      const classes = [`is-${node.kind.toLowerCase().replace("?", "")}`];
      if (node.kind.startsWith("Boolean") && text)
        classes.push(text === "true" ? "ticked" : "unticked");
      if (typeof value === "number") classes.push("is-number");
      if (isFailure(value)) classes.push("failed");
      write(cell, text.slice(0, LONGEST_TEXT));
      set(cell, "title", text.length > 24 && text.slice(0, 4 * LONGEST_TEXT));
      this.#decorate(cell, { row, column }, classes);
    }
  }

  /**
   * @param {Element} cell
   * @param {Position} position
   * @param {string[]} own
   */
  #decorate(cell, { row, column }, own) {
    const { sheet, selected, range, decorate } = this.look;
    const { classes, label } = decorate(sheet.placeAt({ row, column }));
    const isCursor = selected?.row === row && selected.column === column;
    const isInRange =
      range &&
      row >= range.top &&
      row <= range.bottom &&
      column >= range.left &&
      column <= range.right;
    set(cell, "class", [...own, ...classes, ...(isCursor ? ["cursor"] : [])].join(" "));
    set(cell, "aria-selected", String(Boolean(isInRange)));
    set(cell, "data-label", label);
  }

  /** @param {number} row */
  #newRow(row) {
    const { sheet } = this.look;
    const role = row === HEADER ? "columnheader" : "gridcell";
    const cells = Array.from({ length: sheet.columnCount }, (_, column) =>
      h("div", { role, id: `${this.#id}_${row}_${column}` }),
    );
    const header = h("div", { role: row === HEADER ? role : "rowheader", class: "gutter" });
    const index = row + 1 + Number(sheet.isTable);
    const element = h(
      "div",
      { role: "row", class: "row", "data-row": row, "aria-rowindex": index },
      header,
      ...cells,
    );
    if (row !== HEADER) element.style.top = `${row * ROW_HEIGHT}px`;
    this.#rows.set(row, element);
    return element;
  }
}

/**
 * The least scrolling that brings a stretch into view.
 * @param {number} scrolled
 * @param {number} room
 * @param {number} start
 * @param {number} length
 */
const nearest = (scrolled, room, start, length) =>
  Math.min(start, Math.max(scrolled, start + length - room));
