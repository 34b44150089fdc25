import { versionOf } from "./http.js";
import { Picture } from "./picture.js";
import { Results } from "./results.js";

/** @import { Api } from "./http.js" */
/** @import { Place } from "./schema.js" */

/** A document as it was at one version. It fires `change` when results of formulas arrive. */
export class Moment extends EventTarget {
  #results;

  /**
   * @param {Api} api
   * @param {string} cursor The `version` of an answer.
   */
  static async load(api, cursor) {
    const { state } = await api.post("snapshot", { at: cursor });
    return new Moment(api, cursor, new Picture().load(state));
  }

  /**
   * @param {Api} api
   * @param {string} cursor
   * @param {Picture} picture
   */
  constructor(api, cursor, picture) {
    super();
    this.version = versionOf(cursor);
    this.picture = picture;
    this.#results = new Results(api, () => this.dispatchEvent(new Event("change")));
  }

  /** @param {Place} place */
  computed(place) {
    return this.#results.get(place, this.version);
  }
}
