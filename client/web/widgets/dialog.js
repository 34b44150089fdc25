// Questions that need an answer before anything else happens.

import { h, uniqueId, write } from "./dom.js";
import { button, explained } from "./notices.js";

/** @import { Child } from "./dom.js" */
/**
 * @typedef {object} Field
 * @property {string} label
 * @property {string | boolean} [value] A Boolean makes it a checkbox.
 * @property {[value: string, label: string][]} [choices]
 * @property {string} [hint]
 * @property {boolean} [isOptional]
 * @property {number} [lines]
 * @property {string} [type]
 */

/**
 * @param {string} title
 * @param {...Child} content
 */
export function openDialog(title, ...content) {
  const heading = h("h2", { id: uniqueId() }, title);
  const dialog = h("dialog", { "aria-labelledby": heading.id }, heading, ...content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * Shows a form until `act` has succeeded, or it is cancelled, and says which. If `act` throws or
 * gives false, the form stays as it was filled in.
 * @template {string} Name
 * @param {object} question
 * @param {string} question.title
 * @param {string} question.verb
 * @param {Child[]} [question.text]
 * @param {Record<Name, Field>} [question.fields]
 * @param {boolean} [question.isDestructive]
 * @param {(answers: Record<Name, any>) => unknown} [act]
 * @returns {Promise<boolean>}
 */
export function ask({ title, verb, text = [], fields, isDestructive }, act = () => {}) {
  const { rows, answers } = formFields(fields ?? {});
  const problem = h("p", { class: "problem", role: "alert" });
  const cancel = button("Cancel", () => dialog.close());
  const submit = h("button", { class: isDestructive ? "destructive" : "primary" }, verb);
  const paragraphs = text.map((part) => (typeof part === "string" ? h("p", {}, part) : part));
  const form = h("form", {}, ...paragraphs, ...rows, problem, h("footer", {}, cancel, submit));
  const dialog = openDialog(title, form);
  const first = form.querySelector("input, select, textarea") ?? submit;
  if (first instanceof HTMLElement) first.focus();
  if (first instanceof HTMLInputElement) first.select();

  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "done"));
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      if (submit.ariaBusy) return;
      submit.ariaBusy = "true";
      write(problem, "");
      try {
        if ((await act(answers())) !== false) dialog.close("done");
      } catch (error) {
        write(problem, explained(error));
      }
      submit.ariaBusy = null;
    });
  });
}

/**
 * @param {string} title
 * @param {...Child} content
 */
export function tell(title, ...content) {
  const close = button("Close", () => dialog.close());
  const dialog = openDialog(title, ...content, h("footer", {}, close));
}

/**
 * A few of these lines, and how many more there are.
 * @param {string[]} lines
 */
export function excerpt(lines, most = 8) {
  const rest = lines.length > most && h("li", {}, `and ${lines.length - most} more`);
  const items = lines.slice(0, most).map((line) => h("li", {}, line));
  return lines.length > 0 && h("ul", { class: "excerpt" }, ...items, rest);
}

/** @param {Record<string, Field>} fields */
export function formFields(fields) {
  const controls = Object.entries(fields).map(([name, field]) => ({
    name,
    field,
    control: controlFor(field),
  }));
  const rows = controls.map(({ field, control }) => {
    const label = h("label", { for: control.id }, field.label);
    const hint = field.hint && h("small", { id: uniqueId() }, field.hint);
    if (hint) control.setAttribute("aria-describedby", hint.id);
    return control.type === "checkbox"
      ? h("div", { class: "field check" }, control, label)
      : h("div", { class: "field" }, label, control, hint);
  });
  /** @returns {any} */
  const answers = () =>
    Object.fromEntries(
      controls.map(({ name, control }) => [
        name,
        "checked" in control && control.type === "checkbox" ? control.checked : control.value,
      ]),
    );
  return { rows, answers };
}

/** @param {Field} field */
function controlFor({ value = "", choices, isOptional, lines, type }) {
  const id = uniqueId();
  if (typeof value === "boolean") return h("input", { id, type: "checkbox", checked: value });
  if (choices) {
    const options = choices.map(([key, label]) =>
      h("option", { value: key, selected: key === value }, label),
    );
    return h("select", { id }, ...options);
  }
  const common = { id, required: !isOptional, autocomplete: "off", spellcheck: "false" };
  return lines
    ? h("textarea", { ...common, rows: lines }, value)
    : h("input", { ...common, type, value });
}
