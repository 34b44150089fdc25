"""The documents and views in memory: loaded when someone comes, and unloaded after all leave."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from typing import Any, Final, TypeVar

from baseline_protocol.errors import NotFound, Unavailable
from baseline_protocol.names import source_of
from baseline_protocol.tail import Tail

from .hub import HEAD_TOPIC, Hub, Observer, unavailable
from .reading import read_tail
from .store import Draft, Log, Store, StoreError
from .views import records
from .views.hub import ViewHub
from .views.records import ViewRecord

IDLE_SECONDS: Final = 30.0
MAX_IDLE: Final = 256
"""More documents than this are not kept without a visitor, since each may hold open files."""

_T = TypeVar("_T")


@dataclass(slots=True)
class _Slot:
    hub: Hub | None = None
    visitors: int = 0
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Held while it loads or unloads, since a document can be open only once."""
    sources: ExitStack = field(default_factory=ExitStack)
    """Keeps a view's source in memory for as long as the view is."""

    async def unload(self, cause: str) -> None:
        if hub := self.hub:
            self.hub = None
            with self.sources:
                await hub.close(Unavailable(cause))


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
        self._tasks: set[asyncio.Task[Any]] = set()

    def loaded(self) -> list[Hub]:
        return [slot.hub for slot in self._slots.values() if slot.hub]

    @asynccontextmanager
    async def visit(self, name: str, create_as: str | None) -> AsyncIterator[Hub]:
        """The document of this name, which is made with the identity `create_as` if need be.

        It has all that any node had acknowledged when this was called.
        """
        with self._slot(name):
            yield await asyncio.shield(self._start(self._current(name, create_as)))

    async def consult(self, name: str, question: Callable[[Log], Awaitable[_T]]) -> _T:
        """Ask something of a document's log, without loading the document."""

        async def consult() -> _T:
            with self._slot(name) as slot:
                async with slot.lock:
                    if slot.hub and not self.store.is_shared:
                        return await question(slot.hub.log)
                    if not (log := await self.store.open(await self._log_of(name), None)):
                        raise _missing(name)
                    try:
                        return await question(log)
                    finally:
                        await log.close()

        return await asyncio.shield(self._start(consult()))

    async def install(self, name: str, draft: Draft, *, replace: bool) -> bool:
        """As the draft's own `install`. The document's clients, on any node, must connect again."""

        async def install() -> bool:
            with self._slot(name) as slot:
                async with slot.lock:
                    if replace:
                        await slot.unload("the document is being restored")
                    is_installed = await draft.install(replace=replace)
            self.store.bus.publish(name, HEAD_TOPIC, b"")
            return is_installed

        return await asyncio.shield(self._start(install()))

    async def discard(self, view: ViewRecord) -> None:
        """Remove the log of a view whose record is gone, and send its clients away."""

        async def discard() -> None:
            with self._slot(view.path) as slot:
                async with slot.lock:
                    await slot.unload("the view was dropped")
                    await self.store.discard(view.log)
            self.store.bus.publish(view.path, HEAD_TOPIC, b"")

        await asyncio.shield(self._start(discard()))

    async def close(self) -> None:
        """Let the commits that are under way finish, and close the documents and the store."""
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for _, slot in sorted(self._slots.items(), reverse=True):  # views before their sources
            async with slot.lock:
                await slot.unload("the server is stopping")
        for name in list(self._idle):
            self._expire(name)
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self.store.close()

    def _start(self, work: Coroutine[object, None, _T]) -> asyncio.Task[_T]:
        """Whatever opens or closes a log runs to its end, or a file would be left locked."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _current(self, name: str, create_as: str | None) -> Hub:
        with self._slot(name) as slot:
            while True:
                async with slot.lock:
                    if slot.hub and slot.hub.retired:
                        await slot.unload("the document is being loaded again")
                    if not (hub := slot.hub):
                        hub = slot.hub = await self._load(name, create_as, slot)
                        if hub.root is hub:
                            return hub
                await hub.refresh()
                if not hub.retired:
                    return hub

    @contextmanager
    def _slot(self, name: str) -> Iterator[_Slot]:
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

    async def _load(self, name: str, create_as: str | None, slot: _Slot) -> Hub:
        if (source_name := source_of(name)) is None:
            return Hub(name, self.store, *await self._open(name, name, create_as), self._observer)
        with ExitStack() as sources:
            sources.enter_context(self._slot(source_name))
            source, record = await self._current(source_name, None), await self._record_of(name)
            log, tail = await self._open(name, record.log, None)
            slot.sources = sources.pop_all()
            return ViewHub(record, source, self.store, log, tail, self._observer)

    async def _open(self, name: str, log_name: str, create_as: str | None) -> tuple[Log, Tail]:
        log = None
        try:
            if log := await self.store.open(log_name, create_as):
                head = await log.head()
                return log, await read_tail(log, head.length, head)
        except Exception as error:
            if log:
                await log.close()
            self._observer.failed()
            raise unavailable(name, error) from error
        raise _missing(name)

    async def _record_of(self, view: str) -> ViewRecord:
        try:
            return await records.require(self.store, view)
        except StoreError as error:
            raise unavailable(view, error) from error

    async def _log_of(self, name: str) -> str:
        return (await self._record_of(name)).log if source_of(name) else name

    def _expire(self, name: str) -> None:
        self._idle.pop(name).cancel()
        self._start(self._unload(name, self._slots[name]))

    async def _unload(self, name: str, slot: _Slot) -> None:
        async with slot.lock:
            if not slot.visitors:
                await slot.unload("the document was unloaded")
            is_unused = not (slot.visitors or slot.hub or name in self._idle)
            if is_unused and self._slots.get(name) is slot:
                del self._slots[name]


def _missing(name: str) -> NotFound:
    return NotFound(f"the server has no {'view' if source_of(name) else 'document'} {name!r}")
