// Whole messages over one WebSocket, however many frames each takes.

import { offline } from "./http.js";

const LARGEST_FRAME = 1024 * 1024;
const PIECE = 256 * 1024;

export class Socket {
  #socket;
  /** @type {any[]} */
  #inbox = [];
  /** @type {{left: number, text: string, decoder: TextDecoder} | null} */
  #arriving = null;
  #isClosed = false;
  #wake = () => {};
  /** When a frame last came, in milliseconds. */
  heard = Date.now();

  /**
   * @param {string} url The document's.
   * @param {object} hello
   */
  constructor(url, hello) {
    this.#socket = new WebSocket(url.replace(/^http/, "ws"));
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onopen = () => this.send(hello);
    this.#socket.onclose = () => this.close();
    this.#socket.onmessage = ({ data }) => this.#receive(data);
  }

  /** @param {object} message */
  send(message) {
    if (this.#socket.readyState !== WebSocket.OPEN) return;
    const text = JSON.stringify(message);
    const bytes = new TextEncoder().encode(text);
    if (bytes.length <= LARGEST_FRAME) return this.#socket.send(text);
    this.#socket.send(JSON.stringify({ type: "pieces", bytes: bytes.length }));
    for (let start = 0; start < bytes.length; start += PIECE) {
      this.#socket.send(bytes.subarray(start, start + PIECE));
    }
  }

  /** Whether it has frames that the network has not taken yet. */
  get isSending() {
    return this.#socket.bufferedAmount > 0;
  }

  /** The next message. Once the connection has ended and all are read, it throws. */
  async next() {
    while (!this.#inbox.length) {
      if (this.#isClosed) throw offline();
      await new Promise((resolve) => {
        this.#wake = () => resolve(undefined);
      });
    }
    return this.#inbox.shift();
  }

  close() {
    this.#isClosed = true;
    this.#socket.onmessage = null;
    this.#socket.onopen = () => this.#socket.close();
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.close();
    this.#wake();
  }

  /** @param {string | ArrayBuffer} frame */
  #receive(frame) {
    this.heard = Date.now();
    const arriving = this.#arriving;
    if (typeof frame === "string") {
      const message = JSON.parse(frame);
      if (message.type !== "pieces") this.#inbox.push(message);
      else this.#arriving = { left: message.bytes, text: "", decoder: new TextDecoder() };
    } else if (arriving) {
      arriving.left -= frame.byteLength;
      arriving.text += arriving.decoder.decode(frame, { stream: arriving.left > 0 });
      if (!arriving.left) {
        this.#inbox.push(JSON.parse(arriving.text));
        this.#arriving = null;
      }
    }
    this.#wake();
  }
}
