// Waiting on a WebSocket.

import { once } from "node:events";
import WebSocket from "ws";

export async function opened(url) {
  const socket = new WebSocket(url, { perMessageDeflate: false });
  await once(socket, "open");
  socket.on("close", (code) => {
    throw new Error(`the server closed a connection, with code ${code}`);
  });
  return socket;
}

/** The first thing that `read` makes of a frame. */
export function answer(socket, read) {
  return new Promise((resolve) => {
    socket.on("message", function listener(frame) {
      const found = read(frame);
      if (!found) return;
      socket.off("message", listener);
      resolve(found);
    });
  });
}
