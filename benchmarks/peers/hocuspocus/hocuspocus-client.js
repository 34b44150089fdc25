// Hocuspocus's protocol, as its provider speaks it but without awareness.

import * as decoding from "lib0/decoding";
import * as encoding from "lib0/encoding";
import * as Y from "yjs";
import { answer, opened } from "./sockets.js";

const [SYNC, AUTH, SYNC_STATUS] = [0, 2, 8];
const [STEP_1, STEP_2, UPDATE] = [0, 1, 2];
const [TOKEN, AUTHENTICATED] = [0, 2];
let created;
let createdVector;

function message(type, subtype, payload) {
  return encoding.encode((encoder) => {
    encoding.writeVarString(encoder, "table");
    encoding.writeVarUint(encoder, type);
    encoding.writeVarUint(encoder, subtype);
    encoding.writeVarUint8Array(encoder, payload);
  });
}

function next(socket, type, subtype) {
  return answer(socket, (frame) => {
    const decoder = decoding.createDecoder(frame);
    decoding.readVarString(decoder);
    const isWanted = [type, subtype].every((each) => decoding.readVarUint(decoder) === each);
    return isWanted && decoder;
  });
}

/** A subscribed socket, and what the server has beyond this state vector. */
async function greeted(url, vector = Y.encodeStateVector(new Y.Doc())) {
  const socket = await opened(url);
  socket.send(message(AUTH, TOKEN, new Uint8Array()));
  await next(socket, AUTH, AUTHENTICATED);
  socket.send(message(SYNC, STEP_1, vector));
  return [socket, decoding.readVarUint8Array(await next(socket, SYNC, STEP_2))];
}

function documentOf(update) {
  const document = new Y.Doc();
  Y.applyUpdate(document, update);
  return document;
}

export async function create(url, table) {
  const document = new Y.Doc();
  document.transact(() => {
    for (const [row, cells] of Object.entries(table)) {
      document.getMap("rows").set(row, new Y.Map(Object.entries(cells)));
    }
  });
  [created, createdVector] = [Y.encodeStateAsUpdate(document), Y.encodeStateVector(document)];
  const [socket] = await greeted(url);
  socket.send(message(SYNC, UPDATE, created));
  await next(socket, SYNC_STATUS, 1);
}

/** Subscribes as one who has the table as it was created. `send(n)` sends the nth of `edits`. */
export async function join(url, edits) {
  const frames = [];
  if (edits.length) {
    const document = documentOf(created);
    document.on("update", (update) => frames.push(message(SYNC, UPDATE, update)));
    for (const { row, column, value } of edits) document.getMap("rows").get(row).set(column, value);
  }
  const [socket] = await greeted(url, createdVector);
  return { socket, send: (n) => socket.send(frames[n]) };
}

export async function read(url) {
  const [, update] = await greeted(url);
  return documentOf(update).getMap("rows").toJSON();
}
