// The list of documents and views.

import { startTour } from "../tour/tour.js";
import { ask } from "../widgets/dialog.js";
import { h } from "../widgets/dom.js";
import { menuButton } from "../widgets/menu.js";
import { button } from "../widgets/notices.js";
import { acceptDrops, chooseFile, exportEntries, importAsDocument } from "./files.js";
import { branch, compare, NAME_HINT, requireFree, share } from "./managing.js";
import { apiFor, author, documents, isAdmin, linkTo } from "./session.js";
import { signInScreen } from "./signing-in.js";
import { personalEntries, topBar } from "./top-bar.js";

/**
 * @param {AbortSignal} signal
 * @returns {Promise<import("./main.js").Screen>}
 */
export async function homeScreen(signal) {
  const listed = await documents();
  if (!isAdmin() && !listed.length) return signInScreen("");
  const rows = listed.flatMap(({ name, views }) => [
    row(name, ""),
    ...views.map((view) => row(view, name)),
  ]);
  const importing = button("Import a file", () => chooseFile(importAsDocument));
  const tools =
    isAdmin() &&
    h("div", { class: "tools" }, importing, button("New document", create, { class: "primary" }));
  const main = h(
    "main",
    { class: "page" },
    isAdmin() && invitation(),
    h("div", { class: "heading" }, h("h2", {}, "Documents"), tools),
    rows.length
      ? h("ul", { class: "documents" }, ...rows)
      : h("p", { class: "empty" }, "There are none yet."),
    isAdmin() &&
      h(
        "p",
        { class: "empty" },
        "Drop a CSV, Excel, JSON or SQLite file here to make a document of it.",
      ),
  );
  if (isAdmin()) acceptDrops(main, importAsDocument, signal);
  const account = h(
    "div",
    { class: "tools" },
    menuButton("Account", personalEntries, { class: "quiet" }),
  );
  return { title: "", parts: [topBar("Baseline", account), main] };
}

function invitation() {
  const words = h(
    "div",
    {},
    h("h2", {}, "Change the schema while everyone keeps working"),
    h(
      "p",
      {},
      "Reorganise the Acme orders on a branch, merge across the change, and edit offline. It takes five minutes.",
    ),
  );
  return h(
    "section",
    { class: "invitation" },
    words,
    button("Take the tour", startTour, { class: "primary" }),
  );
}

/**
 * @param {string} name
 * @param {string} source The document, if this is one of its views.
 */
function row(name, source) {
  const isView = name.includes("/");
  const label = (source ? name.slice(`${source}/v/`.length) : name).replaceAll("/v/", " › ");
  const entries = () => [
    isAdmin() && { label: "Share…", run: () => share(name) },
    isAdmin() && { label: "Branch…", run: () => branch(name) },
    { label: "Compare with…", run: () => compare(name) },
    { label: "Export", items: exportEntries(name) },
    isAdmin() && isView && { label: "Drop this view…", run: () => dropView(name) },
  ];
  return h(
    "li",
    { class: source && "nested" },
    h("a", { href: linkTo(name) }, label, isView && h("span", { class: "tag" }, "view")),
    menuButton("⋯", entries, { class: "quiet", "aria-label": `Actions for ${name}` }),
  );
}

function create() {
  const fields = { name: { label: "Name", hint: NAME_HINT } };
  return ask({ title: "New document", verb: "Create", fields }, async ({ name }) => {
    await requireFree(name);
    const script = ". Append items as List {name: String}; .items extend [{}]";
    await apiFor(name).post("run", { script, create: true, author: author(), message: "Created" });
    location.hash = linkTo(name);
  });
}

/** @param {string} path */
function dropView(path) {
  const cut = path.lastIndexOf("/v/");
  const text = [
    "Its links stop working, and any views of it go too. Its source keeps all the data.",
  ];
  return ask(
    { title: `Drop ${path}`, verb: "Drop the view", text, isDestructive: true },
    async () => {
      await apiFor(path.slice(0, cut)).fetch("DELETE", `views/${path.slice(cut + "/v/".length)}`);
      dispatchEvent(new Event("hashchange"));
    },
  );
}
