// The page's entry point. The part of its address after # says which screen to show.

import { resumeTour } from "../tour/tour.js";
import { fill, h } from "../widgets/dom.js";
import { attempt, button, explained } from "../widgets/notices.js";
import { comparisonScreen } from "./comparison.js";
import { documentScreen } from "./document.js";
import { homeScreen } from "./home.js";
import { sendLeftovers, signIn, tokenFor } from "./session.js";
import { signInScreen } from "./signing-in.js";
import { topBar } from "./top-bar.js";

/** @typedef {{title: string, parts: HTMLElement[], start?: () => void}} Screen */

const CLOSING_MS = 3000;

let showing = new AbortController();

async function route() {
  showing.abort();
  showing = new AbortController();
  const { signal } = showing;
  const [path, query] = location.hash.slice(1).split("?");
  const parameters = new URLSearchParams(query);
  const name = /^\/d\/(\w[\w.-]*(?:\/v\/\w[\w.-]*)*)$/.exec(path)?.[1] ?? "";
  const token = parameters.get("token");
  if (token) {
    history.replaceState(null, "", `#${path}`); // so that it is in no bookmark or screenshot
    await attempt(() => signIn(token, name));
  }
  const screen = await screenFor(name, parameters.get("with"), signal).catch((error) =>
    failureScreen(name, error),
  );
  if (signal.aborted) return;
  document.title = screen.title ? `${screen.title} · Baseline` : "Baseline";
  fill(document.getElementById("screen") ?? document.body, ...screen.parts);
  screen.start?.();
  dispatchEvent(new Event("screen"));
}

/**
 * @param {string} name
 * @param {string | null} other
 * @param {AbortSignal} signal Says when the screen is left.
 * @returns {Promise<Screen>}
 */
async function screenFor(name, other, signal) {
  if (!name) return homeScreen(signal);
  if (!tokenFor(name)) return signInScreen(name);
  return other ? comparisonScreen(name, other, signal) : documentScreen(name, signal);
}

/**
 * @param {string} name
 * @param {any} error
 * @returns {Screen}
 */
function failureScreen(name, error) {
  if (["permission_denied", "revoked", "expired"].includes(error.code)) {
    return signInScreen(name, explained(error));
  }
  const why =
    error.code === "offline"
      ? "The server is out of reach, and this browser has no copy."
      : explained(error);
  const card = h(
    "div",
    { class: "card" },
    h("h2", {}, "This cannot be opened"),
    h("p", {}, why),
    button("Try again", route),
  );
  return { title: name, parts: [topBar(name || "Baseline"), h("main", { class: "page" }, card)] };
}

function installWorker() {
  const address = () => "/worker.js";
  const policy = Reflect.get(window, "trustedTypes")?.createPolicy("worker", {
    createScriptURL: address,
  });
  if (navigator.onLine)
    navigator.serviceWorker?.register(policy?.createScriptURL("") ?? address()).catch(() => {});
}

addEventListener("hashchange", route);
addEventListener("online", () => {
  attempt(sendLeftovers);
  // A tab that has only just closed may still hold its shelf.
  setTimeout(() => attempt(sendLeftovers), CLOSING_MS);
});
await route();
installWorker();
attempt(resumeTour);
attempt(sendLeftovers);
