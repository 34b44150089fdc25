// The guided tour. The visitor does each step in the real interface, on documents of their own.

import { isAdmin, linkTo, recalled, remember } from "../app/session.js";
import { newId } from "../client/index.js";
import { h, paced, refill } from "../widgets/dom.js";
import { attempt, button } from "../widgets/notices.js";
import { Stage } from "./playing.js";
import { PAGES } from "./story.js";

/** @import { Step } from "./playing.js" */

const POINTING_MS = 200;
const GRACE_MS = 700;

/** @type {Tour | null} */
let running = null;

export async function startTour() {
  running?.end();
  running = new Tour(await recording());
  await running.restart(1);
}

export async function resumeTour() {
  const progress = isAdmin() && recalled("tour", null);
  if (!progress) return;
  running = new Tour(await recording());
  await running.resume(progress.name, progress.index);
}

/** @returns {Promise<Step[]>} The first sets the scene, and the last only says goodbye. */
const recording = async () => (await fetch("/web/tour/recording.json")).json();

class Tour {
  #steps;
  #index = 1;
  /** @type {Stage | null} */
  #stage = null;
  #isBusy = false;
  #hasLocated = false;
  /** When the documents were last as the recording has them. */
  #onPath = Date.now();
  #drawn = "";
  #ending = new AbortController();
  #card = h("aside", { class: "tour", "aria-label": "Tour", "aria-live": "polite", tabindex: -1 });
  #check = paced(() => attempt(() => this.#advance()));

  /** @param {Step[]} steps */
  constructor(steps) {
    this.#steps = steps;
    const { signal } = this.#ending;
    addEventListener("screen", () => attempt(() => this.#stage?.discover().then(this.#check)), {
      signal,
    });
    const located = () => {
      this.#hasLocated = true;
      this.#check();
    };
    addEventListener("located", located, { signal });
    const timer = setInterval(() => this.#draw(), POINTING_MS);
    signal.addEventListener("abort", () => clearInterval(timer));
    document.body.append(this.#card);
  }

  get #step() {
    return this.#steps[this.#index];
  }

  /**
   * @param {string} name
   * @param {number} index
   */
  async resume(name, index) {
    this.#stage = new Stage(name, this.#check);
    this.#index = index;
    if (await this.#stage.discover()) this.#check();
    else this.end();
  }

  /**
   * Plays the recording up to a step on new documents, so that nothing the visitor did is lost.
   * @param {number} index
   */
  restart(index) {
    return this.#busy(async () => {
      this.#stage?.close();
      const stage = new Stage(`tour-${newId().slice(0, 4)}`, this.#check);
      this.#stage = stage;
      for (const { meanwhile = [], actions } of this.#steps.slice(0, index)) {
        await stage.play([...meanwhile, ...actions]);
        await stage.settle();
      }
      await this.#begin(index);
      this.#goThere();
    });
  }

  end() {
    this.#ending.abort();
    this.#stage?.replica?.connect();
    this.#stage?.close();
    this.#card.remove();
    this.#point([]);
    remember("tour", null);
  }

  /** @param {number} index */
  async #begin(index) {
    await this.#stage?.play(this.#steps[index].meanwhile ?? []);
    this.#index = index;
    this.#hasLocated = false;
    this.#onPath = Date.now();
    remember("tour", { name: this.#stage?.names.main, index });
  }

  async #advance() {
    const [stage, step] = [this.#stage, this.#step];
    if (this.#isBusy || !stage || step.id === "end" || !stage.matches(step)) return;
    if (step.id === "diff" && !this.#hasLocated) return;
    if (step.id === "offline" && stage.replica?.status !== "offline") return;
    await this.#busy(() => this.#begin(this.#index + 1));
  }

  #fastForward() {
    const stage = this.#stage;
    if (!stage?.matches(this.#steps[this.#index - 1])) return this.restart(this.#index + 1);
    return this.#busy(async () => {
      await stage.settle();
      await stage.play(this.#step.actions);
      await stage.settle();
      await this.#begin(this.#index + 1);
      this.#goThere();
    });
  }

  /** @param {() => Promise<void>} work */
  async #busy(work) {
    this.#isBusy = true;
    try {
      await work();
    } finally {
      this.#isBusy = false;
      this.#draw();
    }
    this.#check();
  }

  #goThere() {
    if (this.#stage) location.hash = PAGES[this.#step.id].screen(this.#stage.names);
  }

  #draw() {
    const [stage, step] = [this.#stage, this.#step];
    if (!stage || this.#isBusy || this.#ending.signal.aborted) return;
    const page = PAGES[step.id];
    const isEnd = step.id === "end";
    // One change reaches the documents a moment apart, which is no wandering.
    if (isEnd || stage.matches(this.#steps[this.#index - 1]) || stage.matches(step))
      this.#onPath = Date.now();
    const hasWandered = Date.now() - this.#onPath > GRACE_MS;
    const screen = page.screen(stage.names);
    const isElsewhere =
      location.hash !== screen &&
      !(screen === linkTo(stage.names.draft) && location.hash.startsWith(`${screen}?`));
    this.#point(hasWandered ? [] : page.pointers);

    const state = `${screen} ${this.#index} ${hasWandered} ${isElsewhere}`;
    if (state === this.#drawn) return;
    this.#drawn = state;
    const last = this.#steps.length - 2;
    const words = h(
      "div",
      { class: "words" },
      h("small", {}, isEnd ? "The end" : `Step ${this.#index} of ${last}`),
      h("h2", {}, page.title),
      h(
        "p",
        {},
        hasWandered
          ? "You have left the path, which is fine. Explore as long as you like."
          : page.text,
      ),
      !hasWandered && h("p", { class: "task" }, page.task),
    );
    const tools = h(
      "div",
      { class: "tools" },
      hasWandered &&
        button("Return to the path", () => this.restart(this.#index), { class: "primary" }),
      !hasWandered &&
        isElsewhere &&
        button("Take me there", () => this.#goThere(), { class: "primary elsewhere" }),
      !isEnd && button("Fast-forward", () => this.#fastForward()),
      button(isEnd ? "Finish" : "Leave the tour", () => this.end(), {
        class: isEnd ? "primary" : "quiet",
      }),
    );
    refill(this.#card, words, tools);
  }

  /** @param {[string, string][]} pointers */
  #point(pointers) {
    const found = pointers.flatMap(([selector, text]) =>
      [...document.querySelectorAll(selector)].filter(
        (element) => element.checkVisibility() && element.textContent?.startsWith(text),
      ),
    );
    const target = document.querySelector("dialog") ? null : found[0];
    for (const old of document.querySelectorAll("[data-pointed]")) {
      if (old !== target) old.removeAttribute("data-pointed");
    }
    target?.setAttribute("data-pointed", "");
  }
}
