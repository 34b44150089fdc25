/** The rows of one list in order, with the deleted ones, on which an insert may be anchored. */
export class Rows {
  /** @type {string[] | undefined} */
  #living;
  /** @type {Set<string> | undefined} */
  #known;

  /**
   * @param {string[]} all
   * @param {Set<string>} deleted
   * @param {number} unloaded How many more live rows there are, after these.
   */
  constructor(all = [], deleted = new Set(), unloaded = 0) {
    this.all = all;
    this.deleted = deleted;
    this.unloaded = unloaded;
  }

  get living() {
    this.#living ??= this.all.filter((row) => !this.deleted.has(row));
    return this.#living;
  }

  get count() {
    return this.all.length - this.deleted.size + this.unloaded;
  }

  /** @param {string} row */
  knows(row) {
    this.#known ??= new Set(this.all);
    return this.#known.has(row);
  }

  /** @param {string} row */
  shows(row) {
    return this.knows(row) && !this.deleted.has(row);
  }

  copy() {
    return new Rows([...this.all], new Set(this.deleted), this.unloaded);
  }

  /**
   * Puts rows, new or not, before another or, for "", at the end.
   * @param {string[]} rows
   * @param {string} before
   */
  place(rows, before) {
    const moved = new Set(rows.filter((row) => this.knows(row)));
    const others = moved.size ? this.all.filter((row) => !moved.has(row)) : this.all;
    const index = others.lastIndexOf(before);
    const cut = index < 0 ? others.length : index;
    this.all = others.slice(0, cut).concat(rows, others.slice(cut));
    for (const row of rows) this.#known?.add(row);
    this.#living = undefined;
  }

  /**
   * @param {string[]} rows
   * @param {boolean} isAlive
   */
  setAlive(rows, isAlive) {
    for (const row of rows) {
      if (isAlive) this.deleted.delete(row);
      else if (this.knows(row)) this.deleted.add(row);
    }
    this.#living = undefined;
  }
}
