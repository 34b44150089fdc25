// The selection as a path: from the top of the document, through lists and links, to the cursor.

import { keyOf } from "../client/schema.js";
import { Sheet } from "./sheet.js";

/** @import { Picture } from "../client/index.js" */
/** @import { Place } from "../client/schema.js" */
/** @typedef {{sheet: Sheet, selected: Place | null, hops: number}} Stop */

/**
 * Whether a place, or the column that it stands for, is still in the document.
 * @param {Picture} picture
 * @param {Place} place
 */
export function isSelectable(picture, place) {
  const list = picture.nodes
    .get(place.node)
    ?.lineage()
    .findLast((node) => node.kind === "List" && node.id !== place.node);
  return picture.shows(place) || Boolean(list && picture.shows({ node: list.id, at: place.at }));
}

/**
 * Whether it is the top of a document that has parts, for which there is no cell.
 * @param {Picture} picture
 * @param {Place} place
 */
export const isWhole = ({ root }, { node }) =>
  node === root.id && ["List", "Record"].includes(root.kind);

/**
 * The columns to show, and which of them has the cursor. Each has the number of links that were
 * followed to reach it. Links that no longer lead to the cursor are left out.
 * @param {Picture} picture
 * @param {Place[]} hops
 * @param {Place | null} cursor
 * @returns {{stops: Stop[], active: number}}
 */
export function trailTo(picture, hops, cursor) {
  /** @type {Stop[]} */
  const stops = [];
  /** @type {Sheet | null} */
  let sheet = new Sheet(picture, picture.find());
  if (!cursor) return { stops: [{ sheet, selected: null, hops: 0 }], active: 0 };
  for (const [count, target] of [...hops, cursor].entries()) {
    if (!sheet || !isInside(picture, target, sheet))
      return trailTo(picture, [], count ? cursor : null);
    const lineage = picture.typeOf(target).lineage();
    for (const list of lineage.slice(lineage.indexOf(sheet.node) + 1, -1)) {
      if (list.kind !== "List") continue;
      const selected = { node: list.id, at: target.at.slice(0, list.depth) };
      stops.push({ sheet, selected, hops: count });
      sheet = new Sheet(picture, selected);
    }
    stops.push({ sheet, selected: target, hops: count });
    sheet = opened(picture, target);
  }
  const active = stops.length - 1;
  if (sheet) {
    const selected = sheet.via && !sheet.linked ? picture.targets(sheet.via)[0] : null;
    stops.push({ sheet, selected, hops: hops.length + Number(Boolean(sheet.via)) });
  }
  return { stops, active };
}

/**
 * @param {Picture} picture
 * @param {Place} place
 * @param {Sheet} sheet
 */
function isInside(picture, place, { node, root, linked }) {
  if (!isSelectable(picture, place) || !picture.typeOf(place).lineage().includes(node))
    return false;
  const isHeader = place.at.length === root.at.length;
  if (linked && !isHeader) {
    return linked.some(({ at }) => keyOf(at) === keyOf(place.at.slice(0, at.length)));
  }
  return keyOf(place.at.slice(0, root.at.length)) === keyOf(root.at);
}

/**
 * What selecting a place shows to its right.
 * @param {Picture} picture
 * @param {Place} place
 */
function opened(picture, place) {
  const node = picture.typeOf(place);
  if (!picture.shows(place) || node === picture.root) return null;
  if (node.kind === "List") return new Sheet(picture, place);
  const [row] = node.target ? picture.targets(place) : [];
  return row && node.target
    ? new Sheet(picture, { node: node.target, at: row.at.slice(0, -1) }, place)
    : null;
}
