// What one Miller column shows: a record as an outline, or a list as a flat table.
//
// A place with one row too few stands for a table's whole column, and is at row HEADER.

import { keyOf, nameOf } from "../client/schema.js";
import { titleOf } from "./values.js";

/** @import { Picture } from "../client/index.js" */
/** @import { Node, Place } from "../client/schema.js" */
/** @typedef {{row: number, column: number}} Position */

export const HEADER = -1;

export class Sheet {
  /**
   * @param {Picture} picture
   * @param {Place} root
   * @param {Place | null} via The link that was followed to get here.
   */
  constructor(picture, root, via = null) {
    this.picture = picture;
    this.root = root;
    this.via = via;
    this.node = picture.typeOf(root);
    this.isTable = this.node.kind === "List";
    this.element = this.isTable ? this.node.children[0] : this.node;
    const fields = fieldsIn(this.element);
    /** A table's columns, or an outline's lines. */
    this.fields = this.isTable ? fields.filter((field) => !isGroup(field)) : fields;
    /** @type {Place[] | null} The only rows that it shows, if it was reached by Links. */
    this.linked = via && picture.typeOf(via).kind === "Links" ? picture.targets(via) : null;
    /** @type {string[]} The IDs of its rows. */
    this.ids =
      this.linked?.map(({ at }) => at[at.length - 1]) ??
      (this.isTable ? picture.rows(root).living : []);
    this.rowCount = this.isTable ? this.ids.length : fields.length;
    this.columnCount = this.isTable ? this.fields.length : 1;
  }

  /** @param {Picture} picture A later one, which must still have its root. */
  redrawn(picture) {
    return new Sheet(picture, this.root, this.via && picture.shows(this.via) ? this.via : null);
  }

  get key() {
    return `${this.root.node} ${this.isTable} ${this.via?.node ?? ""}`;
  }

  get title() {
    return titleOf(this.node);
  }

  /** Rows that are still on their way count too. */
  get height() {
    return this.isTable && !this.linked ? this.picture.rows(this.root).count : this.rowCount;
  }

  /** Whether rows can be added, deleted and moved through it. */
  get ownsRows() {
    return this.isTable && !this.linked;
  }

  /** @param {number} row */
  addressOf(row) {
    if (!this.isTable || row === HEADER) return this.root.at;
    return this.linked?.[row].at ?? [...this.root.at, this.ids[row]];
  }

  /**
   * @param {Position} position
   * @returns {Place}
   */
  placeAt({ row, column }) {
    return { node: this.fields[this.isTable ? column : row].id, at: this.addressOf(row) };
  }

  /**
   * @param {Place | null} place
   * @returns {Position | null}
   */
  positionOf(place) {
    const node = place && this.picture.nodes.get(place.node);
    if (!place || !node) return null;
    // A table has no cell for a row or a group, so its first column stands in.
    const inside = this.isTable && isGroup(node) ? fieldsIn(node) : [node];
    const index = this.fields.findIndex((field) => inside.includes(field));
    if (index < 0) return null;
    if (!this.isTable) return { row: index, column: 0 };
    if (place.at.length < node.depth) return { row: HEADER, column: index };
    // Linked rows can come from several nested lists, which may use the same IDs.
    const row =
      this.linked?.findIndex(({ at }) => keyOf(at) === keyOf(place.at)) ??
      this.ids.indexOf(place.at[place.at.length - 1]);
    const isHere = row >= 0 && nameOf({ ...place, at: this.addressOf(row) }) === nameOf(place);
    return isHere ? { row, column: index } : null;
  }

  /** @param {Node} field */
  heading(field) {
    const names = field.lineage().slice(this.element.lineage().length);
    return (this.isTable ? names.map(({ name }) => name).join(" › ") : field.name) || "value";
  }

  /** @param {Node} field */
  indent(field) {
    return Math.max(field.lineage().length - this.element.lineage().length - 1, 0);
  }
}

/** @param {Node} node */
const isGroup = (node) => node.kind === "Record" && node.children.length > 0;

/**
 * @param {Node} node
 * @returns {Node[]} Its fields and theirs, without going into lists. Or itself, if it is no record.
 */
function fieldsIn(node) {
  if (node.kind !== "Record") return [node];
  return node.children.flatMap((field) => [field, ...(isGroup(field) ? fieldsIn(field) : [])]);
}
