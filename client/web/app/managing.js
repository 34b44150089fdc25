// Branching, sharing and choosing what to compare, from the list or from a document.

import { ask, tell } from "../widgets/dialog.js";
import { fill, h } from "../widgets/dom.js";
import { button, notify, Refusal } from "../widgets/notices.js";
import { apiFor, author, comparisonOf, documents, linkTo } from "./session.js";

export const NAME_HINT = "Letters, digits, and . _ - but no spaces.";

const DAY = 86_400;
const ROLES = { read: "Can look", edit: "Can edit data", design: "Can edit data and the schema" };

/** @param {string} name */
export async function requireFree(name) {
  if (!/^[A-Za-z0-9][\w.-]*$/.test(name))
    throw new Refusal("a name has letters, digits, and . _ -");
  if ((await documents()).some((each) => each.name === name)) {
    throw new Refusal(`there is a document “${name}” already`);
  }
}

/**
 * @param {string} source
 * @param {() => unknown} prepare
 */
export function branch(source, prepare = () => {}) {
  const text = [
    "A branch is a copy with the same history. You can compare the two, and transfer changes either way.",
  ];
  const fields = {
    name: { label: "Name", value: `${source.replaceAll("/v/", "-")}-draft`, hint: NAME_HINT },
  };
  return ask({ title: `Branch ${source}`, verb: "Branch", text, fields }, async ({ name }) => {
    await requireFree(name);
    await prepare();
    await apiFor(source).post("branch", { name, author: author() });
    location.hash = linkTo(name);
  });
}

/** @param {string} name */
export async function compare(name) {
  const others = (await documents())
    .flatMap((each) => [each.name, ...each.views])
    .filter((other) => other !== name);
  if (!others.length) throw new Refusal("there is no other document to compare it with");
  /** @param {string} other */
  const isKin = (other) =>
    !other.includes("/") && (name.startsWith(other) || other.startsWith(name));
  /** @type {[string, string][]} */
  const choices = others.map((other) => [other, other]);
  const fields = { other: { label: "With", choices, value: others.findLast(isKin) ?? "" } };
  await ask({ title: `Compare ${name}`, verb: "Compare", fields }, ({ other }) => {
    location.hash = comparisonOf(name, other);
  });
}

/** @param {string} name */
export async function share(name) {
  const api = apiFor(name);
  const existing = h("ul", { class: "links" });
  async function list() {
    const { tokens } = await api.get("tokens");
    const rows = tokens.map(
      (/** @type {{id: string, role: keyof typeof ROLES, name?: string}} */ token) => {
        const revoke = () => api.fetch("DELETE", `tokens/${token.id}`).then(list);
        const who = h(
          "span",
          {},
          token.name ?? "Anyone with the link",
          h("small", {}, ROLES[token.role]),
        );
        return h("li", {}, who, button("Revoke", revoke, { class: "quiet" }));
      },
    );
    fill(existing, ...rows);
  }
  await list();
  /** @type {[string, string][]} */
  const lifetimes = [
    ["", "Never"],
    [`${DAY}`, "In a day"],
    [`${7 * DAY}`, "In a week"],
    [`${30 * DAY}`, "In 30 days"],
  ];
  const fields = {
    role: { label: "Role", choices: Object.entries(ROLES), value: "edit" },
    person: { label: "For", hint: "Their changes will carry this name.", isOptional: true },
    seconds: { label: "Expires", choices: lifetimes },
  };
  let token = "";
  await ask(
    { title: `Share ${name}`, verb: "Create a link", text: [existing], fields },
    async ({ role, person, seconds }) => {
      ({ token } = await api.post("tokens", {
        role,
        name: person || null,
        expires_in: Number(seconds) || null,
      }));
    },
  );
  if (token) showLink(`${location.origin}/${linkTo(name)}?token=${token}`);
}

/** @param {string} link */
function showLink(link) {
  const input = h("input", { readonly: true, value: link, "aria-label": "Link" });
  const copy = () => {
    input.select();
    if (document.execCommand("copy")) notify("Copied."); // which, unlike the clipboard API, needs no HTTPS
  };
  const line = h("div", { class: "tools" }, input, button("Copy", copy, { class: "primary" }));
  tell(
    "The link is ready",
    h("p", {}, "Whoever has it gets in. It is shown only this once."),
    line,
  );
  input.select();
}

/**
 * @param {string} source
 * @param {string} script To start from.
 */
export function createView(source, script = "") {
  const text = [
    `A view shows ${source} as these statements would leave it. It stays live, and edits to it go back.`,
  ];
  const hint = "Such as: .orders keepWhere quantity > 1";
  const fields = {
    name: { label: "Name", hint: NAME_HINT },
    script: { label: "Statements", value: script, lines: 6, hint },
  };
  return ask({ title: "Save as view", verb: "Save", text, fields }, async (answers) => {
    await apiFor(source).post("views", { ...answers, author: author() });
    location.hash = linkTo(`${source}/v/${answers.name}`);
  });
}
