"""The documents that are in memory: loaded when someone comes, and unloaded after all have left."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from baseline_protocol.errors import NotFound

from .hub import Hub, unavailable
from .store import Store

IDLE_SECONDS = 30.0


@dataclass(slots=True)
class _Slot:
    hub: Hub | None = None
    visitors: int = 0
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Held while it loads or unloads, since a document can be open only once."""
    timer: asyncio.TimerHandle | None = None


class Hubs:
    def __init__(self, store: Store, idle_seconds: float = IDLE_SECONDS) -> None:
        self._store = store
        self._idle_seconds = idle_seconds
        self._slots: dict[str, _Slot] = {}
        self._unloading: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def visit(self, name: str, create_as: str | None) -> AsyncIterator[Hub]:
        """The document of this name, which is made with the identity `create_as` if need be."""
        slot = self._slots.setdefault(name, _Slot())
        slot.visitors += 1
        if slot.timer:
            slot.timer.cancel()
        try:
            async with slot.lock:
                hub = slot.hub = slot.hub or await self._load(name, create_as)
            yield hub
        finally:
            slot.visitors -= 1
            if not slot.visitors:
                delay = self._idle_seconds if slot.hub else 0
                slot.timer = asyncio.get_running_loop().call_later(delay, self._expire, name, slot)

    async def close(self) -> None:
        for name, slot in self._slots.items():
            if slot.timer:
                slot.timer.cancel()
            self._expire(name, slot)
        await asyncio.gather(*self._unloading)

    async def _load(self, name: str, create_as: str | None) -> Hub:
        log = None
        try:
            if log := await self._store.open(name, create_as):
                return await Hub.load(name, log)
        except Exception as error:
            if log:
                await log.close()
            raise unavailable(name, error) from error
        raise NotFound(f"the server has no document {name!r}")

    def _expire(self, name: str, slot: _Slot) -> None:
        task = asyncio.create_task(self._unload(name, slot))
        self._unloading.add(task)
        task.add_done_callback(self._unloading.discard)

    async def _unload(self, name: str, slot: _Slot) -> None:
        async with slot.lock:
            if slot.hub and not slot.visitors:
                hub, slot.hub = slot.hub, None
                await hub.close()
            if not slot.visitors and self._slots.get(name) is slot:
                del self._slots[name]
