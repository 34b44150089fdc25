"""A relay between a replica and a real server on the loopback address, which a test can break."""

import asyncio
from contextlib import asynccontextmanager, suppress
from urllib.parse import urlsplit


class Relay:
    def __init__(self, port):
        self.url = None
        self.received = 0
        """The bytes that have reached clients."""
        self.allowance = None
        """How many of them pass on each connection before it is cut, if it is."""
        self.is_flowing = asyncio.Event()
        """Clear it, and the server seems frozen."""
        self.is_flowing.set()
        self._port, self._tasks = port, set()

    async def carry(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        pumps, writers = [], [writer]
        try:
            with suppress(OSError, asyncio.CancelledError):
                source, sink = await asyncio.open_connection("127.0.0.1", self._port)
                writers.append(sink)
                pumps += map(
                    asyncio.create_task, (self._up(reader, sink), self._down(source, writer))
                )
                await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for each in writers:
                each.close()
            for pump in pumps:
                pump.cancel()
            await asyncio.gather(*pumps, return_exceptions=True)

    async def cut(self):
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _up(self, reader, writer):
        while data := await reader.read(65536):
            writer.write(data)

    async def _down(self, reader, writer):
        passed = 0
        while data := await reader.read(16384):
            await self.is_flowing.wait()
            if self.allowance is not None and (passed := passed + len(data)) > self.allowance:
                return
            self.received += len(data)
            writer.write(data)


@asynccontextmanager
async def relayed(url):
    parts = urlsplit(url)
    relay = Relay(parts.port)
    async with await asyncio.start_server(relay.carry, "127.0.0.1", 0) as listener:
        relay.url = f"http://127.0.0.1:{listener.sockets[0].getsockname()[1]}{parts.path}"
        try:
            yield relay
        finally:
            await relay.cut()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110 (any condition)
            await asyncio.sleep(0.01)
