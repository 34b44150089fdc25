// The schema operations on one field, in plain words.

import { ask } from "../widgets/dialog.js";
import { pathInside, pathOf, quoted } from "./notation.js";
import { relationEntries } from "./relations.js";
import { isTable, TYPE_NAMES, titleOf } from "./values.js";

/** @import { Picture } from "../client/index.js" */
/** @import { Node } from "../client/schema.js" */
/** @import { Field } from "../widgets/dialog.js" */
/** @import { Entry } from "../widgets/menu.js" */
/** @import { Pane } from "./pane.js" */
/** @import { Workspace } from "./workspace.js" */

const FORMULA_HINT = "Such as: quantity * price, or sum(.orders.*.quantity)";

/**
 * Makes menu items that run statements, at once or after asking for what they need.
 * @param {Workspace} workspace
 */
export function itemsFor(workspace) {
  const { root } = workspace.replica.picture;
  return {
    /**
     * @param {string} label
     * @param {...string} statements
     */
    now: (label, ...statements) => ({
      ...workspace.online,
      label,
      run: () => workspace.run(root, ...statements),
    }),
    /**
     * @template {string} Name
     * @param {string} title
     * @param {string} verb
     * @param {Record<Name, Field>} fields
     * @param {(answers: Record<Name, any>) => string | (string | false)[]} script
     */
    asking: (title, verb, fields, script) => ({
      ...workspace.online,
      label: `${title}…`,
      run: () =>
        ask({ title, verb, fields }, (answers) => workspace.run(root, ...[script(answers)].flat())),
    }),
  };
}

/**
 * @param {Pane} pane
 * @param {Node} field
 * @returns {Entry[]}
 */
export function fieldEntries(pane, field) {
  const { now, asking } = itemsFor(pane.workspace);
  const record = field.parent?.kind === "Record" ? field.parent : null;
  const [path, name] = [pathOf(field), quoted(field.name)];
  const siblings = record?.children ?? [];
  const index = siblings.indexOf(field);
  const [earlier, later] = pane.sheet.isTable ? ["left", "right"] : ["up", "down"];
  /**
   * @param {string} label
   * @param {number} before
   */
  const shift = (label, before) => ({
    ...pane.workspace.online,
    label,
    run: () => moveField(pane.workspace, field, siblings.slice(before)),
  });
  const isGrouped = record?.name && pane.sheet.isTable;
  return [
    record &&
      asking(
        "Rename",
        "Rename",
        { to: { label: "Name", value: field.name } },
        ({ to }) => `${path} Rename ${quoted(to)}`,
      ),
    ...typeEntries(pane, field),
    !field.target &&
      field.kind !== "Formula" &&
      !isTable(field) &&
      now("Allow several values", `${path} ListOf`),
    field.kind === "List" &&
      now(
        isTable(field) ? "Keep only the first row" : "Keep only the first value",
        `${path} IntoFirst`,
      ),
    ...relationEntries(pane, field),
    {
      label: "Text",
      items: record && field.kind.startsWith("String") ? textEntries(pane, field) : [],
    },
    { label: "Group", items: groupEntries(pane, field) },
    {
      label: "Arrange",
      items: record
        ? [
            {
              ...pane.workspace.online,
              label: "Add one before this…",
              run: () => addField(pane, record, field),
            },
            index > 0 && shift(`Move ${earlier}`, index - 1),
            index < siblings.length - 1 && shift(`Move ${later}`, index + 2),
            asking(
              "Duplicate",
              "Duplicate",
              { copy: { label: "Name of the copy", value: `${field.name} copy` } },
              ({ copy }) => [
                `${pathOf(record)} Append ${quoted(copy)}`,
                `${path} Copy ${pathInside(record, copy)}`,
              ],
            ),
          ]
        : [],
    },
    isGrouped ? { label: `The group “${record.name}”`, items: fieldEntries(pane, record) } : null,
    "-",
    record && now(`Delete “${field.name}”`, `${pathOf(record)} Delete ${name}`),
  ];
}

/**
 * @param {Pane} pane
 * @param {Node} record
 * @param {Node} [before]
 */
export function addField({ workspace, source }, record, before) {
  const fields = {
    name: { label: "Name" },
    ...typeFields(source.picture, record.depth ? "String" : NEW_TABLE),
  };
  const title = record.depth ? "Add a column" : "Add a field or a table";
  return ask({ title, verb: "Add", fields }, (answers) => {
    const name = quoted(answers.name);
    const adding = before ? `Insert ${name} before ${quoted(before.name)}` : `Append ${name}`;
    return workspace.run(record, `${pathOf(record)} ${adding} as ${typeText(answers)}`);
  });
}

/**
 * @param {Workspace} workspace
 * @param {Node} field
 * @param {Node[]} following What is to come after it. Fields of other records do not count.
 */
export function moveField(workspace, field, following) {
  const record = field.parent;
  const next = following.flatMap((node) => node.lineage()).find(({ parent }) => parent === record);
  if (record?.kind !== "Record" || next === field) return false;
  const where = next ? `before ${quoted(next.name)}` : "last";
  return workspace.run(record, `${pathOf(record)} Reorder ${quoted(field.name)} ${where}`);
}

const NEW_TABLE = "List {name: String}";

/**
 * @param {Picture} picture
 * @param {string} kind Link or Links.
 * @returns {[string, string][]}
 */
function linkChoices(picture, kind) {
  const tables = [...picture.nodes.values()].filter(isTable);
  return tables.map((table) => [`${kind} ${pathOf(table)}`, `${kind} to ${titleOf(table)}`]);
}

/**
 * @param {Picture} picture
 * @param {string} value
 * @returns {{type: Field, formula: Field}}
 */
function typeFields(picture, value) {
  /** @type {[string, string][]} */
  const choices = [
    ...Object.entries(TYPE_NAMES),
    [NEW_TABLE, "Table"],
    ["List String", "Several texts"],
    ["{}", "Group"],
    ...linkChoices(picture, "Link"),
    ...linkChoices(picture, "Links"),
  ];
  return {
    type: { label: "Holds", choices, value },
    formula: { label: "Or is computed as", hint: FORMULA_HINT, isOptional: true },
  };
}

/** @param {{type: string, formula: string}} answers */
const typeText = ({ type, formula }) => (formula.trim() ? `Formula(return ${formula})` : type);

/**
 * @param {Pane} pane
 * @param {Node} field
 * @returns {Entry[]}
 */
function typeEntries({ workspace, source }, field) {
  const { asking } = itemsFor(workspace);
  const path = pathOf(field);
  const converting = {
    type: {
      label: "Convert its values to",
      value: field.kind,
      choices: [...Object.entries(TYPE_NAMES), ...linkChoices(source.picture, "Link")],
    },
    using: {
      label: "By this expression",
      hint: 'Optional. Such as: it == "done"',
      isOptional: true,
    },
    back: {
      label: "And back by this one",
      hint: "For edits that go to copies and views with the old type.",
      isOptional: true,
    },
  };
  const editFormula = async () => {
    const { schema } = await workspace.replica.api.get("schema", { path });
    const text = { label: "Formula", value: schema.slice("Formula(".length, -1), lines: 4 };
    return asking(
      "Edit the formula",
      "Save",
      { text },
      (answers) => `${path} Define Formula(${answers.text}\n)`,
    ).run();
  };
  return [
    field.isCell &&
      asking("Change the type", "Convert", converting, ({ type, using, back }) => {
        const mapping = using.trim() ? ` using (${using}) back (${back.trim() || "it"})` : "";
        return `${path} Convert ${type}${mapping}`;
      }),
    field.kind === "Formula" && {
      ...workspace.online,
      label: "Edit the formula…",
      run: editFormula,
    },
    asking(
      "Start afresh as another type",
      "Replace",
      typeFields(source.picture, "String"),
      (answers) => `${path} Define ${typeText(answers)}`,
    ),
  ];
}

/**
 * @param {Pane} pane
 * @param {Node} field
 * @returns {Entry[]}
 */
function textEntries({ workspace }, field) {
  const { asking } = itemsFor(workspace);
  const path = pathOf(field);
  const separator = { label: "Separator", value: " " };
  const others = (field.parent?.children ?? []).filter(
    (each) => each !== field && each.kind.startsWith("String"),
  );
  const pattern = {
    label: "Regular expression",
    hint: "What its first brackets match is copied. Such as: (\\d{5})",
  };
  const into = { label: "Name of the new column" };
  return [
    asking(
      "Cut in two",
      "Cut",
      { separator, into },
      (answers) => `${path} Cut ${quoted(answers.separator)} into ${quoted(answers.into)}`,
    ),
    others.length > 0 &&
      asking(
        "Join with another column",
        "Join",
        { other: { label: "Column", choices: namesOf(others) }, separator },
        (answers) => `${path} Glue ${quoted(answers.separator)} with ${quoted(answers.other)}`,
      ),
    asking(
      "Copy out a part by a pattern",
      "Copy",
      { pattern, into },
      (answers) => `${path} Match ${quoted(answers.pattern)} into ${quoted(answers.into)}`,
    ),
  ];
}

/**
 * @param {Pane} pane
 * @param {Node} field
 * @returns {Entry[]}
 */
function groupEntries({ workspace, sheet }, field) {
  const { now, asking } = itemsFor(workspace);
  const { parent, name } = field;
  const path = pathOf(field);
  const related = sheet.element
    .walk()
    .filter(
      (group) =>
        group.kind === "Record" &&
        group.depth === field.depth &&
        group !== parent &&
        !group.lineage().includes(field) &&
        (field.lineage().includes(group) || (parent && group.lineage().includes(parent))),
    );
  return [
    asking(
      "Put in a new group",
      "Group",
      { group: { label: name ? "Name of the group" : "Name of its field" } },
      ({ group }) =>
        name
          ? [`${path} RecordOf ${quoted(name)}`, `${path} Rename ${quoted(group)}`]
          : `${path} RecordOf ${quoted(group)}`,
    ),
    ...(name ? related : []).map((group) =>
      now(
        field.lineage().includes(group)
          ? `Move out to “${titleOf(group)}”`
          : `Move into “${group.name}”`,
        `${pathOf(group)} Append ${quoted(name)}`,
        `${path} Move ${pathInside(group, name)}`,
      ),
    ),
    parent?.parent && name
      ? now(`Keep only this of “${titleOf(parent)}”`, `${pathOf(parent)} IntoField ${quoted(name)}`)
      : null,
  ];
}

/**
 * @param {Node[]} nodes
 * @returns {[string, string][]}
 */
export const namesOf = (nodes) => nodes.map(({ name }) => [name, name]);
