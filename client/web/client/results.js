// The results of formulas. The server computes them, and only for the cells that are asked for.

import { cursorOf } from "./http.js";
import { nameOf } from "./schema.js";

/** @import { Api, Version } from "./http.js" */
/** @import { Place } from "./schema.js" */
/** @typedef {Map<string, {cursor: string, value: any}>} Known */

const MOST_KEPT = 10_000;
const GATHERING_MS = 30;

export class Results {
  #api;
  #onArrival;
  /** @type {Map<string, Place>} */
  #wanted = new Map();
  #cursor = "";
  #isAsking = false;

  /**
   * @param {Api} api
   * @param {() => void} onArrival
   * @param {Known} known
   */
  constructor(api, onArrival, known = new Map()) {
    this.#api = api;
    this.#onArrival = onArrival;
    this.known = known;
  }

  /**
   * The last value that is known, which is brought up to the version if one is given.
   * @param {Place} place
   * @param {Version | null} version
   */
  get(place, version) {
    const found = this.known.get(nameOf(place));
    if (version && found?.cursor !== cursorOf(version)) {
      this.#cursor = cursorOf(version);
      this.#wanted.set(nameOf(place), place);
      this.#ask();
    }
    return found?.value;
  }

  async #ask() {
    if (this.#isAsking) return;
    this.#isAsking = true;
    await new Promise((resolve) => setTimeout(resolve, GATHERING_MS));
    const [cursor, wanted] = [this.#cursor, [...this.#wanted].slice(-MOST_KEPT)];
    this.#wanted.clear();
    const places = wanted.map(([, { node, at }]) => [node, at]);
    // After a failure the next look at a cell asks again.
    const answer = await this.#api.post("cells", { at: cursor, places }).catch(() => null);
    this.#isAsking = false;
    if (!answer) return;
    for (const [index, [name]] of wanted.entries()) {
      this.known.delete(name);
      this.known.set(name, { cursor, value: answer.values[index] });
    }
    for (const name of [...this.known.keys()].slice(0, -MOST_KEPT)) this.known.delete(name);
    this.#onArrival();
  }
}
