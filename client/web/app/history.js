// The sidebar that says who did what.

import { h, refill, write } from "../widgets/dom.js";
import { button, explained } from "../widgets/notices.js";

/** @import { Workspace } from "../editor/workspace.js" */
/**
 * @typedef {object} Told A change, as the server describes it.
 * @property {string} id
 * @property {string} version
 * @property {string} author
 * @property {number} time
 * @property {string} message
 * @property {string | null} undoes
 * @property {boolean} closes_transfer
 * @property {string} kind
 * @property {string[]} differences
 * @property {boolean} more
 */

const PAGE = 50;
const PAUSE_MS = 300;
const OFFLINE = "The history is on the server, so it shows no more until you are back.";

/** @param {number} time */
export function when(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: isToday ? undefined : "medium", timeStyle: "short" });
}

/** @param {Told} change */
const numberOf = ({ version }) => Number.parseInt(version, 10);

/**
 * @param {Workspace} workspace
 * @param {AbortSignal} signal
 * @param {(change: Told) => unknown} lookBack
 */
export function historyPanel(workspace, signal, lookBack) {
  const { replica } = workspace;
  const [list, note] = [h("ol", { class: "entries", tabindex: -1 }), h("p", { class: "empty" })];
  const earlier = button(
    "Show earlier changes",
    () => load(numberOf(changes[changes.length - 1]) - 1, PAGE),
    { hidden: true },
  );
  /** @type {Told[]} The newest first. */
  let changes = [];
  let isLoading = false;
  let isDoubtful = false;

  /**
   * @param {number} before
   * @param {number} limit
   */
  async function load(before, limit) {
    const page = await replica.api.get("history", { before: `${before}`, limit: `${limit}` });
    const all = new Map([...changes, ...page.changes].map((change) => [numberOf(change), change]));
    changes = [...all.values()].sort((a, b) => numberOf(b) - numberOf(a));
    // After more than a page of news there is a gap, beyond which the rest has to be asked for again.
    changes = changes.filter((change, index) => numberOf(change) === numberOf(changes[0]) - index);
    refill(list, ...changes.map(entry));
    earlier.hidden = !changes.length || numberOf(changes[changes.length - 1]) === 1;
  }

  async function follow() {
    // The server may come back with another log, from a backup.
    if (replica.status !== "live") isDoubtful = true;
    else if (isDoubtful && !isLoading) [changes, isDoubtful] = [[], false];
    const missing = replica.version[0] - (changes.length && numberOf(changes[0]));
    if (replica.status !== "live") write(note, OFFLINE);
    else write(note, missing > 0 && !changes.length ? "Loading…" : "");
    if (isLoading || missing <= 0 || replica.status !== "live" || signal.aborted) return;
    isLoading = true;
    try {
      await load(replica.version[0], Math.min(missing, PAGE));
      write(note, "");
      setTimeout(follow, PAUSE_MS);
    } catch (error) {
      write(note, explained(error));
    }
    setTimeout(() => {
      isLoading = false;
    }, PAUSE_MS / 2);
  }

  /** @param {Told} change */
  function entry(change) {
    const { author, message, differences, kind } = change;
    const mayUndo =
      (differences.length > 0 || change.closes_transfer) &&
      (kind === "data" ? workspace.canEdit : workspace.canDesign);
    const verb = change.closes_transfer ? "Undo the transfer" : "Undo";
    const lines = [...differences, ...(change.more ? ["and more"] : [])];
    const subject = `the change by ${author}: ${message || differences[0]}`;
    const byline = h("time", { datetime: new Date(change.time).toISOString() }, when(change.time));
    return h(
      "li",
      {},
      h(
        "div",
        { class: "byline" },
        h("b", {}, author),
        byline,
        kind === "schema" && h("span", { class: "tag" }, "schema"),
      ),
      (message || !lines.length) &&
        h("p", {}, change.undoes ? "Undid a change" : message || "No visible effect"),
      ...lines.map((line) => h("p", { class: "effect" }, line)),
      h(
        "div",
        { class: "tools" },
        button("View", () => lookBack(change), {
          class: "small",
          "aria-label": `View after ${subject}`,
        }),
        mayUndo &&
          button(verb, () => workspace.perform("undo", { change: change.id }), {
            class: "small",
            "aria-label": `${verb}${change.closes_transfer ? ":" : ""} ${subject}`,
          }),
      ),
    );
  }

  replica.addEventListener("change", follow, { signal });
  follow();
  return h("div", { class: "panel" }, note, list, earlier);
}
