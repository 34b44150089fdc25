// One document as Miller columns, with its selection.

import { nameOf } from "../client/schema.js";
import { fill, h, paced, set } from "../widgets/dom.js";
import { menuButton } from "../widgets/menu.js";
import { button } from "../widgets/notices.js";
import { CellEditor } from "./cell-editor.js";
import { listenToClipboard } from "./clipboard.js";
import { addRow } from "./edits.js";
import { Finder } from "./finder.js";
import { Grid } from "./grid.js";
import { listenToKeys } from "./keys.js";
import { Marks } from "./marks.js";
import { sheetMenu } from "./menus.js";
import { listenToPointer } from "./pointer.js";
import { addField } from "./reshapings.js";
import { HEADER } from "./sheet.js";
import { isSelectable, isWhole, trailTo } from "./trail.js";

/** @import { Place } from "../client/schema.js" */
/** @import { Entry } from "../widgets/menu.js" */
/** @import { Decoration, Range } from "./grid.js" */
/** @import { Position } from "./sheet.js" */
/** @import { Stop } from "./trail.js" */
/** @import { Source } from "./values.js" */
/** @import { Workspace } from "./workspace.js" */

/** This much of the column on the left stays in view, to be pressed on a narrow screen. */
const WAY_BACK = 24;

/** It fires `select` when someone moves the cursor. */
export class Pane extends EventTarget {
  /** @type {Place[]} The links that were followed. */
  #hops = [];
  /** @type {Place | null} The other corner of the range. */
  #anchor = null;
  /** @type {Position | null} Where the cursor was, for when its place is deleted. */
  #last = null;
  /** @type {(() => void)[]} */
  #untrack = [];
  #ending = new AbortController();
  #columns = h("div", { class: "columns" });
  #isRevealDue = true;
  #drawnCursor = "";

  /** @type {Place | null} */
  cursor = null;
  /** @type {Stop[]} */
  stops = [];
  /** @type {Grid[]} */
  grids = [];
  active = 0;
  /** @type {Range | null} */
  range = null;
  /** @type {(place: Place) => string[]} More classes for a cell. */
  tint = () => [];
  /** @type {(place: Place) => Entry[]} More entries for its menu. */
  extras = () => [];
  refresh = paced(() => this.draw());

  /**
   * @param {Workspace} workspace
   * @param {Source} source What it shows, if that is a past version.
   */
  constructor(workspace, source = workspace.replica) {
    super();
    this.workspace = workspace;
    this.source = source;
    const { signal } = this.#ending;
    this.signal = signal;
    this.editor = new CellEditor(this);
    this.finder = new Finder(this);
    this.element = h(
      "div",
      { class: "pane" },
      this.finder.element,
      this.#columns,
      this.editor.element,
    );
    source.addEventListener("change", this.refresh, { signal });
    workspace.addEventListener("change", this.refresh, { signal });
    addEventListener("resize", this.refresh, { signal });
    listenToKeys(this);
    listenToPointer(this);
    listenToClipboard(this);
  }

  get isLive() {
    return this.source === this.workspace.replica;
  }

  get canEdit() {
    return this.isLive && this.workspace.canEdit;
  }

  get canDesign() {
    return this.isLive && this.workspace.canDesign;
  }

  get grid() {
    return this.grids[this.active];
  }

  get sheet() {
    return this.stops[this.active].sheet;
  }

  get position() {
    return this.grid.look.selected;
  }

  /**
   * @param {number} index Of a Miller column.
   * @param {Position} position The nearest cell is taken.
   * @param {Position | "extend"} [anchor]
   */
  select(index, position, anchor) {
    const { sheet, hops } = this.stops[index];
    const followed = this.stops.filter((stop, at) => this.stops[at + 1]?.hops > stop.hops);
    /** @param {Position} wanted */
    const nearest = ({ row, column }) =>
      sheet.placeAt({
        row: Math.min(Math.max(row, sheet.isTable ? HEADER : 0), sheet.rowCount - 1),
        column: Math.min(Math.max(column, 0), sheet.columnCount - 1),
      });
    if (!sheet.fields.length) return;
    const corner = anchor === "extend" ? (this.#anchor ?? this.cursor) : anchor && nearest(anchor);
    const links = followed.slice(0, hops).flatMap(({ selected }) => selected ?? []);
    this.#choose(links, nearest(position), corner ?? null);
    this.dispatchEvent(new Event("select"));
  }

  /**
   * Moves the cursor one cell, and says whether there was one to move to.
   * @param {string} key An arrow or Tab.
   * @param {boolean} isShifted It extends the range, or makes Tab go back.
   */
  step(key, isShifted) {
    this.draw();
    const { position, sheet } = this;
    if (!position) return false;
    let { row, column } = position;
    if (key === "Tab") {
      const index = row * sheet.columnCount + column + (isShifted ? -1 : 1);
      row = Math.floor(index / sheet.columnCount);
      column = index - row * sheet.columnCount;
    }
    row += Number(key === "ArrowDown") - Number(key === "ArrowUp");
    column += Number(key === "ArrowRight") - Number(key === "ArrowLeft");
    const top = sheet.isTable ? HEADER : 0;
    if (row < top || row >= sheet.rowCount || column < 0 || column >= sheet.columnCount)
      return false;
    this.select(this.active, { row, column }, isShifted && key !== "Tab" ? "extend" : undefined);
    return true;
  }

  /**
   * Moves into the Miller column on the right, or back out to the one on the left.
   * @param {1 | -1} direction
   */
  cross(direction) {
    const grid = this.grids[this.active + direction];
    if (!grid) return false;
    this.select(this.active + direction, grid.look.selected ?? { row: 0, column: 0 });
    return true;
  }

  /**
   * Puts the cursor on a place, wherever it is, without taking the focus.
   * @param {Place} place
   */
  show(place) {
    this.#last = null;
    this.#choose(this.#hops, place, null);
  }

  focus() {
    this.grid?.scroller.focus({ preventScroll: true });
  }

  /** Brings it up to date at once, so that a key or a click acts on what is there now. */
  draw() {
    if (this.#ending.signal.aborted) return;
    const hadFocus =
      this.#columns.contains(document.activeElement) && document.activeElement?.role === "grid";
    const focused = this.grids.find(({ scroller }) => scroller === document.activeElement);
    this.#mendCursor();
    const { stops, active } = trailTo(this.source.picture, this.#hops, this.cursor);
    [this.stops, this.active] = [stops, active];
    this.range = this.#range();
    this.#drawGrids();
    this.#last = this.position;
    // A refactoring can take the cursor to another table, and then the view goes with it.
    const drawn = `${this.cursor && nameOf(this.cursor)} ${stops.length}`;
    if (this.#isRevealDue || drawn !== this.#drawnCursor) this.#reveal();
    if (hadFocus && (drawn !== this.#drawnCursor || !focused?.element.isConnected)) this.focus();
    this.#drawnCursor = drawn;
    this.editor.follow();
    if (this.isLive) this.workspace.replica.here(this.cursor);
  }

  close() {
    this.editor.leave();
    this.#ending.abort();
    for (const untrack of this.#untrack) untrack();
    for (const grid of this.grids) grid.remove();
    if (this.isLive) this.workspace.replica.here(null);
  }

  /**
   * @param {Place[]} hops
   * @param {Place} cursor
   * @param {Place | null} anchor
   */
  #choose(hops, cursor, anchor) {
    this.#keep(hops, cursor, anchor);
    this.#isRevealDue = true;
    this.draw();
  }

  /**
   * @param {Place[]} hops
   * @param {Place | null} cursor
   * @param {Place | null} anchor
   */
  #keep(hops, cursor, anchor) {
    for (const untrack of this.#untrack) untrack();
    this.#hops = hops.map((hop) => ({ ...hop }));
    this.cursor = cursor && { ...cursor };
    this.#anchor = anchor && { ...anchor };
    const places = [...this.#hops, this.cursor, this.#anchor].flatMap((place) => place ?? []);
    this.#untrack = this.isLive ? places.map((place) => this.workspace.replica.track(place)) : [];
  }

  /** A cursor whose place is gone goes to what is there now, or else to the start. */
  #mendCursor() {
    const { picture } = this.source;
    if (this.cursor && isSelectable(picture, this.cursor) && !isWhole(picture, this.cursor)) return;
    const old = this.#last && this.stops[this.active]?.sheet;
    const sheet = old && picture.shows(old.root) && old.redrawn(picture);
    if (sheet && this.#last && sheet.fields.length) {
      const row = Math.min(this.#last.row, sheet.rowCount - 1);
      const column = Math.min(this.#last.column, sheet.columnCount - 1);
      const heir = sheet.placeAt({ row: sheet.isTable ? row : Math.max(row, 0), column });
      this.#keep(this.#hops, heir, null);
    } else {
      const [{ sheet: top }] = trailTo(picture, [], null).stops;
      const start = { row: top.isTable ? HEADER : 0, column: 0 };
      this.#keep([], top.fields.length ? top.placeAt(start) : null, null);
    }
  }

  #range() {
    const [a, b] = [this.cursor, this.#anchor].map((place) => this.sheet.positionOf(place));
    if (!a) return null;
    const { row, column } = b ?? a;
    const top = Math.min(a.row, row);
    const bottom = Math.max(a.row, row);
    const [left, right] = [Math.min(a.column, column), Math.max(a.column, column)];
    return { top: bottom === HEADER ? top : Math.max(top, 0), bottom, left, right };
  }

  #drawGrids() {
    const decorate = this.#decorator();
    const kept = this.grids.findIndex(
      ({ look }, at) => look.sheet.key !== this.stops[at]?.sheet.key,
    );
    for (const grid of kept < 0 ? [] : this.grids.splice(kept)) grid.remove();
    for (const [index, { sheet, selected }] of this.stops.entries()) {
      const range = index === this.active ? this.range : null;
      const look = {
        source: this.source,
        sheet,
        selected: sheet.positionOf(selected),
        range,
        decorate,
      };
      this.grids[index] ??= this.#newGrid(new Grid(look));
      const grid = this.grids[index];
      grid.draw(look);
      set(grid.scroller, "aria-readonly", String(!this.canEdit));
      const [rowAdder, fieldAdder] = grid.bar.querySelectorAll("button");
      rowAdder.hidden = !(this.canEdit && sheet.ownsRows && sheet.fields.length);
      fieldAdder.hidden = !(this.canDesign && sheet.element.kind === "Record");
    }
  }

  /** @param {Grid} grid */
  #newGrid(grid) {
    const { isTable, title } = grid.look.sheet;
    const index = () => this.grids.indexOf(grid);
    const noun = isTable ? "column" : "field";
    fill(
      grid.bar,
      grid.title,
      grid.count,
      button("+ Row", () => addRow(this, index()), { class: "quiet", "aria-label": "Add row" }),
      button(isTable ? "+ Column" : "+ Add", () => addField(this, grid.look.sheet.element), {
        class: "quiet",
        "aria-label": `Add ${noun}`,
      }),
      menuButton("⋯", () => sheetMenu(this, index()), {
        class: "quiet",
        "aria-label": `Actions for ${title}`,
      }),
    );
    this.#columns.append(grid.element);
    return grid;
  }

  #reveal() {
    this.#isRevealDue = false;
    for (const grid of this.grids) {
      if (grid.look.selected) grid.reveal(grid.look.selected);
    }
    const columns = this.#columns;
    const current = this.grid.element;
    const last = this.grids[this.grids.length - 1].element;
    const end = last.offsetLeft + last.offsetWidth - columns.clientWidth;
    columns.scrollLeft = Math.min(current.offsetLeft - WAY_BACK, Math.max(columns.scrollLeft, end));
  }

  /** @returns {(place: Place) => Decoration} */
  #decorator() {
    const { picture } = this.source;
    /** @type {Marks<{name: string, colour: number}>} */
    const people = new Marks(picture);
    /** @type {Marks<true>} */
    const conflicts = new Marks(picture);
    for (const visitor of this.isLive ? this.workspace.visitors() : []) {
      if (visitor.node) people.add(visitor.node, visitor.at, visitor);
    }
    for (const { node, rows } of picture.conflicts.flatMap(({ losses }) => losses)) {
      conflicts.add(node, rows, true);
    }
    return (place) => {
      const here = people.at(place);
      const classes = [...this.tint(place)];
      if (here.length) classes.push("visited", `colour${here[0].colour}`);
      if (conflicts.at(place).length) classes.push("conflicted");
      if (this.finder.matches(place)) classes.push("found");
      return { classes, label: here.map(({ name }) => name).join(", ") || undefined };
    };
  }
}
