// Baseline's protocol, as a client that leaves all rebasing to the server speaks it.

import { randomBytes } from "node:crypto";
import { answer, opened } from "./sockets.js";
import { COLUMNS, ROWS, TEXTS } from "./table.js";

const CHANGES = '{"type":"changes","version":';
let created;

async function greeted(url, hello, awaited) {
  const socket = await opened(`${url}/d/table`);
  const token = process.env.BASELINE_TOKEN;
  socket.send(JSON.stringify({ type: "hello", protocol: 1, token, ...hello }));
  return [socket, await next(socket, awaited)];
}

function next(socket, type) {
  return answer(socket, (frame) => {
    const message = JSON.parse(frame);
    if (message.type === "error" || message.type === "refused") throw new Error(String(frame));
    return message.type === type && message;
  });
}

export async function create(url, table) {
  const [socket, { head }] = await greeted(url, { create: true }, "welcome");
  const fields = COLUMNS.map((c) => [`f${c}`, c, [TEXTS.includes(c) ? "String" : "Number", c]]);
  const columns = Object.fromEntries(COLUMNS.map((c) => [c, ROWS.map((row) => table[row][c])]));
  const ops = [
    ["Define", "root", ["List", "rows", ["Record", "row", fields]]],
    ["insert", "rows", [], ROWS, ""],
    ["fill", { at: [], rows: ROWS }, columns],
  ];
  const changes = [{ id: "table", time: Date.now(), ops }];
  socket.send(JSON.stringify({ type: "submit", base: head, changes }));
  created = (await next(socket, "changes")).version;
}

/** Subscribes as one who has the table as it was created. `send(n)` sends the nth of `edits`. */
export async function join(url, edits) {
  const [socket] = await greeted(url, { versions: [created] }, "welcome");
  let base = JSON.stringify(created);
  socket.on("message", (frame) => {
    if (frame.latin1Slice(0, CHANGES.length) !== CHANGES) throw new Error(String(frame));
    base = frame.latin1Slice(CHANGES.length, frame.indexOf("]") + 1);
  });
  const prefix = randomBytes(8).toString("hex");
  const tails = edits.map(({ row, column, value }, n) => {
    const change = { id: prefix + n, time: Date.now(), ops: [["write", column, [row], value]] };
    return JSON.stringify({ after: n ? prefix + (n - 1) : null, changes: [change] }).slice(1);
  });
  return { socket, send: (n) => socket.send(`{"type":"submit","base":${base},${tails[n]}`) };
}

export async function read(url) {
  const [, { state }] = await greeted(url, { versions: [], snapshot: true }, "snapshot");
  const cells = (n) => Object.fromEntries(COLUMNS.map((c) => [c, state.columns[c][n]]));
  return Object.fromEntries(state.columns.rows.rows.map((row, n) => [row, cells(n)]));
}
