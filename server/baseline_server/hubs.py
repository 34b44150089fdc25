"""The documents that are in memory: loaded when someone comes, and unloaded after all have left."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Final

from baseline_protocol.errors import NotFound, Unavailable

from .hub import HEAD_TOPIC, Hub, Observer, unavailable
from .reading import read_tail
from .store import Draft, Store

IDLE_SECONDS: Final = 30.0
MAX_IDLE: Final = 256
"""More documents than this are not kept without a visitor, since each may hold open files."""


@dataclass(slots=True)
class _Slot:
    hub: Hub | None = None
    visitors: int = 0
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Held while it loads or unloads, since a document can be open only once."""

    async def unload(self, cause: str) -> None:
        if hub := self.hub:
            self.hub = None
            await asyncio.shield(hub.close(Unavailable(cause)))


class Hubs:
    def __init__(
        self, store: Store, idle_seconds: float = IDLE_SECONDS, observer: Observer | None = None
    ) -> None:
        self.store = store
        self._idle_seconds = idle_seconds
        self._observer = observer or Observer()
        self._slots: dict[str, _Slot] = {}
        self._idle: dict[str, asyncio.TimerHandle] = {}
        """The longest idle first."""
        self._unloading: set[asyncio.Task[None]] = set()

    def loaded(self) -> list[Hub]:
        return [slot.hub for slot in self._slots.values() if slot.hub]

    @asynccontextmanager
    async def visit(self, name: str, create_as: str | None) -> AsyncIterator[Hub]:
        """The document of this name, which is made with the identity `create_as` if need be.

        It has all that any node had acknowledged when this was called.
        """
        async with self._slot(name) as slot:
            if hub := slot.hub:
                try:
                    await hub.refresh()
                except Unavailable:
                    if not hub.retired:
                        raise
            async with slot.lock:
                if slot.hub and slot.hub.retired:
                    await slot.unload("the document is being loaded again")
                was_loading = slot.hub not in (None, hub)
                hub = slot.hub = slot.hub or await self._load(name, create_as)
            if was_loading:
                await hub.refresh()
            yield hub

    async def install(self, name: str, draft: Draft) -> None:
        """Put a draft in a document's place. Its clients, on any node, must connect again."""
        async with self._slot(name) as slot, slot.lock:
            await slot.unload("the document is being restored")
            await draft.install()
        self.store.bus.publish(name, HEAD_TOPIC, b"")

    async def close(self) -> None:
        """Let the commits that are under way finish, and close the documents and the store."""
        for slot in list(self._slots.values()):
            async with slot.lock:
                await slot.unload("the server is stopping")
        for name in list(self._idle):
            self._expire(name)
        await asyncio.gather(*self._unloading)
        await self.store.close()

    @asynccontextmanager
    async def _slot(self, name: str) -> AsyncIterator[_Slot]:
        slot = self._slots.setdefault(name, _Slot())
        slot.visitors += 1
        if timer := self._idle.pop(name, None):
            timer.cancel()
        try:
            yield slot
        finally:
            slot.visitors -= 1
            if not slot.visitors:
                self._leave(name, slot)

    def _leave(self, name: str, slot: _Slot) -> None:
        self._idle[name] = asyncio.get_running_loop().call_later(
            self._idle_seconds, self._expire, name
        )
        if not slot.hub or slot.hub.retired:
            self._expire(name)
        elif len(self._idle) > MAX_IDLE:
            self._expire(next(iter(self._idle)))

    async def _load(self, name: str, create_as: str | None) -> Hub:
        log = None
        try:
            if log := await self.store.open(name, create_as):
                head = await log.head()
                tail = await read_tail(log, head.length, head)
                return Hub(name, self.store, log, tail, self._observer)
        except BaseException as error:
            if log:
                await log.close()
            if not isinstance(error, Exception):
                raise
            self._observer.failed()
            raise unavailable(name, error) from error
        raise NotFound(f"the server has no document {name!r}")

    def _expire(self, name: str) -> None:
        self._idle.pop(name).cancel()
        task = asyncio.create_task(self._unload(name, self._slots[name]))
        self._unloading.add(task)
        task.add_done_callback(self._unloading.discard)

    async def _unload(self, name: str, slot: _Slot) -> None:
        async with slot.lock:
            if not slot.visitors:
                await slot.unload("the document was unloaded")
            is_unused = not (slot.visitors or slot.hub or name in self._idle)
            if is_unused and self._slots.get(name) is slot:
                del self._slots[name]
