// The document, and the edits that both servers are sent.

import { createHash } from "node:crypto";

export const ROWS = Array.from({ length: 1000 }, (_, n) => `r${n}`);
export const TEXTS = ["s0", "s1", "s2", "s3"];
export const NUMBERS = ["n0", "n1", "n2", "n3"];
export const COLUMNS = [...TEXTS, ...NUMBERS];

const MARK = Buffer.from("edit#");
const DIGITS = 6;

export function firstTable() {
  const cell = (column, n) => [column, TEXTS.includes(column) ? `${column} of ${n}` : n];
  const cells = (n) => Object.fromEntries(COLUMNS.map((column) => cell(column, n)));
  return Object.fromEntries(ROWS.map((row, n) => [row, cells(n)]));
}

/** Each writer has rows of its own, so the outcome does not depend on the order of arrival. */
export function editsOf(writer, writers, count) {
  const own = ROWS.filter((_, n) => n % writers === writer);
  return Array.from({ length: count }, (_, n) => {
    const number = writer * count + n;
    return {
      number,
      row: own[(n * 7) % own.length],
      column: TEXTS[Math.floor(n / own.length) % TEXTS.length],
      value: `${MARK}${String(number).padStart(DIGITS, "0")}`,
    };
  });
}

/** As `editsOf`, but all writers have all rows, in an order that looks random and is fixed. */
export function rivalEditsOf(writer, writers, count) {
  return editsOf(writer, writers, count).map((edit) => {
    const draw = createHash("sha256").update(edit.value).digest().readUInt32BE();
    const column = TEXTS[Math.floor(draw / ROWS.length) % TEXTS.length];
    return { ...edit, row: ROWS[draw % ROWS.length], column };
  });
}

/** Finds edits by their values, which both protocols carry as they are. So no client decodes. */
export function forEachEdit(frame, visit) {
  for (let at = frame.indexOf(MARK); at >= 0; at = frame.indexOf(MARK, at)) {
    at += MARK.length;
    visit(Number(frame.latin1Slice(at, at + DIGITS)));
  }
}
