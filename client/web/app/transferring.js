// Taking differences from one document to another. Each is tried first, to say what it would cost.

import { pathOf } from "../editor/notation.js";
import { isTable, titleOf } from "../editor/values.js";
import { ask, excerpt } from "../widgets/dialog.js";
import { counted } from "../widgets/dom.js";
import { notify } from "../widgets/notices.js";
import { createView } from "./managing.js";

/** @import { Workspace } from "../editor/workspace.js" */

/**
 * How a request names the second document.
 * @param {Workspace} other
 */
export const about = ({ name, replica }) => ({ other: name, token: replica.api.token });

/**
 * @param {Workspace} source
 * @param {Workspace} target
 * @param {import("./comparison.js").Difference} difference
 */
export const transferOne = (source, target, { key }) =>
  carry("transfer", source, target, { keys: [key], dependencies: true });

/**
 * @param {Workspace} source
 * @param {Workspace} target
 * @param {string} [only]
 */
export const transferAll = (source, target, only) => carry("transfer", source, target, { only });

/**
 * @param {Workspace} winner
 * @param {Workspace} other
 * @param {string} [only]
 */
export const sync = (winner, other, only) => carry("sync", winner, other, { only });

/**
 * @param {Workspace} source
 * @param {Workspace} target
 */
export async function saveAsView(source, target) {
  const { script } = await post("query", source, target, {});
  await createView(target.name, script);
}

/**
 * @param {Workspace} source
 * @param {Workspace} target
 */
export function transferIntoFormula(source, target) {
  const tables = source.replica.picture.root.walk().filter((node) => isTable(node) && !node.depth);
  const choices = tables.map(
    (table) => /** @type {[string, string]} */ ([pathOf(table), titleOf(table)]),
  );
  const text = [
    `${target.name} gets a formula that makes these differences on its own data, and stays up to date.`,
  ];
  const fields = {
    formula: { label: "Name of the formula" },
    path: {
      label: "It returns",
      choices: [...choices, /** @type {[string, string]} */ ([".", "The whole document"])],
    },
  };
  return ask({ title: "Transfer into formula", verb: "Add the formula", text, fields }, (answers) =>
    commit("query", source, target, answers),
  );
}

/**
 * @param {"transfer" | "sync"} verb
 * @param {Workspace} source
 * @param {Workspace} target
 * @param {object} fields
 */
async function carry(verb, source, target, fields) {
  const trial = await post(verb, source, target, { ...fields, dry_run: true });
  const { dependencies = [], conflicts, skipped, drops, alters, alterations } = trial;
  const text = [
    ...(dependencies.length
      ? ["It has no meaning without these, which will go along:", excerpt(dependencies)]
      : []),
    ...(alters ? [`It changes ${counted(alters, "value")}:`, excerpt(alterations)] : []),
    drops > 0 && `It discards ${counted(drops, "value")}. They stay in the history.`,
    ...(conflicts.length
      ? [`${source.name} wins these conflicts. What gives way is kept:`, excerpt(conflicts)]
      : []),
    ...(skipped.length ? ["These cannot cross, and stay where they are:", excerpt(skipped)] : []),
  ].filter(Boolean);
  const title = verb === "sync" ? `Sync with ${target.name}` : `Transfer to ${target.name}`;
  const going = dependencies.length ? "Transfer them together" : "Go ahead";
  if (text.length && !(await ask({ title, verb: going, text }))) return;
  const { differences } = await commit(verb, source, target, fields);
  notify(
    differences.length
      ? `Made ${counted(differences.length, "change")}.`
      : "There was nothing to transfer.",
  );
}

/**
 * Makes the request, and lets Ctrl+Z on each side take back what it brought there.
 * @param {string} path
 * @param {Workspace} source
 * @param {Workspace} target
 * @param {object} fields
 */
async function commit(path, source, target, fields) {
  const answer = await post(path, source, target, fields);
  for (const [index, side] of [source, target].entries()) {
    if (answer.made[index].length) side.record(...answer.made[index]);
  }
  return answer;
}

/**
 * @param {string} path
 * @param {Workspace} source
 * @param {Workspace} target
 * @param {object} fields
 */
async function post(path, source, target, fields) {
  await Promise.all([source, target].map(({ replica }) => replica.synced()));
  const { api, author } = source.replica;
  return api.post(path, { ...about(target), author, ...fields });
}
