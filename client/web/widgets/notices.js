// Short messages at the foot of the screen, and buttons whose failures end up there.

import { capitalised, h } from "./dom.js";

/** @import { Child } from "./dom.js" */

const SHOWN_MS = { news: 4000, failure: 10_000 };
const UNNOTICED_MS = 1000;

/**
 * @param {string} text
 * @param {keyof typeof SHOWN_MS} kind
 */
export function notify(text, kind = "news") {
  const notice = h("p", { class: `notice ${kind}` }, text);
  show(notice);
  setTimeout(() => notice.remove(), SHOWN_MS[kind]);
}

/**
 * Says that something is under way, if it takes long.
 * @template Result
 * @param {Promise<Result>} work
 */
export function announced(work) {
  const notice = h("p", { class: "notice news" }, "Working…");
  const timer = setTimeout(() => show(notice), UNNOTICED_MS);
  return work.finally(() => {
    clearTimeout(timer);
    notice.remove();
  });
}

/** @param {HTMLElement} notice */
const show = (notice) => document.getElementById("notices")?.replaceChildren(notice);

/** A mistake in what someone has entered. */
export class Refusal extends Error {
  code = "refused";
}

/**
 * An error without a code is a bug, and goes to the console too.
 * @param {any} error
 */
export function explained(error) {
  if (!error?.code) reportError(error);
  return capitalised(`${error?.message ?? error}`.replace(/[^.?]$/, "$&."));
}

/** @param {() => unknown} action */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    notify(explained(error), "failure");
  }
}

/**
 * It takes no second press while its action is under way.
 * @param {Child} label
 * @param {(button: HTMLButtonElement) => unknown} action
 * @param {Record<string, any>} attributes
 */
export function button(label, action, attributes = {}) {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    await attempt(() => action(element));
    element.ariaBusy = null;
  });
  return element;
}
