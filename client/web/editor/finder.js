// Finding text in a table.

import { h, write } from "../widgets/dom.js";
import { button } from "../widgets/notices.js";
import { shown } from "./values.js";

/** @import { Place } from "../client/schema.js" */
/** @import { Pane } from "./pane.js" */
/** @import { Position, Sheet } from "./sheet.js" */

const PAUSE_MS = 120;
const ROWS_AT_A_TIME = 4000;

export class Finder {
  #pane;
  #input = h("input", { type: "search", "aria-label": "Find in the table", placeholder: "Find" });
  #count = h("span", { class: "count", role: "status" });
  #wanted = "";
  /** The Miller column that it searches. */
  #index = 0;
  #timer = 0;
  /** Counts the searches, so that one which is overtaken can give up. */
  #searches = 0;
  /** @type {{key: string, found: Position[]} | null} The last search, until anything changes. */
  #last = null;
  element = h(
    "div",
    { class: "finder", hidden: true },
    this.#input,
    this.#count,
    button("↑", () => this.#go(-1), { class: "quiet", "aria-label": "Previous match" }),
    button("↓", () => this.#go(1), { class: "quiet", "aria-label": "Next match" }),
    button("✕", () => this.#close(), { class: "quiet", "aria-label": "Stop finding" }),
  );

  /** @param {Pane} pane */
  constructor(pane) {
    this.#pane = pane;
    const forget = () => {
      this.#last = null;
    };
    pane.source.addEventListener("change", forget, { signal: pane.signal });
    this.#input.addEventListener("input", () => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#go(0), PAUSE_MS);
    });
    this.#input.addEventListener("keydown", (event) => {
      if (event.isComposing) return;
      if (event.key === "Enter") this.#go(event.shiftKey ? -1 : 1);
      if (event.key === "Escape") this.#close();
    });
  }

  /** @param {number} [index] By default the cursor's table, or the one open beside its outline. */
  open(index) {
    const { sheet, stops, active } = this.#pane;
    this.#index = index ?? (sheet.isTable ? active : stops.length - 1);
    this.element.hidden = false;
    this.#input.focus();
    this.#input.select();
  }

  /** @param {Place} place */
  matches(place) {
    const { source } = this.#pane;
    if (!this.#wanted || !source.picture.shows(place)) return false;
    return this.#holds(place);
  }

  /** @param {Place} place */
  #holds(place) {
    const { source } = this.#pane;
    // Formulas are left out, or the server would have to compute every one.
    const isStored = source.picture.typeOf(place).kind !== "Formula";
    return isStored && shown(source, place).toLowerCase().includes(this.#wanted);
  }

  /**
   * @param {-1 | 0 | 1} direction 0 stays on the cursor, if that matches.
   * @returns {Promise<void>}
   */
  async #go(direction) {
    clearTimeout(this.#timer);
    const pane = this.#pane;
    const wanted = this.#input.value.toLowerCase();
    const step = wanted === this.#wanted ? direction : 0;
    this.#wanted = wanted;
    pane.draw();
    const index = Math.min(this.#index, pane.stops.length - 1);
    const { sheet, selected } = pane.grids[index].look;
    const found = await this.#search(sheet);
    if (!found) return;
    if (!found.length) return write(this.#count, wanted && "No matches");
    /** @param {Position} position */
    const order = ({ row, column }) =>
      selected ? row - selected.row || column - selected.column : 1;
    const ahead = found.findIndex((each) => order(each) >= Math.max(step, 0));
    const chosen = (Math.max(ahead, 0) + Math.min(step, 0) + found.length) % found.length;
    write(
      this.#count,
      `${(chosen + 1).toLocaleString("en")} of ${found.length.toLocaleString("en")}`,
    );
    // Rows may have come or gone during a long search, so it goes by place and not by position.
    const position = pane.stops[index]?.sheet.positionOf(sheet.placeAt(found[chosen]));
    if (position) pane.select(index, position);
  }

  /**
   * The matches, or null if they are no longer wanted. A long table is searched a part at a time,
   * so that the page keeps answering.
   * @param {Sheet} sheet
   */
  async #search(sheet) {
    const { picture } = sheet;
    const turn = ++this.#searches;
    const key = JSON.stringify([this.#wanted, sheet.root, sheet.via]);
    if (this.#last?.key === key) return this.#last.found;
    /** @type {Position[]} */
    const found = [];
    for (let row = 0; this.#wanted && row < sheet.rowCount; row++) {
      for (let column = 0; column < sheet.columnCount; column++) {
        if (this.#holds(sheet.placeAt({ row, column }))) found.push({ row, column });
      }
      if ((row + 1) % ROWS_AT_A_TIME) continue;
      write(this.#count, "Searching…");
      await new Promise((resolve) => setTimeout(resolve));
      if (turn !== this.#searches || this.#pane.signal.aborted) return null;
      if (picture.root !== this.#pane.source.picture.root) return this.#go(0).then(() => null);
    }
    if (picture === this.#pane.source.picture) this.#last = { key, found };
    return found;
  }

  #close() {
    clearTimeout(this.#timer);
    this.#searches++;
    this.#wanted = "";
    this.#pane.draw();
    this.#pane.focus();
    this.element.hidden = true;
  }
}
