// The screen on which one document is edited.

import { Moment } from "../client/index.js";
import { Pane } from "../editor/pane.js";
import { fill, h, paced, set, write } from "../widgets/dom.js";
import { menuButton } from "../widgets/menu.js";
import { attempt, button } from "../widgets/notices.js";
import { conflictsPanel } from "./conflicts.js";
import { acceptDrops, chooseFile, exportEntries, importInto } from "./files.js";
import { historyPanel, when } from "./history.js";
import { branch, compare, createView, share } from "./managing.js";
import { hold, isAdmin } from "./session.js";
import { company, personalEntries, statusButton, topBar } from "./top-bar.js";

/** @import { Place } from "../client/schema.js" */
/** @import { Workspace } from "../editor/workspace.js" */
/** @import { Entry } from "../widgets/menu.js" */
/** @import { Told } from "./history.js" */

/**
 * @param {string} name
 * @param {AbortSignal} signal
 * @returns {Promise<import("./main.js").Screen>}
 */
export async function documentScreen(name, signal) {
  const screen = new DocumentScreen(await hold(name, signal), signal);
  return {
    title: name,
    parts: [screen.bar, screen.main],
    start: () => screen.showPane(screen.pane),
  };
}

/**
 * Ctrl+Z and Ctrl+F, wherever the focus is, short of a text box or a dialog.
 * @param {() => Pane} paneInUse
 * @param {AbortSignal} signal
 */
export function listenToShortcuts(paneInUse, signal) {
  /** @param {KeyboardEvent} event */
  function listener(event) {
    const isBusy =
      event.target instanceof Element && event.target.closest("input, textarea, dialog");
    if (isBusy || !(event.ctrlKey || event.metaKey)) return;
    const { workspace, finder, canEdit } = paneInUse();
    const key = event.key.toLowerCase();
    if (key === "f") finder.open();
    else if (!canEdit || !["y", "z"].includes(key)) return;
    else attempt(() => (key === "y" || event.shiftKey ? workspace.redo() : workspace.undo()));
    event.preventDefault();
  }
  addEventListener("keydown", listener, { signal });
}

class DocumentScreen {
  #workspace;
  #banner = h("div", { class: "banner", hidden: true });
  #content = h("div", { class: "content" });
  #sidebar = h("aside", { class: "sidebar", hidden: true });
  #closing = new AbortController();
  #panel = "";
  #mode = h("span", { class: "tag" });
  /** @type {Told | null} The change after which the document is being looked at. */
  #past = null;
  main = h("main", { class: "workbench" }, this.#content, this.#sidebar);

  /**
   * @param {Workspace} workspace
   * @param {AbortSignal} signal
   */
  constructor(workspace, signal) {
    const { name, replica } = workspace;
    this.#workspace = workspace;
    this.pane = new Pane(workspace);
    const quiet = { class: "quiet" };
    const wide = { class: "quiet roomy" };
    this.toggles = {
      History: button("History", () => this.#toggle("History"), quiet),
      Conflicts: button("Conflicts", () => this.#toggle("Conflicts"), quiet),
    };
    const tools = h(
      "nav",
      { class: "tools", "aria-label": "Document" },
      this.toggles.Conflicts,
      this.toggles.History,
      isAdmin() && button("Branch", () => branch(name, () => replica.synced()), wide),
      button("Compare", () => compare(name), wide),
      isAdmin() && button("Share", () => share(name), { class: "primary roomy" }),
      menuButton("⋯", () => this.#entries(), { ...quiet, "aria-label": "More" }),
    );
    this.bar = topBar(
      name,
      statusButton(workspace, signal),
      this.#mode,
      company(workspace, signal),
      tools,
    );

    const draw = paced(() => this.#drawBar());
    replica.addEventListener("change", draw, { signal });
    workspace.addEventListener("change", draw, { signal });
    this.#drawBar();
    listenToShortcuts(() => this.pane, signal);
    acceptDrops(this.main, (file) => importInto(workspace, file), signal);
    signal.addEventListener("abort", () => {
      this.pane.close();
      this.#closing.abort();
    });
  }

  /** @param {Pane} pane */
  showPane(pane) {
    const { cursor } = this.pane;
    if (pane !== this.pane) this.pane.close();
    this.pane = pane;
    fill(this.#content, this.#banner, pane.element);
    if (cursor) pane.show(cursor);
    else pane.draw();
    if (!this.#sidebar.contains(document.activeElement)) pane.focus();
  }

  #drawBar() {
    const { replica, canEdit, isDesigner } = this.#workspace;
    const count = replica.picture.conflicts.length + replica.setAside.length;
    write(this.toggles.Conflicts, `Conflicts (${count})`);
    this.toggles.Conflicts.hidden = !count && this.#panel !== "Conflicts";
    this.toggles.Conflicts.classList.toggle("alarmed", count > 0);
    for (const [name, toggle] of Object.entries(this.toggles)) {
      set(toggle, "aria-pressed", String(name === this.#panel));
    }
    write(this.#mode, canEdit ? "data only" : "read only");
    this.#mode.hidden = isDesigner;
  }

  /** @param {string} name */
  #toggle(name) {
    this.#closing.abort();
    this.#closing = new AbortController();
    const [workspace, { signal }] = [this.#workspace, this.#closing];
    this.#panel = name === this.#panel ? "" : name;
    this.#sidebar.hidden = !this.#panel;
    this.#drawBar();
    if (!this.#panel) return this.pane.focus();
    const panel =
      name === "History"
        ? historyPanel(workspace, signal, (change) => this.#lookBack(change))
        : conflictsPanel(workspace, signal, (place) => this.#goTo(place));
    const close = button("✕", () => this.#toggle(name), {
      class: "quiet",
      "aria-label": `Close ${name}`,
    });
    set(this.#sidebar, "aria-label", name);
    fill(this.#sidebar, h("header", {}, h("h2", {}, name), close), panel);
    close.focus();
  }

  /** @param {Place} place */
  #goTo(place) {
    this.pane.show(place);
    this.pane.focus();
  }

  /** @param {Told | null} change Null comes back to the present. */
  async #lookBack(change) {
    const workspace = this.#workspace;
    const moment = change && (await Moment.load(workspace.replica.api, change.version));
    this.#past = change;
    this.#banner.hidden = !change;
    const words =
      change &&
      `As it was after ${change.author}'s change, ${when(change.time)}. This is read only.`;
    fill(
      this.#banner,
      h("span", {}, words),
      button("Back to now", () => this.#lookBack(null)),
    );
    this.showPane(new Pane(workspace, moment ?? undefined));
  }

  /** @returns {Entry[]} */
  #entries() {
    const workspace = this.#workspace;
    const { name, replica, online } = workspace;
    const { canEdit, source } = this.pane;
    const switchMode = () => {
      workspace.isUserMode = !workspace.isUserMode;
    };
    return [
      canEdit && { label: "Undo", note: "Ctrl+Z", run: () => workspace.undo() },
      canEdit && { label: "Redo", note: "Ctrl+Shift+Z", run: () => workspace.redo() },
      { label: "Find", note: "Ctrl+F", run: () => this.pane.finder.open() },
      "-",
      isAdmin() && { ...online, label: "Share…", run: () => share(name) },
      isAdmin() && { ...online, label: "Branch…", run: () => branch(name, () => replica.synced()) },
      { ...online, label: "Compare with…", run: () => compare(name) },
      workspace.isDesigner && { ...online, label: "New view…", run: () => createView(name) },
      canEdit && {
        ...online,
        label: "Import a file…",
        run: () => chooseFile((file) => importInto(workspace, file)),
      },
      {
        ...online,
        label: "Export",
        items: exportEntries(name, source.picture, this.#past?.version),
      },
      "-",
      replica.role === "design" && {
        label: workspace.isUserMode ? "Leave user mode" : "User mode: data only",
        run: switchMode,
      },
      ...personalEntries(),
    ];
  }
}
