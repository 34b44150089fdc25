// Baseline's client for web pages. docs/javascript.md is its manual.

export { inverse, newId, rowsAdded } from "./edits.js";
export { Api, BaselineError } from "./http.js";
export { Moment } from "./moment.js";
export { Picture } from "./picture.js";
export { Replica } from "./replica.js";
export { forgetEverything, leftovers } from "./storage.js";
