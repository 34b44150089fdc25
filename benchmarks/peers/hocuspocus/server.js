// Hocuspocus with its default settings, in memory. It prints its port, and ends with its input.

import { Server } from "@hocuspocus/server";

const server = new Server({ quiet: true, stopOnSignals: false });
// Its own `listen` takes every interface.
server.httpServer.listen(0, "127.0.0.1", () => console.log(server.address.port));
process.stdin.on("end", () => process.exit()).resume();
