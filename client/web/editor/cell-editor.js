// Typing into a cell. The text box floats above the grids, so no redrawing disturbs it, and it
// follows its cell through other people's edits and refactorings.

import { h, uniqueId, write } from "../widgets/dom.js";
import { explained, notify, Refusal } from "../widgets/notices.js";
import { parsed, typed } from "./values.js";

/** @import { Place } from "../client/schema.js" */
/** @import { Pane } from "./pane.js" */

const GONE = "This cell has been removed. Copy your text if you need it, then press Escape.";

export class CellEditor {
  #pane;
  #problem = h("p", { class: "problem", role: "alert", id: uniqueId() });
  #input = h("textarea", { rows: 1, spellcheck: "false", "aria-describedby": this.#problem.id });
  /** @type {{place: Place, original: string, untrack: () => void, isQuick: boolean} | null} */
  #open = null;
  element = h("div", { class: "cell-editor", hidden: true }, this.#input, this.#problem);

  /** @param {Pane} pane */
  constructor(pane) {
    this.#pane = pane;
    this.#input.addEventListener("keydown", (event) => this.#press(event));
    this.#input.addEventListener("input", () => write(this.#problem, ""));
    this.#input.addEventListener("blur", () => document.hasFocus() && this.commit());
    addEventListener("scroll", () => this.follow(), { capture: true, signal: pane.signal });
    addEventListener("beforeunload", () => this.commit(), { signal: pane.signal });
  }

  /**
   * @param {Place} at
   * @param {boolean} isQuick Whether typing began it: then it starts blank, and arrows end it.
   */
  open(at, isQuick) {
    if (this.#open) return this.#input.focus();
    const { replica } = this.#pane.workspace;
    const [place, node] = [{ ...at }, replica.picture.typeOf(at)];
    const text = typed(node, replica.picture.cell(place));
    this.#input.value = text;
    this.#open = { place, original: this.#input.value, untrack: replica.track(place), isQuick };
    if (isQuick) this.#input.value = "";
    this.#input.ariaLabel = `Value of ${node.name || "the cell"}`;
    this.element.hidden = false;
    this.follow();
    this.#input.focus({ preventScroll: true });
    this.#input.selectionStart = this.#input.value.length;
  }

  /** Moves over its cell, if that can be seen. */
  follow() {
    if (!this.#open) return;
    const { place } = this.#open;
    if (!this.#isWritable(place)) return write(this.#problem, GONE);
    if (this.#problem.textContent === GONE) write(this.#problem, "");
    const position = this.#pane.sheet.positionOf(place);
    const box = position && this.#pane.grid.cellAt(position)?.getBoundingClientRect();
    if (!box) return;
    const frame = this.#pane.grid.scroller.getBoundingClientRect();
    const top = Math.min(Math.max(box.top, frame.top), frame.bottom - box.height);
    this.element.classList.toggle("at-right", box.left > innerWidth / 2);
    Object.assign(this.element.style, {
      left: `${box.left}px`,
      top: `${top}px`,
      minWidth: `${box.width}px`,
    });
  }

  /** Says whether it is closed now. Text that cannot be written stays, with the reason. */
  commit() {
    if (!this.#open) return true;
    const { place, original } = this.#open;
    const { workspace } = this.#pane;
    try {
      if (this.#input.value !== original) {
        if (!this.#isWritable(place)) throw new Refusal(GONE);
        const value = parsed(workspace.replica.picture.typeOf(place), this.#input.value);
        workspace.edit([["write", place.node, place.at, value]]);
      }
    } catch (error) {
      write(this.#problem, explained(error));
      return false;
    }
    this.#close();
    return true;
  }

  leave() {
    if (this.commit()) return;
    notify(`This was not saved: ${this.#input.value}`, "failure");
    this.#close();
  }

  /** @param {Place} place */
  #isWritable(place) {
    const { picture } = this.#pane.source;
    return picture.shows(place) && picture.typeOf(place).isCell && !picture.typeOf(place).target;
  }

  #close() {
    const hadFocus = document.activeElement === this.#input;
    this.#open?.untrack();
    this.#open = null;
    if (hadFocus) this.#pane.focus();
    this.element.hidden = true;
    write(this.#problem, "");
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const { key, shiftKey, altKey } = event;
    const moves =
      key === "Enter" || key === "Tab" || (this.#open?.isQuick && key.startsWith("Arrow"));
    if (event.isComposing || !(moves || key === "Escape")) return;
    event.preventDefault();
    event.stopPropagation();
    if (key === "Escape") return this.#close();
    if (key === "Enter" && (altKey || shiftKey)) {
      const { selectionStart, selectionEnd } = this.#input;
      return this.#input.setRangeText("\n", selectionStart, selectionEnd, "end");
    }
    if (this.commit()) this.#pane.step(key === "Enter" ? "ArrowDown" : key, shiftKey);
  }
}
