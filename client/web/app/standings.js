// What stands today where a conflict was. The conflict itself holds what its merge left there.

/** @import { Picture, Replica } from "../client/index.js" */
/** @import { Conflict, Loss } from "../client/picture.js" */
/** @import { Address, Place } from "../client/schema.js" */
/** @typedef {{kept: any, since: "changed" | "removed" | null, place: Place | null}} Standing */
/** @typedef {Pick<Standing, "kept" | "since"> & {id: string, places: ([string, Address] | null)[]}} Traced */

/** Cells are read here, offline too. Only the server can follow one that a refactoring has moved. */
export class Standings {
  #replica;
  #onAnswer;
  /** @type {Map<string, Traced>} */
  #traced = new Map();
  /** @type {{root: object, ids: Set<string>} | null} An answer holds until the next reshaping. */
  #asked = null;

  /**
   * @param {Replica} replica
   * @param {() => void} onAnswer
   */
  constructor(replica, onAnswer) {
    this.#replica = replica;
    this.#onAnswer = onAnswer;
  }

  /** @param {Conflict[]} conflicts */
  of(conflicts) {
    const { picture } = this.#replica;
    if (this.#asked?.root !== picture.root) this.#traced = new Map();
    this.#trace(
      conflicts.filter(({ losses }) => !losses.every((loss) => isInPlace(picture, loss))),
    );
    return conflicts.map((conflict) =>
      standingOf(picture, conflict, this.#traced.get(conflict.id)),
    );
  }

  /** @param {Conflict[]} conflicts */
  async #trace(conflicts) {
    const { picture, api, status } = this.#replica;
    const known = this.#asked?.root === picture.root ? this.#asked.ids : new Set();
    if (status !== "live" || conflicts.every(({ id }) => known.has(id))) return;
    const asked = { root: picture.root, ids: new Set(conflicts.map(({ id }) => id)) };
    this.#asked = asked;
    const answer = await api.get("conflicts").catch(() => null);
    if (this.#asked !== asked) return;
    if (!answer) {
      this.#asked = null; // so that the next change asks again
      return;
    }
    this.#traced = new Map(answer.conflicts.map((/** @type {Traced} */ each) => [each.id, each]));
    this.#onAnswer();
  }
}

/**
 * @param {Picture} picture
 * @param {Loss} loss
 */
function isInPlace(picture, { node, rows, lists }) {
  if (!picture.shows({ node, at: rows })) return false;
  const around = picture.typeOf({ node }).lineage().slice(0, -1);
  return `${around.filter(({ kind }) => kind === "List").map(({ id }) => id)}` === `${lists}`;
}

/**
 * @param {Picture} picture
 * @param {Conflict} conflict
 * @param {Traced} [traced]
 * @returns {Standing}
 */
function standingOf(picture, { kind, kept, losses }, traced) {
  const cells = losses.map((loss, index) => {
    const moved = isInPlace(picture, loss) ? null : traced?.places[index];
    const place = moved ? { node: moved[0], at: moved[1] } : { node: loss.node, at: loss.rows };
    return picture.shows(place) && picture.typeOf(place).isCell ? place : null;
  });
  const place = cells[0] ?? null;
  if (!place && traced && (kind === "name" || picture.isPartial)) {
    return { kept: traced.kept, since: traced.since, place };
  }
  if (kind === "overwritten" && place) {
    const isSame = JSON.stringify(picture.cell(place)) === JSON.stringify(kept);
    return { kept: picture.value(place), since: isSame ? null : "changed", place };
  }
  if (kind === "overwritten" && traced) return { kept: null, since: "removed", place };
  const values = cells.map((cell) => cell && picture.value(cell));
  const isSet = cells.some((cell, index) => cell && values[index] !== picture.typeOf(cell).blank);
  if (kind !== "removed" || !isSet) return { kept, since: null, place };
  return { kept: values.length > 1 ? values : values[0], since: "changed", place };
}
