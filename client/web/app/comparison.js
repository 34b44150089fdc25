// Two documents, one above the other, with their differences tinted.

import { Marks } from "../editor/marks.js";
import { Pane } from "../editor/pane.js";
import { counted, h, refill, write } from "../widgets/dom.js";
import { menuButton } from "../widgets/menu.js";
import { button, explained } from "../widgets/notices.js";
import { listenToShortcuts } from "./document.js";
import { comparisonOf, hold, linkTo } from "./session.js";
import { statusButton, topBar } from "./top-bar.js";
import {
  about,
  saveAsView,
  sync,
  transferAll,
  transferIntoFormula,
  transferOne,
} from "./transferring.js";

/** @import { Address, Place } from "../client/schema.js" */
/** @import { Workspace } from "../editor/workspace.js" */
/** @import { Entry } from "../widgets/menu.js" */
/** @typedef {{text: string, kind: string, author: string, key: [string, number], places: [string, Address | null][]}} Difference */

const PAUSE_MS = 150;

/**
 * @param {string} name
 * @param {string} otherName
 * @param {AbortSignal} signal
 * @returns {Promise<import("./main.js").Screen>}
 */
export async function comparisonScreen(name, otherName, signal) {
  const [upper, lower] = await Promise.all([name, otherName].map((each) => hold(each, signal)));
  const sides = [new Side(upper, lower, signal), new Side(lower, upper, signal)];
  const note = h("p", { class: "empty", role: "status" });
  let inUse = sides[0];
  /** Ctrl+Z goes to the side that was last selected in, or transferred to. */
  let touched = inUse;
  for (const [side, other] of [sides, sides.toReversed()]) {
    const locate = latestOnly(() => side.locateIn(other));
    side.pane.addEventListener("select", () => {
      inUse = touched = side;
      locate();
    });
    const onDeed = () => {
      touched = side;
    };
    side.pane.workspace.addEventListener("deed", onDeed, { signal });
  }

  const isOwnView = name.startsWith(`${otherName}/`) || otherName.startsWith(`${name}/`);
  const caveat = isOwnView ? "A view has a history of its own, so all of it counts as new." : "";
  let compared = "";
  const compare = latestOnly(async () => {
    const versions = [upper, lower].map(({ replica }) => replica.version).join();
    const statuses = [upper, lower].map(({ replica }) => replica.status);
    // A note that came and went would shift the page under the pointer.
    if (statuses.includes("connecting")) return;
    const isLive = statuses.every((status) => status === "live");
    if (!isLive) {
      compared = "";
      return write(note, "Comparing takes a connection.");
    }
    if (versions === compared || signal.aborted) return;
    try {
      const found = await upper.replica.api.post("diff", about(lower));
      compared = versions;
      sides[0].list(found.left, found.counts[0]);
      sides[1].list(found.right, found.counts[1]);
      write(note, found.left.length + found.right.length ? caveat : "The two are the same.");
      await inUse.locateIn(sides[inUse === sides[0] ? 1 : 0]);
    } catch (error) {
      write(note, explained(error));
    }
  });
  for (const { replica } of [upper, lower]) replica.addEventListener("change", compare, { signal });
  listenToShortcuts(() => touched.pane, signal);

  /** @returns {Entry[]} */
  const syncing = () => [
    { ...upper.online, label: "Everything, both ways", run: () => sync(upper, lower) },
    {
      ...upper.online,
      label: "Data only: each keeps its schema",
      run: () => sync(upper, lower, "data"),
    },
  ];
  const tools = h(
    "nav",
    { class: "tools", "aria-label": "Comparison" },
    h("a", { class: "quiet", href: comparisonOf(otherName, name) }, "Swap"),
    upper.canEdit && lower.canEdit && menuButton("Sync", syncing, { class: "primary" }),
  );
  const main = h("main", { class: "comparison" }, note, ...sides.map(({ element }) => element));
  const start = () => {
    for (const { pane } of sides) pane.draw();
    sides[0].pane.focus();
    compare();
  };
  return { title: `${name} and ${otherName}`, parts: [topBar("Comparing", tools), main], start };
}

class Side {
  #own;
  #other;
  /** @type {Difference[]} */
  #differences = [];
  /** @type {Place[]} What corresponds here to the cursor on the other side. */
  #counterparts = [];
  /** @type {{root: object, differences: Marks<Difference>, counterparts: Marks<true>} | null} */
  #marks = null;
  #list = h("ul", { class: "entries", tabindex: -1 });
  #tally = h("h3");

  /**
   * @param {Workspace} own
   * @param {Workspace} other
   * @param {AbortSignal} signal
   */
  constructor(own, other, signal) {
    this.#own = own;
    this.#other = other;
    this.pane = new Pane(own);
    this.pane.tint = (place) => this.#tint(place);
    this.pane.extras = (place) =>
      this.#marked()
        .differences.at(place)
        .slice(0, 4)
        .map(
          (difference) =>
            this.#mayTransfer(difference) && {
              ...own.online,
              label: `Transfer: ${difference.text}`,
              run: () => transferOne(own, other, difference),
            },
        );
    const title = h(
      "h2",
      {},
      h("a", { href: linkTo(own.name) }, own.name.replaceAll("/v/", " › ")),
    );
    const transferring =
      other.canEdit &&
      menuButton("Transfer", () => this.#entries(), { "aria-label": `Transfer to ${other.name}` });
    const changes = h(
      "div",
      { class: "differences" },
      h("header", {}, this.#tally, transferring),
      this.#list,
    );
    const content = h(
      "div",
      { class: "content" },
      h("header", {}, title, statusButton(own, signal)),
      this.pane.element,
    );
    this.element = h("section", { class: "half", "aria-label": own.name }, content, changes);
    write(this.#tally, "Comparing…");
    signal.addEventListener("abort", () => this.pane.close());
  }

  /**
   * @param {Difference[]} differences
   * @param {number} count There may be more than are listed.
   */
  list(differences, count) {
    this.#differences = differences;
    this.#marks = null;
    write(this.#tally, count ? `${counted(count, "difference")} here` : "Nothing new here");
    const rest =
      count > differences.length &&
      h("li", { class: "empty" }, `and ${count - differences.length} more`);
    refill(this.#list, ...differences.map((difference) => this.#entry(difference)), rest);
    this.pane.refresh();
  }

  /** @param {Side} other */
  async locateIn(other) {
    const { cursor, source } = this.pane;
    const isAskable = cursor && source.picture.shows(cursor) && this.#own.replica.status === "live";
    const fields = cursor && { ...about(other.#own), place: [cursor.node, cursor.at] };
    const answer =
      isAskable && fields && (await this.#own.replica.api.post("locate", fields).catch(() => null));
    /** @type {Place[]} */
    const places = (answer?.places ?? []).map((/** @type {[string, Address]} */ [node, at]) => ({
      node,
      at,
    }));
    this.#outline([]);
    other.#outline(places);
    if (places.length && !other.pane.element.contains(document.activeElement))
      other.pane.show(places[0]);
    if (places.length && cursor?.at.length) dispatchEvent(new Event("located"));
  }

  /** @param {Place[]} places */
  #outline(places) {
    this.#counterparts = places;
    this.#marks = null;
    this.pane.element.classList.toggle("following", places.length > 0);
    this.pane.refresh();
  }

  #marked() {
    const { picture } = this.pane.source;
    if (this.#marks?.root === picture.root) return this.#marks;
    this.#marks = {
      root: picture.root,
      differences: new Marks(picture),
      counterparts: new Marks(picture),
    };
    for (const difference of this.#differences) {
      for (const [node, at] of difference.places) this.#marks.differences.add(node, at, difference);
    }
    for (const { node, at } of this.#counterparts) this.#marks.counterparts.add(node, at, true);
    return this.#marks;
  }

  /** @param {Place} place */
  #tint(place) {
    const { differences, counterparts } = this.#marked();
    const kinds = new Set(differences.at(place).map(({ kind }) => `new-${kind}`));
    const isCounterpart =
      counterparts.at(place).length && this.#counterparts.some(({ node }) => node === place.node);
    return [...kinds, ...(isCounterpart ? ["counterpart"] : [])];
  }

  /** @param {Difference} difference */
  #mayTransfer({ kind }) {
    return kind === "data" ? this.#other.canEdit : this.#other.canDesign;
  }

  /** @param {Difference} difference */
  #entry(difference) {
    const { text, kind, author } = difference;
    const show = () => {
      const [node, at] = difference.places[0] ?? [];
      const place = node && firstPlaceOf(this.pane, node, at);
      if (!place) return;
      this.pane.show(place);
      this.pane.focus();
      this.pane.dispatchEvent(new Event("select"));
    };
    const transfer = () => transferOne(this.#own, this.#other, difference);
    return h(
      "li",
      { class: `new-${kind}` },
      h("div", {}, button(text, show, { class: "link" }), h("small", {}, `${kind} · ${author}`)),
      this.#mayTransfer(difference) &&
        button("Transfer", transfer, { class: "small", "aria-label": `Transfer: ${text}` }),
    );
  }

  /** @returns {Entry[]} */
  #entries() {
    const [own, other] = [this.#own, this.#other];
    const { online, canDesign, isDesigner } = other;
    return [
      canDesign && { ...online, label: "Everything", run: () => transferAll(own, other) },
      { ...online, label: "All data", run: () => transferAll(own, other, "data") },
      canDesign && {
        ...online,
        label: "All schema changes",
        run: () => transferAll(own, other, "schema"),
      },
      "-",
      canDesign && {
        ...online,
        label: "Transfer into formula…",
        run: () => transferIntoFormula(own, other),
      },
      isDesigner && { ...online, label: "Save as view…", run: () => saveAsView(own, other) },
    ];
  }
}

/**
 * @param {Pane} pane
 * @param {string} node
 * @param {Address | null} given Null for any row.
 */
function firstPlaceOf({ source: { picture } }, node, given) {
  /** @type {Address} */
  const at = [];
  const around = picture.nodes.get(node)?.lineage().slice(0, -1) ?? [];
  for (const { id, kind } of around) {
    if (kind === "List") at.push(picture.rows({ node: id, at }).living[0] ?? "");
  }
  const place = { node, at: given ?? at };
  return picture.shows(place) ? place : null;
}

/**
 * Calls that come while it is at work are answered by one more run, shortly after.
 * @param {() => Promise<unknown>} work
 */
function latestOnly(work) {
  let [isBusy, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isBusy) return;
    isBusy = true;
    while (isWanted) {
      isWanted = false;
      await work();
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
    isBusy = false;
  };
}
