// Building plain edits.

import { addressesOf, Picture } from "./picture.js";

/** @import { Operation } from "./picture.js" */
/** @import { Place } from "./schema.js" */

/** For a change or a row: 80 random bits. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => "abcdefghijklmnopqrstuvwxyz234567"[byte % 32]).join("");
}

/**
 * @param {Place} list
 * @param {number} count
 * @param {string} before A row's ID, or "" for the end.
 * @returns {{ids: string[], operation: Operation}}
 */
export function rowsAdded({ node, at }, count, before = "") {
  const ids = Array.from({ length: count }, newId);
  return { ids, operation: ["insert", node, at, ids, before] };
}

/**
 * The edits that take these back, as long as the schema stays as it is.
 * @param {Picture} before
 * @param {Operation[]} operations
 */
export function inverse(before, operations) {
  const picture = new Picture(before);
  const inverses = operations.map((operation) => {
    const undoing = inverseOfOne(picture, operation);
    picture.apply(operation);
    return undoing;
  });
  return inverses.reverse().flat();
}

/**
 * @param {Picture} picture
 * @param {Operation} operation
 * @returns {Operation[]}
 */
function inverseOfOne(picture, [verb, ...rest]) {
  const [node, at, rows] = rest;
  switch (verb) {
    case "write":
      return [["write", node, at, picture.cell({ node, at })]];
    case "fill": {
      const addresses = addressesOf(rest[0]);
      const old = Object.keys(rest[1]).map((node) => [
        node,
        addresses.map((at) => picture.cell({ node, at })),
      ]);
      return [["fill", addresses, Object.fromEntries(old)]];
    }
    case "insert":
    case "restore":
      return [["delete", node, at, rows]];
    case "delete":
      return [["restore", node, at, rows]];
    case "reorder": {
      // Each run of neighbours goes back in front of the row that followed it.
      const moved = new Set(rows);
      /** @type {Operation[]} */
      const returns = [];
      let run = [];
      for (const row of [...picture.rows({ node, at }).all, ""]) {
        if (moved.has(row)) run.push(row);
        else if (run.length) {
          returns.push(["reorder", node, at, run, row]);
          run = [];
        }
      }
      return returns;
    }
    case "resolve":
      return [["resolve", rest[0], !rest[1]]];
    default:
      return [];
  }
}
