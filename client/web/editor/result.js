// A formula's definition and its whole result.

import { tell } from "../widgets/dialog.js";
import { counted, h } from "../widgets/dom.js";
import { pathOf } from "./notation.js";
import { isFailure, resultText, titleOf } from "./values.js";

/** @import { Place } from "../client/schema.js" */
/** @import { Pane } from "./pane.js" */

const MOST_ROWS = 200;

/**
 * @param {Pane} pane
 * @param {Place} place
 */
export async function showResult({ source, workspace, isLive }, place) {
  const node = source.picture.typeOf(place);
  const canAsk = isLive && workspace.replica.status === "live";
  const type = canAsk && (await workspace.replica.api.get("schema", { path: pathOf(node) }));
  const definition = type && h("pre", {}, type.schema);
  const result = h(
    "div",
    { class: "result", tabindex: 0, role: "group", "aria-label": "Result" },
    drawn(source.computed(place)),
  );
  tell(titleOf(node), definition, result);
}

/**
 * @param {any} value
 * @returns {HTMLElement}
 */
function drawn(value) {
  if (!value || typeof value !== "object" || isFailure(value))
    return h("span", {}, resultText(value));
  if (!Array.isArray(value)) {
    const entries = Object.entries(value).flatMap(([name, inner]) => [
      h("dt", {}, name),
      h("dd", {}, drawn(inner)),
    ]);
    return h("dl", {}, ...entries);
  }
  /** @type {Record<string, any>[]} */
  const rows = value
    .slice(0, MOST_ROWS)
    .map((row) => (row?.constructor === Object ? row : { value: row }));
  const names = Object.keys(rows[0] ?? {});
  const cut = value.length > rows.length ? `The first ${rows.length} of ` : "";
  return h(
    "table",
    {},
    h("caption", {}, cut + counted(value.length, "row")),
    h("tr", {}, ...names.map((name) => h("th", {}, name))),
    ...rows.map((row) => h("tr", {}, ...names.map((name) => h("td", {}, resultText(row[name]))))),
  );
}
