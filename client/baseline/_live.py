"""What both forms of a live replica share: a document that a link keeps up with its primary."""

from __future__ import annotations

import asyncio
import logging
import os
import warnings
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from baseline_engine.atoms import is_text
from baseline_engine.change import Change, applied
from baseline_engine.errors import InvalidOperation, brief
from baseline_formats.log_file import FileError, LogFile
from baseline_protocol.errors import PermissionDenied
from baseline_protocol.holdings import Fetched, Update
from baseline_protocol.messages import Here, Presence
from baseline_protocol.sifting import operations_of

from ._address import addresses_of
from ._document import Document
from ._handles import Handle
from ._link import Link, Settings
from ._presence import Roster, Visitor
from ._progress import Progress, ProgressListener
from ._replica_journal import ReplicaJournal

FilePath = str | os.PathLike[str]
Urls = str | Sequence[str]
PresenceListener = Callable[[list[Visitor]], object]

_TURN_SECONDS = 0.01
_NAMED_IN_WARNING = 10

_logger = logging.getLogger("baseline")
_open_blocks: ContextVar[tuple[Change, ...]] = ContextVar("open_blocks", default=())


class LiveDocument(Document):
    def __init__(
        self,
        url: Urls,
        path: FilePath | None,
        token: str | None,
        create: bool,
        author: str,
        patience: float | None,
        on_progress: ProgressListener | None = None,
    ) -> None:
        super().__init__(author=author)
        self._settings = Settings(addresses_of(url), _checked(token), create, patience)
        self._path = None if path is None else Path(path)
        self._journal = self._holdings = ReplicaJournal(self._settings.url)
        self._link: Link | None = None
        self._made_file = False
        self._on_progress = on_progress
        self._roster = Roster(self)
        self._presence_listeners: list[PresenceListener] = []

    @property
    def connected(self) -> bool:
        """Whether it is in touch with its primary just now."""
        return self._link is not None and self._link.welcome is not None

    @property
    def role(self) -> str | None:
        """What its token allows, while it is connected: "read", "edit" or "design"."""
        welcome = self._link and self._link.welcome
        return welcome.role if welcome else None

    @property
    def pending(self) -> int:
        """How many of its changes the primary has yet to confirm."""
        return len(self._journal.pending)

    @property
    def visitors(self) -> list[Visitor]:
        """The others who are here and have announced themselves. Nobody, while it is offline."""
        with self._lock:
            return self._roster.visitors()

    def announce(self, place: Handle | str | None = None) -> None:
        """Be among the others' `visitors` from now on, at this handle or path if one is given."""
        with self._lock:
            self._roster.announce(self.handle(place) if isinstance(place, str) else place)
            if self._link:
                self._link.stir()

    def subscribe_visitors(self, listener: PresenceListener) -> Callable[[], None]:
        """Call the listener whenever someone comes, moves or goes. Returns what unsubscribes it."""
        self._presence_listeners = [*self._presence_listeners, listener]

        def unsubscribe() -> None:
            self._presence_listeners = [x for x in self._presence_listeners if x is not listener]

        return unsubscribe

    @contextmanager
    def change(self, message: str = "") -> Iterator[Change]:
        """Group the edits made in the block into one change. Other people's wait until it ends."""
        with super().change(message) as change:
            outer = _open_blocks.get()
            _open_blocks.set((*outer, change))
            try:
                yield change
            finally:
                _open_blocks.set(outer)

    def close(self) -> None:
        """Stop following the primary, and close the file. The value can still be read."""
        with self._lock:
            if self._refusal:
                return
            super().close()
            self._refusal = "the replica is closed"
            if self._link:
                self._link.stop()
        if self.pending and not self._journal.file:
            warnings.warn(_unsent(self._journal.pending, self.primary), stacklevel=2)

    # Its life in an event loop

    async def _start(self) -> None:
        try:
            if self._path:
                self._open(self._path)
            self._link = Link(self, self._settings)
            if self._holdings.is_partial:
                await self._link.synced()
        except BaseException:
            await self._hang_up(flush=False)
            if file := self._journal.file:
                file.close()
                if self._made_file and not len(self._journal.history):  # else it can resume
                    file.path.unlink(missing_ok=True)
            raise

    async def _synced(self) -> None:
        assert self._link
        await self._link.synced()

    async def _use_token(self, token: str | None) -> None:
        assert self._link
        if self._refusal:
            raise InvalidOperation(self._refusal)
        self._settings = replace(self._settings, token=_checked(token))
        self._link.restart(self._settings)

    async def _hang_up(self, *, flush: bool) -> None:
        if self._link:
            await self._link.close(flush=flush)

    def _open(self, path: Path) -> None:
        self._made_file = not os.path.lexists(path)
        file = LogFile(path, create=True, exclusive=True)
        self._journal = self._holdings = ReplicaJournal(self._settings.url, file)
        self._state = self._journal.read()
        if len(self._journal.history) and not (self._journal.primary or self._settings.create):
            raise FileError(
                f"{path} is a document of its own, not a replica",
                hint="publish it with create=True, or give the replica another file",
            )

    def _require_outside_block(self) -> None:
        if (group := self._group) and group[0] in _open_blocks.get():
            raise InvalidOperation("cannot wait for the primary inside a change() block")

    # The link's way in

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        # A change() block can be open in another thread, which holds the lock, or in another
        # task, which shares it. Neither may stall the event loop for long.
        while True:
            if self._lock.acquire(timeout=_TURN_SECONDS):
                try:
                    if self._refusal:
                        raise asyncio.CancelledError  # closed, and the link is about to hear so
                    if not self._group:
                        yield
                        return
                finally:
                    self._lock.release()
            await asyncio.sleep(_TURN_SECONDS)

    def _take(self, step: Update | Fetched | Presence) -> None:
        match step:
            case Update():
                self._update(step)
            case Fetched():
                self._holdings.keep(step)
            case Presence():
                self._roster.take(step)
                self._tell_of_visitors()

    def _here(self) -> Here | None:
        return self._roster.here()

    def _show(self, progress: Progress) -> None:
        if self._on_progress:
            try:
                self._on_progress(progress)
            except Exception:
                _logger.exception("a progress listener failed")

    def _lose_touch(self) -> None:
        if self._roster.clear():
            self._tell_of_visitors()

    def _tell_of_visitors(self) -> None:
        for listener in self._presence_listeners:
            try:
                listener(self._roster.visitors())
            except Exception:
                _logger.exception("a listener for visitors failed")

    def _update(self, update: Update) -> None:
        self._holdings.take(update)
        for operations, state in update.moves:
            self._advance(operations, state)
        if update.moves:
            self._state = applied(self._state, operations_of(self._journal.notices()))
        self._notify(update.news, [each for move in update.moves for each in move.operations])
        if self._roster.find_missing():
            self._tell_of_visitors()

    def _added(self, changes: Sequence[Change]) -> None:
        if self._link:
            self._link.add(changes)  # first, since a listener may make the next change
        super()._added(changes)


def _checked(token: str | None) -> str | None:
    if token is not None and not is_text(token):
        raise PermissionDenied("the token is not valid text")
    return token


def _unsent(changes: Sequence[Change], url: str | None) -> str:
    names = [f"{c.id} {brief(c.message)}" if c.message else c.id for c in changes]
    if len(names) > _NAMED_IN_WARNING:
        names[_NAMED_IN_WARNING:] = [f"and {len(names) - _NAMED_IN_WARNING} more"]
    return f"{url} has not confirmed these changes, and no file keeps them: {', '.join(names)}"
