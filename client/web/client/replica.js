// A document, kept live. It shows its own edits at once, and sends them when it can.

import { Confirmed } from "./confirmed.js";
import { newId } from "./edits.js";
import { Api, BaselineError, cursorOf, offline, versionOf } from "./http.js";
import { Outbox } from "./outbox.js";
import { isPlainEdit, Picture } from "./picture.js";
import { Results } from "./results.js";
import { Socket } from "./socket.js";
import { Shelf } from "./storage.js";

/** @import { Change } from "./outbox.js" */
/** @import { Operation } from "./picture.js" */
/** @import { Place } from "./schema.js" */
/** @typedef {"connecting" | "live" | "offline" | "signed out" | "stopped"} Status */
/** @typedef {{id: string, name: string, node: string | null, at: string[]}} Visitor */

const FIRST_ROWS = 100;
const SAVING_MS = 1000;
const HEARTBEAT_MS = 10_000;
const LONGEST_PAUSE_MS = 5000;
const TOKEN_ENDED = ["permission_denied", "revoked", "expired"];
const DOCUMENT_ENDED = ["not_found", "view_stopped", "invalid_address"];

/** It fires `change` whenever anything that it shows has changed. */
export class Replica extends EventTarget {
  #shelf;
  #confirmed;
  #outbox;
  #results;
  /** @type {Socket | null} Set once the server has said welcome. */
  #socket = null;
  #ending = new AbortController();
  #isLost = false;
  #hangUp = () => {};
  #wake = () => {};
  /** @type {Set<Place>} */
  #tracked = new Set();
  /** @type {Map<number, Set<string>>} For each open `sync`, the changes sent before it. */
  #syncs = new Map();
  #syncCount = 0;
  /** @type {Place | null} */
  #place = null;
  #announced = "";
  #saving = 0;
  #largest = Infinity;

  /** @type {Status} */
  status = "connecting";
  /** Why it is signed out or stopped, or cannot store its changes. */
  problem = "";
  /** Whether `disconnect` was called. */
  isPaused = false;
  /** @type {Map<string, Visitor>} */
  visitors = new Map();

  /**
   * It waits for the server only if this browser has no copy, and then only for the first rows.
   * @param {string} url
   * @param {{token: string, author?: string, shelf?: number}} options
   */
  static async open(url, { token, author = "anonymous", shelf: number }) {
    const api = new Api(url, token);
    const shelf = await (number === undefined ? Shelf.claim(url) : Shelf.take(url, number));
    if (!shelf) throw new BaselineError({ code: "in_use", message: "another tab has it open" });
    try {
      const saved = await shelf.load();
      if (saved) {
        const confirmed = Confirmed.restored(saved.picture, saved.journal);
        return new Replica(api, author, shelf, confirmed, saved.journal);
      }
      const snapshot = await api.post("snapshot", { rows: FIRST_ROWS });
      return new Replica(api, author, shelf, new Confirmed(snapshot), { role: snapshot.role });
    } catch (error) {
      shelf.release();
      throw error;
    }
  }

  /**
   * Use `open`.
   * @param {Api} api
   * @param {string} author
   * @param {Shelf} shelf
   * @param {Confirmed} confirmed
   * @param {Record<string, any>} journal
   */
  constructor(api, author, shelf, confirmed, journal) {
    super();
    this.api = api;
    this.author = author;
    /** @type {"read" | "edit" | "design"} */
    this.role = journal.role;
    this.#shelf = shelf;
    this.#confirmed = confirmed;
    this.#outbox = new Outbox(journal.entries, journal.setAside);
    this.#results = new Results(api, () => this.#changed(), journal.results);
    /** The server's latest, with the waiting changes on top. Read it anew after each change. */
    this.picture = this.#withWaiting();
    const { signal } = this.#ending;
    addEventListener("online", () => this.#wake(), { signal });
    addEventListener("offline", () => this.#hangUp(), { signal });
    addEventListener("pagehide", () => this.#saving && this.save(), { signal });
    this.#stayConnected();
  }

  get version() {
    return this.#confirmed.version;
  }

  /** How many of its changes the server has yet to confirm. */
  get waiting() {
    return this.#outbox.waiting.length;
  }

  /** The changes that the server refused. They are kept until they are dismissed. */
  get setAside() {
    return this.#outbox.setAside;
  }

  /**
   * Makes one change of plain edits, and gives its ID.
   * @param {Operation[]} ops
   * @param {{message?: string, undoes?: string}} [notes]
   */
  edit(ops, notes = {}) {
    const change = { id: newId(), time: Date.now(), author: this.author, ops, ...notes };
    this.#require(change);
    this.#outbox.entries.push({ base: this.version, change });
    for (const operation of ops) this.picture.apply(operation);
    this.save();
    this.#send();
    this.#changed();
    return change.id;
  }

  /**
   * Asks something of the HTTP API after the waiting changes have landed, and then waits until it
   * shows the answer's version.
   * @param {string} path
   * @param {object} fields
   */
  async request(path, fields) {
    await this.synced();
    const answer = await this.api.post(path, { author: this.author, ...fields });
    await this.reached(answer.version).catch(() => {}); // it is done, even if the line then drops
    return answer;
  }

  /**
   * Runs a script on the server, as one change.
   * @param {string} script
   */
  run(script) {
    return this.request("run", { script });
  }

  /** Waits until no change is waiting. It throws if there is no connection. */
  synced() {
    return this.#until(() => this.status === "live" && !this.waiting);
  }

  /** @param {string} cursor The `version` of an answer. */
  reached(cursor) {
    return this.#until(() => this.version[0] >= versionOf(cursor)[0]);
  }

  /**
   * A formula's result as last heard, or undefined. A newer one comes with a `change` event.
   * @param {Place} place
   */
  computed(place) {
    return this.#results.get(place, this.status === "live" ? this.version : null);
  }

  /**
   * From now on this very object follows its place through schema changes. If the place is
   * discarded, its `node` becomes "". Gives the function that stops it.
   * @param {Place} place
   */
  track(place) {
    this.#tracked.add(place);
    return () => this.#tracked.delete(place);
  }

  /** @param {Place | null} place Where the others are to see this replica. */
  here(place) {
    this.#place = place;
    const message = { type: "here", name: this.author, node: place?.node, at: place?.at };
    if (!this.#socket || JSON.stringify(message) === this.#announced) return;
    this.#announced = JSON.stringify(message);
    this.#socket.send(message);
  }

  /** @param {string} id Of a change that was set aside. */
  dismiss(id) {
    this.#outbox.setAside = this.setAside.filter(({ change }) => change.id !== id);
    this.save();
    this.#changed();
  }

  /** Works offline until `connect` is called. */
  disconnect() {
    this.isPaused = true;
    this.#hangUp();
    this.#setStatus("offline");
  }

  /** @param {string} [token] A new one, if the last has ended. */
  connect(token = this.api.token) {
    this.api.token = token;
    this.isPaused = false;
    if (this.status !== "live") this.#setStatus("connecting");
    this.#wake();
  }

  /** Stores it now. That also happens by itself: at once for an edit, and soon for the rest. */
  async save() {
    clearTimeout(this.#saving);
    this.#saving = 0;
    const { snapshot, journal } = this.#confirmed.stored();
    const { entries, setAside } = this.#outbox;
    const own = { entries, setAside, role: this.role, results: this.#results.known };
    await this.#shelf.save({ ...journal, ...own }, snapshot).catch((error) => {
      this.#confirmed.unstored();
      this.problem = `this browser cannot store the document: ${error?.message}`;
      this.dispatchEvent(new Event("change"));
    });
  }

  /** What is waiting stays stored, and goes out when the document is next opened. */
  async close() {
    this.#ending.abort();
    this.disconnect();
    this.#wake();
    await this.save();
    this.#shelf.release();
  }

  /** @param {Change} change */
  #require(change) {
    const refuse = (/** @type {string} */ code, /** @type {string} */ message) => {
      throw new BaselineError({ code, message });
    };
    if (this.#ending.signal.aborted) refuse("closed", "the replica is closed");
    if (this.role === "read") refuse("forbidden", "this token may only read");
    if (!change.ops.every(isPlainEdit)) refuse("invalid_operation", "use run for that operation");
    // Either would end the connection each time that it was sent.
    const text = JSON.stringify(change);
    if (3 * text.length > this.#largest) refuse("too_large", "the change is too large");
    if (/(?<!\\)(\\\\)*\\ud[89a-f]/.test(text))
      refuse("malformed", "the text has half a character");
  }

  async #stayConnected() {
    for (let failures = 0; !this.#ending.signal.aborted; failures++) {
      const began = Date.now();
      await this.#converse().catch((error) => this.#fail(error));
      if (Date.now() - began > LONGEST_PAUSE_MS) failures = 0;
      const pause = Math.min(200 * 2 ** failures, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
      const isHeld = this.isPaused || this.status === "signed out";
      await new Promise((resolve) => {
        this.#wake = () => resolve(undefined);
        if (!isHeld) setTimeout(this.#wake, pause);
      });
    }
  }

  /** Ends only by throwing why. */
  async #converse() {
    if (this.#isLost || this.#confirmed.picture.isPartial) await this.#reload();
    if (!navigator.onLine || this.isPaused) throw offline();
    const { document, version } = this.#confirmed;
    const hello = { type: "hello", protocol: 1, token: this.api.token, document };
    const socket = new Socket(this.api.url, { ...hello, versions: [version] });
    // A page is not told of pings, so it has to ask something to notice a dead line.
    const heartbeat = setInterval(() => {
      if (Date.now() - socket.heard > 3 * HEARTBEAT_MS && !socket.isSending) socket.close();
      else this.#sync();
    }, HEARTBEAT_MS);
    this.#hangUp = () => socket.close();
    try {
      for (;;) await this.#receive(socket, await socket.next());
    } finally {
      clearInterval(heartbeat);
      socket.close();
      this.#socket = null;
      this.visitors.clear();
    }
  }

  /** Fetches all of it: the rest of the rows or, if its version is lost, what the server has. */
  async #reload() {
    await new Promise((resolve) => setTimeout(resolve)); // the first rows are to be drawn first
    const at = this.#isLost ? undefined : cursorOf(this.version);
    const fresh = new Confirmed(await this.api.post("snapshot", { at }));
    if (fresh.document !== this.#confirmed.document) {
      const reason = "the document was replaced by another of its name";
      for (const { id } of this.#outbox.waiting) this.#outbox.refuse(id, reason);
    } else if (this.#isLost) {
      this.#outbox.restart(fresh.version);
    }
    this.#confirmed = fresh;
    this.#isLost = false;
    this.#redraw();
  }

  /**
   * @param {Socket} socket
   * @param {any} message
   */
  async #receive(socket, message) {
    switch (message.type) {
      case "welcome":
        this.#socket = socket;
        this.role = message.role;
        this.author = message.author ?? this.author;
        this.#largest = message.max_message_bytes;
        this.#announced = "";
        this.#syncs.clear();
        this.#outbox.rewind();
        this.#send();
        this.#sync();
        return this.here(this.#place);
      case "changes":
        return this.#follow(message.changes, message.version);
      case "refused":
        for (const { id, code, message: reason } of message.refusals) {
          this.#outbox.refuse(id, code === "duplicate" ? null : reason);
        }
        return this.#redraw();
      case "synced":
        this.#outbox.confirm(this.#syncs.get(message.id) ?? new Set(), this.version[0]);
        this.#syncs.delete(message.id);
        if (this.status === "live" || this.isPaused) return;
        this.#redraw();
        return this.#setStatus("live");
      case "presence":
        for (const visitor of message.visitors) this.visitors.set(visitor.id, visitor);
        for (const id of message.left) this.visitors.delete(id);
        return this.#changed();
      case "error":
        throw new BaselineError(message);
    }
  }

  /**
   * @param {Change[]} changes
   * @param {import("./http.js").Version} version
   */
  async #follow(changes, version) {
    const operations = changes.flatMap(({ ops }) => ops);
    const tracked = () => [...this.#tracked];
    const advance = await this.#confirmed.prepare(this.api, operations, version, tracked);
    advance();
    this.#outbox.confirm(new Set(changes.map(({ id }) => id)), version[0]);
    this.#redraw();
  }

  #send() {
    if (!this.#socket) return;
    for (const submit of this.#outbox.submits()) this.#socket.send(submit);
  }

  #sync() {
    if (!this.#socket) return;
    this.#syncs.set(++this.#syncCount, new Set(this.#outbox.waiting.map(({ id }) => id)));
    this.#socket.send({ type: "sync", id: this.#syncCount });
  }

  /** @param {unknown} error */
  #fail(error) {
    const { code, message } = error instanceof BaselineError ? error : offline();
    if (!(error instanceof BaselineError)) reportError(error);
    if (code === "diverged" || code === "wrong_document") this.#isLost = true;
    if (TOKEN_ENDED.includes(code)) this.#setStatus("signed out", message);
    else if (DOCUMENT_ENDED.includes(code)) this.#setStatus("stopped", message);
    else this.#setStatus(this.#isLost && code !== "offline" ? "connecting" : "offline");
  }

  /** @param {Status} status */
  #setStatus(status, problem = "") {
    this.status = status;
    this.problem = problem;
    this.#changed();
  }

  #withWaiting() {
    const picture = new Picture(this.#confirmed.picture);
    for (const operation of this.#outbox.waiting.flatMap(({ ops }) => ops))
      picture.apply(operation);
    return picture;
  }

  #redraw() {
    this.picture = this.#withWaiting();
    if (!this.#ending.signal.aborted) this.#saving ||= setTimeout(() => this.save(), SAVING_MS);
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }

  /** @param {() => boolean} isDone */
  async #until(isDone) {
    while (!isDone()) {
      if (this.status !== "live" && this.status !== "connecting") {
        throw this.problem
          ? new BaselineError({ code: "stopped", message: this.problem })
          : offline();
      }
      await new Promise((resolve) => this.addEventListener("change", resolve, { once: true }));
    }
  }
}
