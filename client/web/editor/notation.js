// Spelling names and paths in the notation, for the statements that the server runs.

/** @import { Address, Node } from "../client/schema.js" */

/**
 * Always in quotes, so that no name can be taken for anything else.
 * @param {string} name
 */
export const quoted = (name) => JSON.stringify(name);

/**
 * @param {Node} node
 * @param {Address} at Each row that it does not give is `*`.
 */
export function pathOf(node, at = []) {
  const steps = node
    .lineage()
    .slice(1)
    .map(({ name, parent }) => {
      if (parent?.kind !== "List") return quoted(name);
      return parent.depth < at.length ? quoted(at[parent.depth]) : "*";
    });
  return `.${steps.join(".")}`;
}

/**
 * The path of a field that a record has, or is about to have.
 * @param {Node} record
 * @param {string} name
 */
export const pathInside = (record, name) =>
  `${record.parent ? pathOf(record) : ""}.${quoted(name)}`;

/**
 * An expression for a column, in one of its table's rows.
 * @param {Node} column
 * @param {Node} element
 */
export function referenceTo(column, element) {
  const fields = column.lineage().slice(element.lineage().length);
  return ["it", ...fields.map(({ name }) => quoted(name))].join(".");
}
