// Things that are attached to places, such as differences, conflicts and other people.

import { keyOf } from "../client/schema.js";

/** @import { Picture } from "../client/index.js" */
/** @import { Address, Place } from "../client/schema.js" */

/**
 * @param {string} node
 * @param {Address | null} at
 */
const nameOf = (node, at) => (at ? `${node} ${keyOf(at)}` : node);

/** @template Value */
export class Marks {
  #picture;
  /** @type {Map<string, Value[]>} */
  #on = new Map();
  /** @type {Map<string, Value[]>} By each list around a marked place. */
  #within = new Map();

  /** @param {Picture} picture */
  constructor(picture) {
    this.#picture = picture;
  }

  /**
   * @param {string} node
   * @param {Address | null} at Null marks the node in every row.
   * @param {Value} value
   */
  add(node, at, value) {
    const around = this.#picture.nodes.get(node)?.lineage().slice(0, -1) ?? [];
    append(this.#on, nameOf(node, at), value);
    for (const { id, kind, depth } of around) {
      if (kind === "List") append(this.#within, nameOf(id, at?.slice(0, depth) ?? null), value);
    }
  }

  /**
   * Those of a place, of its column or row, and of anything inside it.
   * @param {Place} place
   * @returns {Value[]}
   */
  at({ node, at }) {
    if (!this.#on.size) return [];
    const names = [nameOf(node, at), nameOf(node, null)];
    const found = names.flatMap((name) => [this.#on.get(name) ?? [], this.#within.get(name) ?? []]);
    let record = this.#picture.nodes.get(node)?.parent;
    for (; record?.kind === "Record" && record.parent; record = record.parent) {
      found.push(this.#on.get(nameOf(record.id, at)) ?? []);
    }
    return [...new Set(found.flat())];
  }
}

/**
 * @template Value
 * @param {Map<string, Value[]>} map
 * @param {string} key
 * @param {Value} value
 */
function append(map, key, value) {
  const values = map.get(key) ?? [];
  if (values.at(-1) !== value) values.push(value);
  map.set(key, values);
}
