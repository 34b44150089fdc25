// A pop-up menu. A submenu takes its parent's place, which suits narrow screens and keys alike.

import { fill, h } from "./dom.js";
import { attempt, button } from "./notices.js";

/**
 * @typedef {object} Item
 * @property {string} label
 * @property {() => unknown} [run]
 * @property {Entry[]} [items]
 * @property {string} [note] A shortcut, or why it is disabled.
 * @property {boolean} [isDisabled]
 */
/** @typedef {Item | "-" | false | null | undefined} Entry Falsy ones are left out. */
/** @typedef {Element | {x: number, y: number}} Anchor */

const MARGIN = 8;

/**
 * @param {Anchor} anchor
 * @param {string} label
 * @param {Entry[]} entries
 */
export function openMenu(anchor, label, entries) {
  const opener = document.activeElement;
  const box = anchor instanceof Element ? anchor.getBoundingClientRect() : null;
  const { x, y } = anchor instanceof Element ? { x: box?.left ?? 0, y: box?.bottom ?? 0 } : anchor;
  const menu = h("div", { class: "menu", role: "menu", popover: "auto", "aria-label": label });
  /** @type {Entry[][]} */
  const trail = [];

  function close() {
    menu.remove();
    if (opener instanceof HTMLElement) opener.focus({ preventScroll: true });
  }

  /** @param {Entry[]} level */
  function enter(level) {
    trail.push(level);
    const back = trail.length > 1 && row({ label: "Back" }, leave);
    if (back) back.classList.add("back");
    const rows = tidied(level).map((item) =>
      item === "-" ? h("hr") : row(item, () => choose(item)),
    );
    fill(menu, back, ...rows);
    menu.style.left = `${Math.max(MARGIN, Math.min(x, innerWidth - menu.offsetWidth - MARGIN))}px`;
    menu.style.top = `${Math.max(MARGIN, Math.min(y, innerHeight - menu.offsetHeight - MARGIN))}px`;
    rows[0]?.focus();
  }

  function leave() {
    if (trail.length > 1) enter(trail.splice(-2)[0]);
  }

  /** @param {Item} item */
  function choose({ items, run, isDisabled }) {
    if (isDisabled) return;
    if (items) return enter(items);
    close();
    if (run) attempt(run);
  }

  menu.addEventListener("keydown", (event) => {
    const rows = [...menu.querySelectorAll("button")];
    const index = rows.indexOf(/** @type {HTMLButtonElement} */ (event.target));
    const after = [...rows.slice(index + 1), ...rows.slice(0, index + 1)];
    /** @type {Record<string, () => unknown>} */
    const keys = {
      ArrowDown: () => after[0].focus(),
      ArrowUp: () => rows.at(index - 1)?.focus(),
      Home: () => rows[0].focus(),
      End: () => rows.at(-1)?.focus(),
      ArrowLeft: leave,
      ArrowRight: () => rows[index]?.ariaHasPopup && rows[index].click(),
      Escape: close,
      Tab: close,
    };
    const letter = /^\S$/.test(event.key) && event.key.toLowerCase();
    if (letter) after.find((each) => each.textContent?.toLowerCase().startsWith(letter))?.focus();
    else if (!keys[event.key]) return;
    keys[event.key]?.();
    event.preventDefault();
  });
  menu.addEventListener("toggle", () => menu.matches(":popover-open") || menu.remove());
  if (!tidied(entries).length) return;
  document.body.append(menu);
  menu.showPopover();
  enter(entries);
}

/**
 * @param {string} label
 * @param {() => Entry[]} entries
 * @param {Record<string, any>} [attributes]
 */
export function menuButton(label, entries, attributes = {}) {
  const name = attributes["aria-label"] ?? label;
  const all = { "aria-haspopup": "menu", ...attributes };
  return button(label, (element) => openMenu(element, name, entries()), all);
}

/**
 * @param {Item} item
 * @param {() => void} onclick
 */
function row({ label, note, items, isDisabled }, onclick) {
  const state = { "aria-haspopup": items && "menu", "aria-disabled": isDisabled && "true" };
  const aside = note && h("span", { class: "note" }, note);
  return h("button", { role: "menuitem", tabindex: -1, onclick, ...state }, label, aside);
}

/**
 * Without empty submenus, and without separators that separate nothing.
 * @param {Entry[]} entries
 * @returns {(Item | "-")[]}
 */
function tidied(entries) {
  /** @type {(Item | "-")[]} */
  const kept = [];
  for (const entry of entries) {
    if (!entry || (entry !== "-" && entry.items && !tidied(entry.items).length)) continue;
    if (entry !== "-" || (kept.length && kept.at(-1) !== "-")) kept.push(entry);
  }
  return kept.at(-1) === "-" ? kept.slice(0, -1) : kept;
}
