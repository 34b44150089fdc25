// The schema operations that move data between tables, in plain words.

import { pathInside, pathOf, quoted } from "./notation.js";
import { itemsFor, namesOf } from "./reshapings.js";
import { isTable, titleOf } from "./values.js";

/** @import { Node } from "../client/schema.js" */
/** @import { Field } from "../widgets/dialog.js" */
/** @import { Entry } from "../widgets/menu.js" */
/** @import { Pane } from "./pane.js" */

/**
 * @param {Pane} pane
 * @param {Node} field
 * @returns {Entry[]}
 */
export function relationEntries(pane, field) {
  const { now, asking } = itemsFor(pane.workspace);
  const { nodes } = pane.source.picture;
  const path = pathOf(field);
  const list = field.lineage().findLast((node) => node !== field && node.kind === "List");
  const home = list?.parent?.kind === "Record" ? list.parent : null;
  const linked = nodes.get(field.target ?? "");
  const theirs = linked?.children[0].children ?? [];
  const links = (field.parent?.children ?? []).filter(
    (each) => each !== field && each.kind === "Link",
  );
  const keeping = { label: "Keep the linked table too", value: true };
  return [
    home && field.name && field.kind !== "List" ? splitting(pane, field, home) : null,
    home &&
      field.kind === "List" &&
      asking(
        "Move to its own table",
        "Move",
        { table: { label: "Name of the new table", value: titleOf(field) } },
        ({ table }) => [
          `${pathOf(home)} Append ${quoted(table)}`,
          `${path} Extract ${pathInside(home, table)}`,
        ],
      ),
    linked &&
      asking(
        "Bring the linked rows in here",
        "Bring in",
        { keeping },
        (answers) => `${path} Join${answers.keeping ? " keeping" : ""}`,
      ),
    linked &&
      field.kind === "Link" &&
      theirs.length > 0 &&
      asking(
        `Take a column from “${titleOf(linked)}”`,
        "Take",
        { column: { label: "Column", choices: namesOf(theirs) } },
        ({ column }) => `${pathInside(linked.children[0], column)} Pull ${path}`,
      ),
    {
      label: "Move to a linked table",
      items: links.map((link) => now(`Along “${link.name}”`, `${path} Push ${pathOf(link)}`)),
    },
  ];
}

/**
 * @param {Pane} pane
 * @param {Node} table
 * @returns {Entry[]}
 */
export function tableEntries({ workspace, source }, table) {
  const { now } = itemsFor(workspace);
  const others = [...source.picture.nodes.values()].filter(
    (other) => other !== table && isTable(other) && isTable(table) && other.depth === table.depth,
  );
  return [
    now("Merge duplicate rows", `${pathOf(table)} Dedupe`),
    {
      label: "Append to another table",
      items: others.map((other) => now(titleOf(other), `${pathOf(table)} Union ${pathOf(other)}`)),
    },
  ];
}

/**
 * @param {Pane} pane
 * @param {Node} field
 * @param {Node} home The record that the new table goes in.
 */
function splitting({ workspace, range, sheet }, field, home) {
  const siblings = field.parent?.children ?? [];
  const others = siblings.filter((each) => each !== field);
  const selected = range && sheet.isTable ? sheet.fields.slice(range.left, range.right + 1) : [];
  /** @type {Record<string, Field>} */
  const fields = {
    table: { label: "Name of the new table" },
    link: {
      label: "Name of the link to it",
      hint: "By default, the table's name without its s.",
      isOptional: true,
    },
    ...Object.fromEntries(
      others.map((each) => [
        `take ${each.id}`,
        { label: `Take “${each.name}” along`, value: selected.includes(each) },
      ]),
    ),
    dedupe: { label: "Merge the rows that are then the same", value: true },
  };
  return itemsFor(workspace).asking("Move to its own table", "Move", fields, (answers) => {
    const [path, table] = [pathOf(field), pathInside(home, answers.table)];
    const taken = siblings.filter((each) => each === field || answers[`take ${each.id}`]);
    const link = answers.link || answers.table.replace(/(?<=.)s$/, "");
    return [
      `${pathOf(home)} Append ${quoted(answers.table)}`,
      `${path} Split ${table} taking ${taken.map(({ name }) => quoted(name)).join(", ")}`,
      link !== field.name && `${path} Rename ${quoted(link)}`,
      answers.dedupe && `${table} Dedupe`,
    ];
  });
}
