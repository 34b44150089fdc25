// The document as the server's log has it. Only what the server sends ever changes it.

import { cursorOf, versionOf } from "./http.js";
import { isPlainEdit, Picture } from "./picture.js";

/** @import { Api, Version } from "./http.js" */
/** @import { Operation, State } from "./picture.js" */
/** @import { Place } from "./schema.js" */
/** @typedef {{document: string, version: string, state: State}} Snapshot */

const MOST_REPLAYED = 1000;

export class Confirmed {
  /** @type {Operation[] | null} The edits since it was last stored whole, if they are few. */
  #edits = null;

  /** @param {Snapshot} snapshot */
  constructor({ document, version, state }) {
    this.document = document;
    this.version = versionOf(version);
    this.picture = new Picture().load(state);
  }

  /**
   * @param {Snapshot} snapshot
   * @param {{version: Version, edits: Operation[]}} journal
   */
  static restored(snapshot, { version, edits }) {
    const confirmed = new Confirmed(snapshot);
    for (const edit of edits) confirmed.picture.apply(edit);
    confirmed.version = version;
    confirmed.#edits = edits;
    return confirmed;
  }

  /**
   * Moves on by these operations, or, if it cannot apply them, by the columns that they changed.
   * The function that it gives does so, at once.
   * @param {Api} api
   * @param {Operation[]} operations
   * @param {Version} version
   * @param {() => Place[]} tracked Places that are to be moved to where they then are.
   */
  async prepare(api, operations, version, tracked) {
    if (operations.every(isPlainEdit)) return () => this.#edit(operations, version);
    const span = { since: cursorOf(this.version), at: cursorOf(version) };
    for (;;) {
      const asked = tracked();
      const places = asked.map(({ node, at }) => [node, at]);
      const answer = await api.post("snapshot", { ...span, places });
      // Somebody may have begun to type meanwhile, in a place that has to be followed too.
      if (tracked().some((place) => !asked.includes(place))) continue;
      return () => {
        this.picture.load(answer.state);
        this.version = version;
        this.#edits = null;
        for (const [index, place] of asked.entries()) {
          [place.node, place.at] = answer.places[index] ?? ["", []];
        }
      };
    }
  }

  /** What to store. There is a snapshot only if the last one no longer serves. */
  stored() {
    const { document, version, picture } = this;
    const isDue = !this.#edits;
    const snapshot = isDue && { document, version: cursorOf(version), state: picture.encode() };
    this.#edits ??= [];
    return { snapshot: snapshot || undefined, journal: { version, edits: [...this.#edits] } };
  }

  /** Call it when storing has failed. */
  unstored() {
    this.#edits = null;
  }

  /**
   * @param {Operation[]} operations
   * @param {Version} version
   */
  #edit(operations, version) {
    for (const operation of operations) this.picture.apply(operation);
    this.version = version;
    const edits = this.#edits?.concat(operations);
    const isLight = edits && edits.length <= MOST_REPLAYED && !edits.some(([v]) => v === "fill");
    this.#edits = isLight ? edits : null;
  }
}
