// A document's types, and the places that they describe.

/** @typedef {string[]} Address The IDs of the rows around a place, outermost first. */
/** @typedef {{node: string, at: Address}} Place */

export class Node {
  /** @type {string} `Record`, `List`, `Links`, `Link`, `Formula`, or an atom's type. */
  kind;
  /** @type {number} How many lists are around it. */
  depth;

  /**
   * @param {any[]} encoded A type, as the protocol has it.
   * @param {Node | null} parent
   * @param {string} name Its field's, if it has one.
   */
  constructor([kind, id, inner], parent = null, name = "") {
    /** @type {string} */
    this.id = id;
    this.kind = kind;
    this.name = name;
    this.parent = parent;
    this.depth = parent ? parent.depth + Number(parent.kind === "List") : 0;
    /** @type {string | null} The list that it links into. */
    this.target = kind.startsWith("Link") ? inner : null;
    /** @type {Node[]} A record's fields, or a list's one element. */
    this.children = kind === "List" ? [new Node(inner, this)] : [];
    for (const [, field, type] of kind === "Record" ? inner : []) {
      if (type) this.children.push(new Node(type, this, field));
    }
  }

  get hasRows() {
    return this.kind === "List" || this.kind === "Links";
  }

  /** Whether each of its places holds a value that can be written. */
  get isCell() {
    return !this.hasRows && this.kind !== "Record" && this.kind !== "Formula";
  }

  get blank() {
    if (this.kind === "String") return "";
    return this.kind === "Boolean" ? false : null;
  }

  /** @returns {Node[]} Itself and all that it contains, parents first. */
  walk() {
    return [this, ...this.children.flatMap((child) => child.walk())];
  }

  /** @returns {Node[]} From the top of the document down to itself. */
  lineage() {
    return [...(this.parent?.lineage() ?? []), this];
  }
}

/**
 * What a link to this row holds. It also serves as the key of an address in a map.
 * @param {Address} at
 */
export const keyOf = (at) => (at.length === 1 ? at[0] : JSON.stringify(at));

/** @param {Place} place */
export const nameOf = ({ node, at }) => `${node} ${keyOf(at)}`;
