// Building elements. Text only ever goes in as text, so no name or value can become markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, any>} attributes One that starts with "on" is a listener.
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else set(element, name, value);
  }
  fill(element, ...children);
  return element;
}

/**
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.filter((child) => typeof child === "string" || !!child));
}

/**
 * As `fill`, for a list that is redrawn under someone's hands: the focus stays on its entry.
 * @param {Element} element
 * @param {...Child} children
 */
export function refill(element, ...children) {
  const controls = () => [...element.querySelectorAll("a, button")];
  /** @param {Element} control */
  const meaning = (control) => `${control.textContent} ${control.closest("li")?.textContent}`;
  const before = controls();
  const index = before.indexOf(/** @type {Element} */ (document.activeElement));
  const wanted = index >= 0 && meaning(before[index]);
  fill(element, ...children);
  if (index < 0) return;
  const after = controls();
  const same = after.find((control) => meaning(control) === wanted);
  const heir = same ?? after[index] ?? after.at(-1) ?? element;
  if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
}

/**
 * Sets an attribute, or removes it for false, null or undefined.
 * @param {Element} element
 * @param {string} name
 * @param {unknown} value
 */
export function set(element, name, value) {
  const text = value === true ? "" : String(value);
  if (value === false || value === null || value === undefined) element.removeAttribute(name);
  else if (element.getAttribute(name) !== text) element.setAttribute(name, text);
}

/**
 * @param {Element} element
 * @param {string} text
 */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

let count = 0;
export const uniqueId = () => `id${++count}`;

/**
 * A function that has `draw` called once, before the next frame.
 * @param {() => void} draw
 */
export function paced(draw) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      draw();
    });
  };
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export const counted = (amount, noun) =>
  `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
