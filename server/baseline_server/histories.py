"""A hub's log as a history, for the engine's version control, which knows nothing of asyncio."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from baseline_engine.change import Change
from baseline_engine.errors import BaselineError
from baseline_engine.history import History, change_of
from baseline_engine.state import State
from baseline_protocol.messages import Version

from .hub import Hub
from .reading import read_page
from .store import Superseded

_T = TypeVar("_T")

# These threads wait for the store, which has its own work done by the common ones.
_pool = ThreadPoolExecutor(16, "baseline-history")


def history_of(hub: Hub) -> History:
    """All that it has committed. Use it only through `looking_back`, and while visiting the hub."""
    return History(_Archive(hub), hub.primary.head.length)


async def looking_back(work: Callable[[], _T]) -> _T:
    return await asyncio.get_running_loop().run_in_executor(_pool, work)


class _Archive:
    def __init__(self, hub: Hub) -> None:
        self._log = hub.log
        self._tail = hub.primary.tail.excerpt(hub.primary.head.length)
        self._loop = asyncio.get_running_loop()

    def changes(self, start: int, stop: int) -> list[Change]:
        edge, lines = self._tail.start.length, list[bytes]()
        version = Version(start, self.digest(start))
        while version.length < min(stop, edge):
            version, page = self._wait(read_page(self._log, version, min(stop, edge)))
            lines += page
        return [*map(change_of, lines), *self._tail.changes(max(start, edge), max(stop, edge))]

    def digest(self, length: int) -> str:
        if length >= self._tail.start.length:
            return self._tail.version(length).digest
        return self._wait(self._log.digest(length))

    def checkpoint(self, length: int, since: int = -1) -> tuple[int, State] | None:
        if length >= self._tail.start.length:
            return length, self._tail.state(length)
        try:
            version, state = self._wait(self._log.snapshot(length))
        except Superseded:
            raise
        except BaselineError:  # a damaged snapshot only costs time, since the log has it all
            return None
        return (version.length, state) if version.length > since else None

    def _wait(self, work: Coroutine[object, None, _T]) -> _T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()
