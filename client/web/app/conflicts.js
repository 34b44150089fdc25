// The sidebar of what gave way: conflicts, and changes that the server refused.

import { labelOf, titleOf } from "../editor/values.js";
import { capitalised, h, paced, refill } from "../widgets/dom.js";
import { button } from "../widgets/notices.js";
import { Standings } from "./standings.js";

/** @import { Picture } from "../client/index.js" */
/** @import { SetAside } from "../client/outbox.js" */
/** @import { Conflict } from "../client/picture.js" */
/** @import { Place } from "../client/schema.js" */
/** @import { Workspace } from "../editor/workspace.js" */
/** @import { Standing } from "./standings.js" */

const MOST_LISTED = 200;

/**
 * @param {Workspace} workspace
 * @param {AbortSignal} signal
 * @param {(place: Place) => void} goTo
 */
export function conflictsPanel(workspace, signal, goTo) {
  const { replica } = workspace;
  const list = h("ul", { class: "entries", tabindex: -1 });
  const standings = new Standings(replica, paced(draw));
  let drawn = "";

  /**
   * @param {Conflict} conflict
   * @param {Standing} standing
   */
  function entry(conflict, { kept, since, place }) {
    const { id, losses, script, winner, loser, kind } = conflict;
    const { picture } = replica;
    const heading = place
      ? button(nameOf(picture, place), () => goTo(place), { class: "link" })
      : h("b", {}, conflict.path);
    const lost = losses.length ? losses.map(({ value }) => textOf(value)).join(", ") : script;
    const hasKept = since !== "removed" && (kind === "overwritten" || kept !== null);
    const keep = () => workspace.edit([["resolve", id, true]]);
    const bringBack = async () => {
      const answer = await replica.request("resolve", { conflict: id, bring_back: true });
      workspace.record(answer.id);
    };
    return h(
      "li",
      {},
      heading,
      h("p", { class: "effect" }, `${capitalised(conflict.message)}.`),
      side(
        since ? `Stands, ${since} since` : `Stands${winner && `, from ${winner}`}`,
        hasKept ? textOf(kept) : "(removed)",
        workspace.canEdit && button("Keep", keep, { class: "small" }),
      ),
      lost &&
        side(
          `Gave way${loser && `, from ${loser}`}`,
          lost,
          workspace.canEdit && button("Bring back", bringBack, { class: "small" }),
        ),
    );
  }

  /** @param {SetAside} aside */
  function refusal({ change, reason }) {
    const values = change.ops.flatMap(([verb, ...rest]) => {
      if (verb === "write") return [rest[2]];
      return verb === "fill" ? Object.values(rest[1]).flat() : [];
    });
    const what = values.map(textOf).join(", ") || change.ops.map(([verb]) => verb).join(", ");
    const dismiss = button("Dismiss", () => replica.dismiss(change.id), { class: "small" });
    return h(
      "li",
      {},
      h("b", {}, "Your change was not accepted"),
      h("p", { class: "effect" }, capitalised(reason)),
      side("You entered", what, dismiss),
    );
  }

  function draw() {
    const conflicts = replica.picture.conflicts.slice(0, MOST_LISTED);
    const now = standings.of(conflicts);
    const all = JSON.stringify([
      conflicts.map(({ id }) => id),
      now.map((each) => [each, each.place && nameOf(replica.picture, each.place)]),
      replica.setAside.map(({ change }) => change.id),
    ]);
    if (all === drawn) return;
    drawn = all;
    const entries = [
      ...replica.setAside.map(refusal),
      ...conflicts.map((conflict, index) => entry(conflict, now[index])),
    ];
    refill(list, ...(entries.length ? entries : [h("li", { class: "empty" }, "There are none.")]));
  }

  replica.addEventListener("change", paced(draw), { signal });
  draw();
  return h("div", { class: "panel" }, list);
}

/**
 * @param {string} label
 * @param {string} value
 * @param {HTMLElement | false} action
 */
const side = (label, value, action) =>
  h(
    "div",
    { class: "side" },
    h("div", {}, h("small", {}, label), h("span", { class: "value" }, value)),
    action,
  );

/** @param {any} value */
function textOf(value) {
  if (value === null || value === "") return "(blank)";
  return typeof value === "string" ? value : JSON.stringify(value);
}

/**
 * @param {Picture} picture
 * @param {Place} place
 */
function nameOf(picture, place) {
  const lineage = picture.typeOf(place).lineage();
  const steps = lineage.slice(1).flatMap((node) => {
    if (node.name) return [node.name];
    return node.kind === "Record"
      ? [labelOf(picture, { node: node.id, at: place.at.slice(0, node.depth) })]
      : [];
  });
  return steps.join(" › ") || titleOf(picture.root);
}
