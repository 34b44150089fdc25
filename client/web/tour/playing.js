// The tour's recorded history: playing a step of it, and checking documents against it.

import { apiFor, author, documents, hold } from "../app/session.js";

/** @import { Names } from "./story.js" */
/** @typedef {keyof Names} Part */
/**
 * @typedef {object} Action
 * @property {"run" | "branch" | "transfer" | "view" | "edit offline" | "reconnect"} do
 * @property {Part} [in]
 * @property {string} [script]
 * @property {string} [author]
 * @property {string[]} [path]
 * @property {unknown} [value]
 */
/**
 * @typedef {object} Step
 * @property {string} id
 * @property {Action[]} [meanwhile] What others do as it begins.
 * @property {Action[]} actions What the visitor is to do.
 * @property {Partial<Record<Part, unknown>>} after What each document then shows.
 */

/** The documents of one run through the tour. */
export class Stage {
  /** @type {Map<Part, import("../editor/workspace.js").Workspace>} */
  #open = new Map();
  #onChange;
  #ending = new AbortController();

  /**
   * @param {string} name
   * @param {() => void} onChange
   */
  constructor(name, onChange) {
    /** @type {Names} */
    this.names = { main: name, draft: `${name}-draft`, view: `${name}/v/pending` };
    this.#onChange = onChange;
  }

  get replica() {
    return this.#open.get("main")?.replica;
  }

  /** Opens those that have come to be. False if there are none, as on a new server. */
  async discover() {
    const present = (await documents()).flatMap(({ name, views }) => [name, ...views]);
    const { signal } = this.#ending;
    for (const [part, name] of /** @type {[Part, string][]} */ (Object.entries(this.names))) {
      if (this.#open.has(part) || !present.includes(name)) continue;
      const workspace = await hold(name, signal);
      this.#open.set(part, workspace);
      workspace.replica.addEventListener("change", this.#onChange, { signal });
    }
    return this.#open.size > 0;
  }

  /** Whether each document shows what it did at the end of this step. @param {Step} step */
  matches({ after }) {
    const shown = Object.fromEntries(
      [...this.#open].map(([part, { replica }]) => [part, replica.picture.value()]),
    );
    return Object.entries(after).every(
      ([part, value]) => JSON.stringify(shown[part]) === JSON.stringify(value),
    );
  }

  /** @param {Action[]} actions */
  async play(actions) {
    for (const action of actions) {
      await this.#perform(action);
      await this.discover();
    }
  }

  close() {
    this.#ending.abort();
  }

  /** @param {Action} action */
  async #perform(action) {
    const { main, draft } = this.names;
    const { replica } = this;
    const signed = { author: action.author ?? author() };
    switch (action.do) {
      case "run":
        return apiFor(this.names[action.in ?? "main"]).post("run", {
          ...signed,
          script: action.script,
          create: true,
        });
      case "branch":
        return apiFor(main).post("branch", { ...signed, name: draft });
      case "transfer":
        return apiFor(draft).post("transfer", { ...signed, other: main, only: "data" });
      case "view": {
        const { script } = await apiFor(draft).post("query", { other: main });
        return apiFor(main).post("views", { ...signed, name: "pending", script });
      }
      case "edit offline": {
        const place = replica?.picture.find(...(action.path ?? []));
        replica?.disconnect();
        return place && replica?.edit([["write", place.node, place.at, action.value]]);
      }
      case "reconnect":
        replica?.connect();
        return replica?.synced();
    }
  }

  /** Waits until the documents that are live show all that the server has. */
  async settle() {
    for (const { replica } of this.#open.values()) {
      if (!replica.isPaused) await replica.request("cells", { author: undefined });
    }
  }
}
