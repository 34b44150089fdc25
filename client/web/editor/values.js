// Values as people read and type them.

import { counted } from "../widgets/dom.js";
import { Refusal } from "../widgets/notices.js";

/** @import { Moment, Picture, Replica } from "../client/index.js" */
/** @import { Node, Place } from "../client/schema.js" */
/** @typedef {Replica | Moment} Source */

/** @type {Record<string, string>} */
export const TYPE_NAMES = {
  String: "Text",
  Number: "Number",
  Date: "Date",
  Boolean: "Yes or no",
  "String?": "Text or none",
  "Boolean?": "Yes, no or none",
  Json: "JSON",
};
/** @type {Record<string, boolean>} */
const TRUTHS = {
  true: true,
  yes: true,
  y: true,
  1: true,
  false: false,
  no: false,
  n: false,
  0: false,
};
const DATE =
  /^(\d{4}-\d\d-\d\d)([T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?(Z|[+-](0\d|1[0-4]):?[0-5]\d)?)?$/;
const NUMBER = /^[-+]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const MIDNIGHT = /[T ]00:00(:00(\.0+)?)?$/;
const PREVIEWED = 8;

/** @param {Node} node */
export const isTable = (node) => node.kind === "List" && node.children[0].kind === "Record";

/**
 * @param {Node} node
 * @returns {string}
 */
export const titleOf = (node) => node.name || (node.parent ? titleOf(node.parent) : "Document");

/**
 * @param {Picture} picture
 * @param {Node} node
 */
export function typeName(picture, node) {
  const table = picture.nodes.get(node.target ?? "");
  if (node.target) return `${node.kind} to ${table ? titleOf(table) : "a deleted table"}`;
  if (node.kind === "Record") return node.children.length ? "Group" : "Empty";
  return isTable(node) ? "Table" : (TYPE_NAMES[node.kind] ?? node.kind);
}

/**
 * What a cell shows.
 * @param {Source} source
 * @param {Place} place
 * @returns {string}
 */
export function shown(source, place) {
  const { picture } = source;
  const node = picture.typeOf(place);
  if (node.kind === "Formula") return resultText(source.computed(place));
  if (node.kind === "Link" && picture.isPartial && !picture.targets(place).length) {
    return picture.cell(place) ? "…" : "";
  }
  if (node.target) {
    const rows = picture.targets(place).slice(0, PREVIEWED);
    return rows.map((row) => labelOf(picture, row)).join(", ");
  }
  if (node.kind === "Record") return "";
  if (node.kind === "Date") return typed(node, picture.cell(place)).replace(MIDNIGHT, "");
  if (node.kind !== "List") return typed(node, picture.cell(place));
  const [rows, element] = [picture.rows(place), node.children[0]];
  if (!element.isCell || !rows.count) return counted(rows.count, isTable(node) ? "row" : "value");
  const first = rows.living.slice(0, PREVIEWED);
  const texts = first.map((row) => shown(source, { node: element.id, at: [...place.at, row] }));
  return texts.join(", ") + (rows.count > PREVIEWED ? ", …" : "");
}

/**
 * The text that would be typed to enter a value.
 * @param {Node} node
 * @param {any} value
 */
export function typed(node, value) {
  if (value === null) return "";
  return node.kind === "Json" ? JSON.stringify(value) : String(value);
}

/** @param {any} value */
export function resultText(value) {
  if (value === undefined) return "…";
  if (isFailure(value)) return `Error: ${value.error}`;
  if (Array.isArray(value)) {
    const isSimple = value.length && value.every((each) => typeof each !== "object");
    return isSimple ? value.slice(0, PREVIEWED).join(", ") : counted(value.length, "row");
  }
  // 0.1 + 0.2 is to read as a spreadsheet has it.
  if (typeof value === "number" && !Number.isInteger(value)) return `${+value.toPrecision(15)}`;
  return typeof value === "object" && value ? JSON.stringify(value) : String(value ?? "");
}

/** @param {any} value */
export const isFailure = (value) =>
  typeof value?.error === "string" && Object.keys(value).length === 1;

/**
 * What to call a row: its first text that says more than its ID does.
 * @param {Picture} picture
 * @param {Place} row
 */
export function labelOf(picture, row) {
  const id = row.at.at(-1) ?? "";
  const nodes = picture.typeOf(row).walk();
  for (const { id: node, kind, depth } of nodes) {
    const isText = kind.startsWith("String") && depth === row.at.length;
    const text = isText && picture.cell({ node, at: row.at });
    if (text && text !== id) return text;
  }
  return id;
}

/**
 * The value that a text stands for in a cell of this type, or a Refusal.
 * @param {Node} node
 * @param {string} text
 */
export function parsed(node, text) {
  const bare = text.trim();
  if (node.kind.startsWith("String")) return text || node.blank;
  if (!bare) return node.blank;
  /** @param {string} wanted */
  const refusal = (wanted) => new Refusal(`“${bare.slice(0, 40)}” is not ${wanted}`);
  if (node.kind === "Number") {
    const number = Number(bare.replaceAll(",", ""));
    if (!NUMBER.test(bare)) throw refusal("a number, such as 1234.5");
    if (Math.abs(number) > Number.MAX_SAFE_INTEGER) throw refusal("small enough to keep exactly");
    return number;
  }
  if (node.kind === "Date") {
    const day = DATE.exec(bare)?.[1];
    if (!day || new Date(day).toJSON()?.slice(0, 10) !== day)
      throw refusal("a date, such as 2025-01-31");
    return bare;
  }
  if (node.kind === "Json") {
    try {
      return JSON.parse(bare);
    } catch {
      throw refusal("JSON; put text in double quotes");
    }
  }
  if (!Object.hasOwn(TRUTHS, bare.toLowerCase())) throw refusal("yes or no");
  return TRUTHS[bare.toLowerCase()];
}

/**
 * How many values a place holds, not counting blanks.
 * @param {Picture} picture
 * @param {Place} place
 * @returns {number}
 */
export function valuesIn(picture, place) {
  const node = picture.typeOf(place);
  if (node.isCell) return Number(picture.cell(place) !== node.blank);
  const isList = node.kind === "List";
  const addresses = isList
    ? picture.rows(place).living.map((row) => [...place.at, row])
    : [place.at];
  const inside = addresses.flatMap((at) => node.children.map(({ id }) => ({ node: id, at })));
  return inside.reduce((sum, each) => sum + valuesIn(picture, each), 0);
}
