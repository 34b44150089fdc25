// The bar across the top of every screen.

import { leftovers } from "../client/index.js";
import { SHORTCUTS } from "../editor/keys.js";
import { ask, tell } from "../widgets/dialog.js";
import { counted, fill, h, paced, set, write } from "../widgets/dom.js";
import { menuButton } from "../widgets/menu.js";
import { author, dropToken, rename, signIn, signOut } from "./session.js";

/** @import { Replica } from "../client/index.js" */
/** @import { Workspace } from "../editor/workspace.js" */
/** @import { Child } from "../widgets/dom.js" */
/** @import { Entry } from "../widgets/menu.js" */

/**
 * @param {string} title
 * @param {...Child} parts
 */
export function topBar(title, ...parts) {
  const icon = h("img", { src: "/web/icon.svg", alt: "", width: 26, height: 26 });
  const home = h("a", { href: "#/", class: "home", "aria-label": "All documents" }, icon);
  return h("header", { class: "top" }, home, h("h1", {}, title.replaceAll("/v/", " › ")), ...parts);
}

/** @returns {Entry[]} */
export function personalEntries() {
  const naming = {
    title: "Your name",
    verb: "Save",
    fields: { name: { label: "As the others see it", value: author() } },
  };
  const keys = SHORTCUTS.flatMap(([chord, effect]) => [h("dt", {}, chord), h("dd", {}, effect)]);
  return [
    { label: "Your name…", note: author(), run: () => ask(naming, ({ name }) => rename(name)) },
    {
      label: "Keyboard shortcuts",
      run: () => tell("Keyboard shortcuts", h("dl", { class: "shortcuts" }, ...keys)),
    },
    { label: "Sign out…", run: leave },
  ];
}

async function leave() {
  const unsent = new Set((await leftovers()).map(({ url }) => url)).size;
  const warning =
    unsent > 0 && `Changes to ${counted(unsent, "document")} have not been sent, and will be lost.`;
  const text = ["This browser will forget its tokens and its copies of documents.", warning];
  await ask({ title: "Sign out", verb: "Sign out", text, isDestructive: unsent > 0 }, signOut);
}

/**
 * Says whether a document is live, and is the way to take it offline and back.
 * @param {Workspace} workspace
 * @param {AbortSignal} signal
 */
export function statusButton({ name, replica }, signal) {
  const renewing = () =>
    ask(
      {
        title: "Sign in again",
        verb: "Sign in",
        text: ["Your unsent changes are kept."],
        fields: { token: { label: "Token, or a link with one" } },
      },
      async (answers) => {
        const token =
          new URLSearchParams(answers.token.split("?")[1]).get("token") ?? answers.token.trim();
        dropToken(name);
        await signIn(token, name);
      },
    );
  const element = menuButton("Connection", () => [
    Boolean(replica.problem) && { label: replica.problem, isDisabled: true },
    replica.status === "signed out" && { label: "Sign in again…", run: renewing },
    replica.status === "live"
      ? { label: "Work offline", run: () => replica.disconnect() }
      : { label: replica.isPaused ? "Go back online" : "Try now", run: () => replica.connect() },
  ]);
  const draw = () => {
    write(element, statusText(replica));
    set(element, "class", `status ${replica.problem ? "troubled" : replica.status}`);
  };
  replica.addEventListener("change", draw, { signal });
  draw();
  return h("span", { role: "status" }, element);
}

/** @param {Replica} replica */
function statusText({ status, waiting, problem }) {
  const names = {
    connecting: "Connecting",
    live: "Live",
    offline: "Offline",
    "signed out": "Signed out",
    stopped: "Stopped",
  };
  const isUnstored = problem && (status === "live" || status === "offline");
  const rest =
    status !== "live" && (waiting || status === "offline") ? ` · ${waiting} waiting` : "";
  return `${names[status]}${rest}${isUnstored ? " · not stored here" : ""}`;
}

/**
 * Who else is here.
 * @param {Workspace} workspace
 * @param {AbortSignal} signal
 */
export function company(workspace, signal) {
  const element = h("ul", { class: "company", "aria-label": "Also here" });
  const draw = paced(() => {
    const people = new Map(
      workspace.visitors().flatMap((each) => (each.node ? [[each.name, each.colour]] : [])),
    );
    const badges = [...people]
      .slice(0, 6)
      .map(([name, colour]) =>
        h(
          "li",
          { class: `colour${colour}`, title: name, "aria-label": name },
          [...name][0]?.toUpperCase(),
        ),
      );
    fill(element, ...badges);
  });
  workspace.replica.addEventListener("change", draw, { signal });
  return element;
}
