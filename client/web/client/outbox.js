// A replica's own changes until the server has them, kept as docs/protocol.md asks of a client.

/** @import { Version } from "./http.js" */
/** @import { Operation } from "./picture.js" */
/** @typedef {{id: string, time: number, author: string, ops: Operation[], message?: string, undoes?: string}} Change */
/** @typedef {{base: Version, change: Change, landed?: number}} Entry */
/** @typedef {{change: Change, reason: string}} SetAside */

export class Outbox {
  /** @type {Set<string>} The IDs that have gone out on this connection. */
  #sent = new Set();
  /** @type {string | undefined} */
  #last;

  /**
   * @param {Entry[]} entries `landed` is a length at which the log had the change.
   * @param {SetAside[]} setAside
   */
  constructor(entries = [], setAside = []) {
    this.entries = entries;
    this.setAside = setAside;
  }

  /** The changes that the server has yet to confirm. */
  get waiting() {
    return this.entries.filter(({ landed }) => landed === undefined).map(({ change }) => change);
  }

  /** On a new connection everything is sent again. The server applies each change once. */
  rewind() {
    this.#sent.clear();
    this.#last = undefined;
  }

  /** The messages that carry what has not gone out yet. */
  submits() {
    /** @type {{type: string, base: Version, after?: string, changes: Change[]}[]} */
    const submits = [];
    for (const { base, change } of this.entries) {
      if (this.#sent.has(change.id)) continue;
      const open = submits.at(-1);
      if (open?.base[0] === base[0]) open.changes.push(change);
      else submits.push({ type: "submit", base, after: this.#last, changes: [change] });
      this.#sent.add(change.id);
      this.#last = change.id;
    }
    return submits;
  }

  /**
   * @param {Set<string>} ids
   * @param {number} length Of a log that has those changes.
   */
  confirm(ids, length) {
    for (const entry of this.entries) {
      if (ids.has(entry.change.id)) entry.landed ??= length;
    }
    this.#trim();
  }

  /**
   * @param {string} id
   * @param {string | null} reason Null if nothing is lost by dropping it.
   */
  refuse(id, reason) {
    const entry = this.entries.find(({ change }) => change.id === id);
    if (entry && reason) this.setAside.push({ change: entry.change, reason });
    this.entries = this.entries.filter((other) => other !== entry);
    this.#trim();
  }

  /**
   * The log has lost the versions that the changes were made on, so they are tried on this one.
   * @param {Version} base
   */
  restart(base) {
    this.entries = this.entries.map(({ change }) => ({ base, change }));
  }

  /** A confirmed change stays while a later one, made before that, needs it as context. */
  #trim() {
    const { entries } = this;
    let keep = entries.findIndex(({ landed }) => landed === undefined);
    if (keep < 0) keep = entries.length;
    else while (keep && (entries[keep - 1].landed ?? 0) > entries[keep].base[0]) keep--;
    for (const { change } of entries.splice(0, keep)) this.#sent.delete(change.id);
  }
}
