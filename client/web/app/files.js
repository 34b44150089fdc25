// Files in and out.

import { pathOf } from "../editor/notation.js";
import { isTable, titleOf } from "../editor/values.js";
import { ask, excerpt, tell } from "../widgets/dialog.js";
import { counted, h } from "../widgets/dom.js";
import { attempt, notify } from "../widgets/notices.js";
import { NAME_HINT, requireFree } from "./managing.js";
import { apiFor, author, linkTo } from "./session.js";

/** @import { Picture } from "../client/index.js" */
/** @import { Workspace } from "../editor/workspace.js" */
/** @import { Field } from "../widgets/dialog.js" */
/** @import { Entry } from "../widgets/menu.js" */
/** @typedef {{name: string, rows: number | null, is_new: boolean, columns: {name: string, remark: string}[]}} Table */
/** @typedef {{id: string | null, tables: Table[], notes: string[], differences: string[], conflicts: string[], drops: number}} Report */

const FORMATS = { xlsx: "Excel workbook", json: "JSON", sqlite: "SQLite database" };

/** @type {Record<string, Field>} What settles a file that could be read in two ways. */
const READING = {
  key: {
    label: "Column that identifies a row",
    hint: "Optional. Later versions of the file are matched by it.",
    isOptional: true,
  },
  null: {
    label: "Text that means “none”",
    hint: "Optional. Such as NULL or n/a.",
    isOptional: true,
  },
  dates: {
    label: "03/04/2025 means",
    choices: [
      ["", "Keep it as text if it is unclear"],
      ["dmy", "3 April"],
      ["mdy", "March 4"],
    ],
  },
  decimal: {
    label: "1,234 means",
    choices: [
      ["", "Keep it as text if it is unclear"],
      [".", "A thousand and more"],
      [",", "One and a bit"],
    ],
  },
};

/** @param {(file: File) => unknown} take */
export function chooseFile(take) {
  const input = h("input", { type: "file" });
  input.addEventListener("change", () => attempt(() => input.files?.[0] && take(input.files[0])));
  input.click();
}

/**
 * @param {HTMLElement} target Is lit up while a file is over the page.
 * @param {(file: File) => unknown} take
 * @param {AbortSignal} signal
 */
export function acceptDrops(target, take, signal) {
  /** @param {DragEvent} event */
  function listener(event) {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    target.classList.toggle("dropping", event.type === "dragover");
    const files = event.type === "drop" ? [...event.dataTransfer.files] : [];
    attempt(async () => {
      for (const file of files) await take(file);
    });
  }
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(type, listener, { signal });
  }
}

/** @param {File} file */
export function importAsDocument(file) {
  const value = stemOf(file)
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[_.-]+/, "");
  const fields = {
    name: { label: "Name of the new document", value, hint: NAME_HINT },
    ...READING,
  };
  return ask(
    { title: `Import ${file.name}`, verb: "Import", fields },
    async ({ name, ...options }) => {
      await requireFree(name);
      const report = await upload(name, file, { ...options, create: "true" });
      location.hash = linkTo(name);
      announce(report);
    },
  );
}

/**
 * @param {Workspace} workspace
 * @param {File} file
 */
export function importInto(workspace, file) {
  const names = workspace.replica.picture.root.children.map(({ name }) => name);
  /** @type {[string, string][]} */
  const choices = [
    ["", "New tables, or edits to a workbook from here"],
    ["*", "A newer version of the tables that it names"],
    ...names.map(
      (name) => /** @type {[string, string]} */ ([`.${name}`, `A newer version of “${name}”`]),
    ),
  ];
  const fields = {
    use: { label: "The file holds", choices, value: names.includes(stemOf(file)) ? "*" : "" },
    ...READING,
  };
  return ask(
    { title: `Import ${file.name}`, verb: "Import", fields },
    async ({ use, ...reading }) => {
      const options = { ...reading, update: use && "true", table: use.slice(1) };
      await workspace.replica.synced();
      const plan = await upload(workspace.name, file, { ...options, dry_run: "true" });
      const title = plan.drops
        ? `This discards ${counted(plan.drops, "value")}`
        : "This will change";
      const text = [excerpt(plan.differences, 12), excerpt(plan.notes)];
      if (plan.differences.length && !(await ask({ title, verb: "Go ahead", text }))) return false;
      const report = await upload(workspace.name, file, options);
      workspace.record(report.id);
      return announce(report);
    },
  );
}

/**
 * @param {string} name
 * @param {Picture} [picture] With it, each table can be had as CSV.
 * @param {string} [at] A past version.
 * @returns {Entry[]}
 */
export function exportEntries(name, picture, at = "") {
  const stem = name.replaceAll("/v/", "-");
  const tables = picture?.root.walk().filter((node) => isTable(node) && !node.depth) ?? [];
  return [
    ...Object.entries(FORMATS).map(([format, label]) => ({
      label,
      run: () => download(name, stem, { format, at }),
    })),
    "-",
    ...tables.map((table) => ({
      label: `“${titleOf(table)}” as CSV`,
      run: () => download(name, titleOf(table), { format: "csv", path: pathOf(table), at }),
    })),
  ];
}

/**
 * @param {string} name
 * @param {string} stem
 * @param {Record<string, string>} query
 */
async function download(name, stem, query) {
  const response = await apiFor(name).fetch("GET", "export", query);
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: `${stem}.${query.format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {string} name
 * @param {File} file
 * @param {Record<string, string>} options Blank ones are left out.
 * @returns {Promise<Report>}
 */
async function upload(name, file, options) {
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value));
  const query = { ...given, name: file.name, author: author() };
  return (await apiFor(name).fetch("POST", "import", query, file)).json();
}

/** @param {Report} report */
function announce({ id, tables, notes, conflicts }) {
  const added = tables.filter((table) => table.is_new);
  const rows = added.reduce((sum, table) => sum + (table.rows ?? 0), 0);
  const headline = added.length
    ? `Imported ${counted(rows, "row")}`
    : id
      ? "Updated"
      : "The document has all of it already";
  const doubts = added.flatMap(({ columns }) =>
    columns.filter(({ remark }) => remark.includes("since")),
  );
  const remarks = [
    ...conflicts,
    ...notes,
    ...doubts.map(({ name, remark }) => `${name}: ${remark}`),
  ];
  if (remarks.length) tell(headline, excerpt(remarks, 20));
  else notify(`${headline}.`);
}

/** @param {File} file */
const stemOf = (file) => file.name.replace(/\.[^.]*$/, "");
