// One open document: what this person may do to it, and their own changes, for Ctrl+Z.

import { inverse } from "../client/index.js";
import { ask, excerpt } from "../widgets/dialog.js";
import { counted } from "../widgets/dom.js";
import { announced, notify, Refusal } from "../widgets/notices.js";
import { requireSameNames } from "./meanwhile.js";

/** @import { Replica } from "../client/index.js" */
/** @import { Operation } from "../client/picture.js" */
/** @import { Node } from "../client/schema.js" */
/**
 * @typedef {object} Deed What one Ctrl+Z takes back.
 * @property {string[]} ids Its changes, oldest first.
 * @property {Operation[]} [edits] They take it back offline, while the root is `schema`.
 * @property {Node} [schema]
 */

const COLOURS = 6;

/** It fires `change` when user mode is switched, and `deed` when there is more to undo. */
export class Workspace extends EventTarget {
  /** @type {Deed[]} */
  #done = [];
  /** @type {Deed[]} */
  #undone = [];
  /** @type {Promise<unknown>} So that keys pressed in a hurry undo one change each. */
  #turn = Promise.resolve();
  #isUserMode = localStorage.getItem("baseline user mode") === "on";

  /**
   * @param {string} name
   * @param {Replica} replica
   */
  constructor(name, replica) {
    super();
    this.name = name;
    this.replica = replica;
  }

  get isView() {
    return this.name.includes("/");
  }

  get isUserMode() {
    return this.#isUserMode;
  }

  set isUserMode(isOn) {
    this.#isUserMode = isOn;
    localStorage.setItem("baseline user mode", isOn ? "on" : "off");
    this.dispatchEvent(new Event("change"));
  }

  get canEdit() {
    return this.replica.role !== "read";
  }

  /** Whether it may make views and transfer schema changes. */
  get isDesigner() {
    return this.replica.role === "design" && !this.#isUserMode;
  }

  /** Only data goes back through a view. */
  get canDesign() {
    return this.isDesigner && !this.isView;
  }

  /** What a menu item that needs the server is to be spread with. */
  get online() {
    const isDisabled = !["live", "connecting"].includes(this.replica.status);
    return { isDisabled, note: isDisabled ? "offline" : undefined };
  }

  visitors() {
    return [...this.replica.visitors.values()].map((visitor) => {
      const sum = [...visitor.name].reduce((total, letter) => total + letter.charCodeAt(0), 0);
      return { ...visitor, colour: sum % COLOURS };
    });
  }

  /** @param {Operation[]} operations */
  edit(operations) {
    if (operations.length) this.#remember(this.#edited(operations));
  }

  /**
   * Runs statements, once it has said how many values they discard. False if that put them off.
   * @param {Node} subject Any node of the schema whose names they use.
   * @param {...(string | false)} statements
   */
  run(subject, ...statements) {
    const script = statements.filter(Boolean).join("\n");
    return this.perform("run", { script }, () => this.#requireSameNames(subject, script));
  }

  /**
   * Runs a statement that can discard nothing. Trying it first would double the wait.
   * @param {Node} subject
   * @param {string} script
   */
  async rearrange(subject, script) {
    this.#requireSameNames(subject, script);
    this.record((await this.#request("run", { script })).id);
  }

  /**
   * @param {Node} subject
   * @param {string} script
   */
  #requireSameNames(subject, script) {
    requireSameNames(script, subject.lineage()[0], this.replica.picture.root);
  }

  /**
   * @param {"run" | "undo"} path
   * @param {object} fields
   * @param {() => void} check Throws if the request no longer means what it did.
   */
  async perform(path, fields, check = () => {}) {
    // More can come to be at stake while the question is on screen, and then it is asked again.
    for (let agreed = 0; ; ) {
      check();
      const trial = await this.#request(path, { ...fields, dry_run: true });
      if (trial.drops <= agreed) break;
      if (!(await confirmDrops(trial.drops, trial.differences))) return false;
      agreed = trial.drops;
    }
    check();
    const answer = await this.#request(path, fields);
    if (answer.has_effect === false) notify("Undoing that has no effect.");
    this.record(answer.id);
    return true;
  }

  /** @param {...(string | null)} changes The IDs of those that one request has made. */
  record(...changes) {
    const ids = changes.filter((id) => id !== null);
    if (ids.length) this.#remember({ ids });
  }

  /**
   * @param {string} path
   * @param {object} fields
   */
  #request(path, fields) {
    return announced(this.replica.request(path, fields));
  }

  /** @param {Deed} deed */
  #remember(deed) {
    this.#done.push(deed);
    this.#undone = [];
    this.dispatchEvent(new Event("deed"));
  }

  undo() {
    return this.#inTurn(() => this.#takeBack(this.#done, this.#undone, "undo"));
  }

  redo() {
    return this.#inTurn(() => this.#takeBack(this.#undone, this.#done, "redo"));
  }

  /** @param {() => Promise<void>} work */
  #inTurn(work) {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  /**
   * The server undoes a change exactly, whatever has happened since. Without it, edits will do.
   * @param {Deed[]} from
   * @param {Deed[]} to
   * @param {string} verb
   */
  async #takeBack(from, to, verb) {
    const { replica } = this;
    const refused = new Set(replica.setAside.map(({ change }) => change.id));
    while (refused.has(from.at(-1)?.ids[0] ?? "")) from.pop();
    const deed = from.at(-1);
    if (!deed) return notify(`Nothing to ${verb}.`);
    if (replica.status === "live") {
      from.pop();
      if (!(await this.#undoOnServer(deed, from, to))) notify(`That ${verb} has no effect.`);
    } else if (deed.edits && deed.schema === replica.picture.root) {
      from.pop();
      const [undoes] = deed.ids;
      to.push(this.#edited(deed.edits, { undoes, message: `undid ${undoes}` }));
    } else {
      throw new Refusal(`it takes a connection to ${verb} that change`);
    }
  }

  /**
   * If the line drops, what is left of the deed is still the next to be taken back.
   * False if it had no effect.
   * @param {Deed} deed
   * @param {Deed[]} from
   * @param {Deed[]} to
   */
  async #undoOnServer(deed, from, to) {
    const ids = [];
    try {
      for (; deed.ids.length; deed.ids.pop()) {
        const { id } = await this.#request("undo", { change: deed.ids.at(-1) });
        if (id) ids.push(id);
      }
    } catch (/** @type {any} */ error) {
      if (["offline", "unavailable"].includes(error.code)) from.push(deed);
      throw error;
    } finally {
      if (ids.length) to.push({ ids });
    }
    return ids.length > 0;
  }

  /**
   * @param {Operation[]} operations
   * @param {{undoes?: string, message?: string}} [notes]
   */
  #edited(operations, notes) {
    const { picture } = this.replica;
    const edits = inverse(picture, operations);
    return { ids: [this.replica.edit(operations, notes)], edits, schema: picture.root };
  }
}

/**
 * @param {number} drops
 * @param {string[]} differences
 */
export async function confirmDrops(drops, differences) {
  const values = counted(drops, "value");
  const text = [excerpt(differences), "They stay in the history, where this can be undone."];
  return (
    !drops ||
    ask({ title: `This discards ${values}`, verb: `Discard ${values}`, text, isDestructive: true })
  );
}
