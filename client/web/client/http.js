// Requests to the HTTP API.

/** @typedef {[length: number, digest: string]} Version */

export class BaselineError extends Error {
  /** @param {{code: string, message: string, hint?: string | null}} error */
  constructor({ code, message, hint }) {
    super(hint ? `${message}; ${hint}` : message);
    /** One of the server's codes, or `offline`. */
    this.code = code;
  }
}

export const offline = () =>
  new BaselineError({ code: "offline", message: "the server is out of reach" });

/** @param {Version} version */
export const cursorOf = (version) => version.join("-");

/**
 * @param {string} cursor
 * @returns {Version}
 */
export function versionOf(cursor) {
  const [length, digest] = cursor.split("-");
  return [Number(length), digest];
}

export class Api {
  /**
   * @param {string} url That of a document or a view.
   * @param {string} token
   */
  constructor(url, token) {
    this.url = url;
    this.token = token;
  }

  /**
   * @param {string} path
   * @param {Record<string, string>} [query]
   */
  async get(path, query = {}) {
    return (await this.fetch("GET", path, query)).json();
  }

  /**
   * @param {string} path
   * @param {object} fields
   */
  async post(path, fields) {
    return (await this.fetch("POST", path, {}, JSON.stringify(fields))).json();
  }

  /**
   * Throws BaselineError unless the request succeeds.
   * @param {string} method
   * @param {string} path
   * @param {Record<string, string>} [query]
   * @param {BodyInit} [body]
   */
  async fetch(method, path, query = {}, body) {
    const url = new URL(path ? `${this.url}/${path}` : this.url);
    url.search = new URLSearchParams(query).toString();
    const headers = { Authorization: `Bearer ${this.token}` };
    const response =
      navigator.onLine && (await fetch(url, { method, headers, body }).catch(() => null));
    if (!response) throw offline();
    if (response.ok) return response;
    const answer = await response.json().catch(() => ({}));
    const message = `the server answered ${response.status}`;
    throw new BaselineError(answer.error ?? { code: "unavailable", message });
  }
}
