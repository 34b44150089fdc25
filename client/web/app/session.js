// Who is signed in to what, and the documents that this page has open.

import { Api, forgetEverything, leftovers, Replica } from "../client/index.js";
import { Workspace } from "../editor/workspace.js";

/** @typedef {{name: string, views: string[]}} Listed */

const ADMIN = "*";
const LEFTOVER_MS = 10_000;

/**
 * @param {string} key
 * @param {any} fallback
 */
export const recalled = (key, fallback) =>
  JSON.parse(localStorage.getItem(`baseline ${key}`) ?? "null") ?? fallback;

/**
 * @param {string} key
 * @param {unknown} value
 */
export const remember = (key, value) =>
  localStorage.setItem(`baseline ${key}`, JSON.stringify(value));

/** @returns {Map<string, string>} By the name of a document or a view. */
const tokens = () => new Map(recalled("tokens", []));

export const isAdmin = () => tokens().has(ADMIN);

/** @param {string} name */
export const tokenFor = (name) => tokens().get(ADMIN) ?? tokens().get(name) ?? "";

/** @returns {string} */
export const author = () => recalled("author", "Guest");

/** @param {string} name */
export const urlOf = (name) => `${location.origin}/d/${name}`;

/** @param {string} name */
export const apiFor = (name) => new Api(urlOf(name), tokenFor(name));

/** @param {string} name */
export const linkTo = (name) => `#/d/${name}`;

/**
 * @param {string} name
 * @param {string} other
 */
export const comparisonOf = (name, other) => `${linkTo(name)}?with=${other}`;

/**
 * The token is tried first, so that a stale link does not replace one that works.
 * @param {string} token
 * @param {string} name Of the document that it is for, or "" for the admin token.
 */
export async function signIn(token, name) {
  const api = new Api(name ? urlOf(name) : `${location.origin}/d`, token);
  await api.get(name ? "history" : "", name ? { limit: "0" } : {});
  remember("tokens", [...tokens().set(name || ADMIN, token)]);
  for (const [open, { opening }] of held) (await opening).replica.connect(tokenFor(open));
}

/** Forgets a token that the server no longer takes. @param {string} name */
export function dropToken(name = ADMIN) {
  remember(
    "tokens",
    [...tokens()].filter(([key]) => key !== (isAdmin() ? ADMIN : name)),
  );
}

export async function signOut() {
  for (const { opening } of held.values()) await (await opening.catch(() => null))?.replica.close();
  await forgetEverything();
  for (const key of Object.keys(localStorage)) {
    if (key.startsWith("baseline ")) localStorage.removeItem(key);
  }
  location.replace("/");
}

/** @param {string} name */
export async function rename(name) {
  remember("author", name);
  for (const { opening } of held.values()) (await opening).replica.author = name;
}

/**
 * All of them for the admin, as last seen if the server is out of reach. Else those with a token.
 * @returns {Promise<Listed[]>}
 */
export async function documents() {
  if (!isAdmin()) return [...tokens().keys()].map((name) => ({ name, views: [] }));
  try {
    const listing = await new Api(`${location.origin}/d`, tokenFor("")).get("", { views: "true" });
    remember("documents", listing.documents);
  } catch (/** @type {any} */ error) {
    if (!["offline", "unavailable"].includes(error.code)) throw error;
  }
  return recalled("documents", []);
}

/** @type {Map<string, {opening: Promise<Workspace>, holders: number}>} */
const held = new Map();

/**
 * A document stays open until all who hold it have let go, and it has sent what it can.
 * @param {string} name
 * @param {AbortSignal} signal Lets go of it.
 */
export async function hold(name, signal) {
  const entry = held.get(name) ?? { opening: open(name), holders: 0 };
  held.set(name, entry);
  entry.holders++;
  try {
    const workspace = await entry.opening;
    const release = async () => {
      await workspace.replica.synced().catch(() => {});
      if (--entry.holders) return;
      held.delete(name);
      workspace.replica.close();
    };
    if (signal.aborted) release();
    else signal.addEventListener("abort", release);
    return workspace;
  } catch (error) {
    held.delete(name);
    throw error;
  }
}

/** @param {string} name */
async function open(name) {
  const replica = await Replica.open(urlOf(name), { token: tokenFor(name), author: author() });
  return new Workspace(name, replica);
}

/** Sends the changes that were left in tabs and documents which are closed now. */
export async function sendLeftovers() {
  for (const { url, shelf } of navigator.onLine && navigator.locks ? await leftovers() : []) {
    const token = tokenFor(url.slice(urlOf("").length));
    const replica = token && (await Replica.open(url, { token, shelf }).catch(() => null));
    if (!replica) continue;
    const timeout = new Promise((resolve) => setTimeout(resolve, LEFTOVER_MS));
    await Promise.race([replica.synced().catch(() => {}), timeout]);
    await replica.close();
  }
}
