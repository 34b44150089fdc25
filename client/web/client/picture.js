// A document at one moment. It can apply plain edits, and leaves all else to the server.

import { Rows } from "./rows.js";
import { keyOf, Node } from "./schema.js";

/** @import { Address, Place } from "./schema.js" */
/** @typedef {[verb: string, ...any[]]} Operation */
/** @typedef {{schema: any[], columns: Record<string, any>, conflicts: Conflict[], resolved: string[]}} State */
/** @typedef {{path: string, value: any, node: string, lists: string[], rows: Address}} Loss */
/**
 * @typedef {object} Conflict
 * @property {string} id
 * @property {string} kind
 * @property {string} path
 * @property {string} message
 * @property {string} loser
 * @property {string} winner
 * @property {string} script
 * @property {any} kept
 * @property {Loss[]} losses
 */

const ROW_EDITS = ["insert", "reorder", "delete", "restore"];
const EDITS = new Set(["noop", "write", "fill", "flag", "resolve", ...ROW_EDITS]);

/** @param {Operation} operation */
export const isPlainEdit = ([verb]) => EDITS.has(verb);

export class Picture {
  /** @type {Map<string, Map<string, any>>} By node and address: values, or a list's Rows. */
  #columns = new Map();
  /** @type {Map<string, Conflict>} */
  #conflicts;
  /** @type {Set<string>} */
  #resolved;
  /** @type {any[]} */
  #schema;
  #below;
  /** @type {Node} */
  root;
  /** @type {Map<string, Node>} */
  nodes;
  /** @type {boolean} Whether some lists have only their first rows so far. */
  isPartial;

  /** @param {Picture} [below] It shows through wherever this one has not been edited. */
  constructor(below) {
    this.#below = below;
    this.#schema = below ? below.#schema : ["Record", "root", []];
    this.#conflicts = new Map(below ? below.#conflicts : []);
    this.#resolved = new Set(below ? below.#resolved : []);
    this.root = below?.root ?? new Node(this.#schema);
    this.nodes = below?.nodes ?? new Map([[this.root.id, this.root]]);
    this.isPartial = below?.isPartial ?? false;
  }

  /** The unresolved ones. */
  get conflicts() {
    return [...this.#conflicts.values()].filter(({ id }) => !this.#resolved.has(id));
  }

  /** @param {{node: string}} place */
  typeOf({ node }) {
    const found = this.nodes.get(node);
    if (!found) throw new RangeError(`the document has no node ${node}`);
    return found;
  }

  /**
   * The place that these field names and row IDs lead to.
   * @param {...string} steps
   * @returns {Place}
   */
  find(...steps) {
    let node = this.root;
    /** @type {Address} */
    const at = [];
    for (const step of steps) {
      const isRow = node.kind === "List" && this.rows({ node: node.id, at }).shows(step);
      const next = isRow ? node.children[0] : node.children.find(({ name }) => name === step);
      if (!next) throw new RangeError(`there is no ${JSON.stringify(step)} there`);
      if (isRow) at.push(step);
      node = next;
    }
    return { node: node.id, at };
  }

  /** @param {Place} place */
  cell(place) {
    const value = this.#stored(place.node, keyOf(place.at));
    return value === undefined ? this.typeOf(place).blank : value;
  }

  /**
   * @param {Place} place
   * @returns {Rows}
   */
  rows({ node, at }) {
    return this.#stored(node, keyOf(at)) ?? new Rows();
  }

  /** @param {Place} place */
  shows({ node, at }) {
    const found = this.nodes.get(node);
    if (found?.depth !== at.length) return false;
    const lists = found.parent?.lineage().filter(({ kind }) => kind === "List") ?? [];
    return lists.every(({ id, depth }) =>
      this.rows({ node: id, at: at.slice(0, depth) }).shows(at[depth]),
    );
  }

  /**
   * The rows that a Link or Links points at, less any that are deleted.
   * @param {Place} place
   * @returns {Place[]}
   */
  targets(place) {
    const link = this.typeOf(place);
    const row = this.nodes.get(link.target ?? "")?.children[0];
    const keys = link.hasRows ? this.rows(place).living : [this.cell(place)];
    if (!row) return [];
    return keys
      .filter(Boolean)
      .map((key) => ({ node: row.id, at: row.depth > 1 ? addressIn(key) : [key] }))
      .filter((target) => this.shows(target));
  }

  /**
   * As plain JavaScript. A formula is null here, since only the server computes it.
   * @param {Place} place
   * @returns {any}
   */
  value(place = this.find()) {
    const { kind, children, target } = this.typeOf(place);
    const { at } = place;
    if (target) {
      const ids = this.targets(place).map((row) => (row.at.length > 1 ? row.at : row.at[0]));
      return kind === "Links" ? ids : (ids[0] ?? null);
    }
    if (kind === "List") {
      const node = children[0].id;
      return this.rows(place).living.map((row) => this.value({ node, at: [...at, row] }));
    }
    if (kind !== "Record") return this.cell(place);
    return Object.fromEntries(children.map(({ id, name }) => [name, this.value({ node: id, at })]));
  }

  /**
   * An edit of a place that is gone, or has another shape now, has no effect.
   * @param {Operation} operation
   */
  apply([verb, ...rest]) {
    if (verb === "write") this.#write(rest[0], [rest[1]], [rest[2]]);
    if (verb === "fill") {
      for (const [node, values] of Object.entries(rest[1])) {
        this.#write(node, addressesOf(rest[0]), values);
      }
    }
    if (verb === "flag" && !this.#conflicts.has(rest[0].id))
      this.#conflicts.set(rest[0].id, rest[0]);
    if (verb === "resolve") this.#resolved[rest[1] ? "add" : "delete"](rest[0]);
    if (ROW_EDITS.includes(verb)) this.#editRows(verb, rest[0], rest[1], rest[2], rest[3]);
  }

  /**
   * Takes on a snapshot. A column that it leaves out stays as it is.
   * @param {State} state
   */
  load({ schema, columns, conflicts, resolved }) {
    this.#schema = schema;
    this.root = new Node(schema);
    this.nodes = new Map(this.root.walk().map((node) => [node.id, node]));
    this.#conflicts = new Map(conflicts.map((conflict) => [conflict.id, conflict]));
    this.#resolved = new Set(resolved);
    this.isPartial = Object.values(columns).some((column) => column.totals);
    for (const id of this.#columns.keys()) {
      if (!this.nodes.has(id)) this.#columns.delete(id);
    }
    this.#visit((node, keys) => {
      if (!Object.hasOwn(columns, node.id)) return;
      const values = node.hasRows ? decodeLists(columns[node.id]) : columns[node.id];
      const column = new Map();
      for (let index = 0; index < keys.length; index++) column.set(keys[index], values[index]);
      this.#columns.set(node.id, column);
    });
    return this;
  }

  /** @returns {State} */
  encode() {
    /** @type {Record<string, any>} */
    const columns = {};
    this.#visit(({ id, hasRows, isCell, blank }, keys) => {
      const values = hasRows || isCell ? keys.map((key) => this.#stored(id, key)) : [];
      if (hasRows) columns[id] = encodeLists(values.map((rows) => rows ?? new Rows()));
      if (isCell) columns[id] = values.map((value) => (value === undefined ? blank : value));
    });
    const conflicts = [...this.#conflicts.values()];
    return { schema: this.#schema, columns, conflicts, resolved: [...this.#resolved] };
  }

  /**
   * Goes through the nodes, each with all of its addresses in the order that snapshots use.
   * @param {(node: Node, keys: string[]) => void} visitor
   * @param {Address[]} addresses
   */
  #visit(visitor, node = this.root, addresses = [[]], keys = addresses.map(keyOf)) {
    visitor(node, keys);
    if (node.kind === "List") {
      const inside = addresses.flatMap((at) =>
        this.rows({ node: node.id, at }).all.map((row) => [...at, row]),
      );
      this.#visit(visitor, node.children[0], inside);
    } else {
      for (const child of node.children) this.#visit(visitor, child, addresses, keys);
    }
  }

  /**
   * @param {string} node
   * @param {string} key
   * @returns {any}
   */
  #stored(node, key) {
    const own = this.#columns.get(node)?.get(key);
    return own === undefined && this.#below ? this.#below.#stored(node, key) : own;
  }

  /** @param {string} node */
  #writable(node) {
    const column = this.#columns.get(node) ?? new Map();
    this.#columns.set(node, column);
    return column;
  }

  /**
   * @param {string} node
   * @param {Address[]} addresses
   * @param {any[]} values
   */
  #write(node, addresses, values) {
    const type = this.nodes.get(node);
    if (!type?.isCell || type.depth !== addresses[0].length) return;
    const column = this.#writable(node);
    for (const [index, at] of addresses.entries()) column.set(keyOf(at), values[index]);
  }

  /**
   * @param {string} verb
   * @param {string} node
   * @param {Address} at
   * @param {string[]} ids
   * @param {string} before
   */
  #editRows(verb, node, at, ids, before) {
    const type = this.nodes.get(node);
    if (!type?.hasRows || type.depth !== at.length) return;
    const column = this.#writable(node);
    const rows = column.get(keyOf(at)) ?? this.rows({ node, at }).copy();
    column.set(keyOf(at), rows);
    if (verb === "insert" || verb === "reorder") rows.place(ids, before);
    if (verb !== "reorder") rows.setAlive(ids, verb !== "delete");
  }
}

/**
 * @param {Address[] | {at: Address, rows: string[]}} given As a `fill` has them.
 * @returns {Address[]}
 */
export const addressesOf = (given) =>
  Array.isArray(given) ? given : given.rows.map((row) => [...given.at, row]);

/** @param {string} key */
function addressIn(key) {
  try {
    const parts = JSON.parse(key);
    return Array.isArray(parts) ? parts : [];
  } catch {
    return []; // a link may hold any text, which then points at nothing
  }
}

/** @param {{sizes: number[], rows: string[], deleted: number[], totals?: number[]}} encoded */
function decodeLists({ sizes, rows, deleted, totals }) {
  const tombstones = new Set(deleted);
  let end = 0;
  return sizes.map((size, index) => {
    const start = end;
    end += size;
    const own = rows.slice(start, end);
    const gone = new Set(own.filter((_, offset) => tombstones.has(start + offset)));
    return new Rows(own, gone, totals ? totals[index] - size + gone.size : 0);
  });
}

/** @param {Rows[]} lists */
function encodeLists(lists) {
  const areDeleted = lists.flatMap(({ all, deleted }) => all.map((row) => deleted.has(row)));
  return {
    sizes: lists.map(({ all }) => all.length),
    rows: lists.flatMap(({ all }) => all),
    deleted: [...areDeleted.keys()].filter((index) => areDeleted[index]),
    totals: lists.some(({ unloaded }) => unloaded) ? lists.map(({ count }) => count) : undefined,
  };
}
