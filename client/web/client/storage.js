// What a replica keeps in IndexedDB. docs/storage.md describes the format.

import { BaselineError } from "./http.js";

const DATABASE = "baseline";
const FORMAT = 1;
const STORES = ["pictures", "journals"];
const HANDOVER_MS = 500;

/** @type {Promise<IDBDatabase> | undefined} */
let opening;

function database() {
  opening ??= new Promise((resolve, reject) => {
    const request = indexedDB.open(DATABASE, FORMAT);
    request.onupgradeneeded = () => {
      for (const name of STORES) request.result.createObjectStore(name);
    };
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => {
      const message = "this browser holds data from a newer release of Baseline";
      const isNewer = request.error?.name === "VersionError";
      reject(isNewer ? new BaselineError({ code: "format", message }) : request.error);
    };
  });
  return opening;
}

/**
 * The results of the requests that `work` makes, once all of them have committed.
 * @param {IDBTransactionMode} mode
 * @param {(pictures: IDBObjectStore, journals: IDBObjectStore) => IDBRequest[]} work
 * @returns {Promise<any[]>}
 */
async function transact(mode, work) {
  const transaction = (await database()).transaction(STORES, mode, { durability: "strict" });
  const requests = work(transaction.objectStore(STORES[0]), transaction.objectStore(STORES[1]));
  transaction.commit();
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(requests.map(({ result }) => result));
    transaction.onabort = () => reject(transaction.error);
  });
}

/** The stored part of one replica. Each tab that has a document open has a shelf of its own. */
export class Shelf {
  #key;

  /**
   * @param {string} url
   * @param {number} number
   * @param {() => void} release
   */
  constructor(url, number, release) {
    this.#key = [url, number];
    this.release = release;
  }

  /**
   * The one that this tab had before it was reloaded, or else the first that is free.
   * @param {string} url
   */
  static async claim(url) {
    const memo = `baseline shelf ${url}`;
    const last = sessionStorage.getItem(memo);
    let shelf = last === null ? null : await Shelf.take(url, Number(last), HANDOVER_MS);
    for (let number = 0; !shelf; number++) shelf = await Shelf.take(url, number);
    sessionStorage.setItem(memo, String(shelf.#key[1]));
    return shelf;
  }

  /**
   * Null if another tab has it.
   * @param {string} url
   * @param {number} number
   * @returns {Promise<Shelf | null>}
   */
  static async take(url, number, patience = 0) {
    if (!navigator.locks) return new Shelf(url, number, () => {}); // which needs HTTPS
    const options = patience ? { signal: AbortSignal.timeout(patience) } : { ifAvailable: true };
    return new Promise((resolve) => {
      /** @param {Lock | null} lock */
      const hold = (lock) =>
        lock
          ? new Promise((release) => resolve(new Shelf(url, number, () => release(undefined))))
          : resolve(null);
      navigator.locks
        .request(`baseline ${number} ${url}`, options, hold)
        .catch(() => resolve(null));
    });
  }

  /** A new shelf starts with the first one's picture, so that a second tab opens offline too. */
  async load() {
    const first = [this.#key[0], 0];
    const [picture, journal] = await read(this.#key);
    if (picture) return { picture, journal };
    const [borrowed, theirs] = await read(first);
    if (!borrowed) return null;
    const own = { ...theirs, entries: [], setAside: [] };
    await this.save(own, borrowed);
    return { picture: borrowed, journal: own };
  }

  /**
   * @param {object} journal
   * @param {object} [picture] If the journal starts from a new one.
   */
  save(journal, picture) {
    return transact("readwrite", (pictures, journals) => [
      journals.put(journal, this.#key),
      ...(picture ? [pictures.put(picture, this.#key)] : []),
    ]);
  }
}

/** @param {IDBValidKey} key */
const read = (key) =>
  transact("readonly", (pictures, journals) => [pictures.get(key), journals.get(key)]);

/**
 * The shelves that hold unsent changes.
 * @returns {Promise<{url: string, shelf: number}[]>}
 */
export async function leftovers() {
  const [keys, all] = await transact("readonly", (_, journals) => [
    journals.getAllKeys(),
    journals.getAll(),
  ]);
  return keys.flatMap(
    (/** @type {[string, number]} */ [url, shelf], /** @type {number} */ index) =>
      all[index].entries.length ? [{ url, shelf }] : [],
  );
}

/** Erases every stored document, with any unsent changes. */
export async function forgetEverything() {
  await transact("readwrite", (pictures, journals) => [pictures.clear(), journals.clear()]);
}
