"""One open view. Its log follows its source's, and what is submitted to it goes there first.

So the source's log is the only one that decides anything. A change is acknowledged when it comes
forward again, and a crash in between only delays that.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from typing import Final

from baseline_engine.change import Change, applied
from baseline_engine.errors import InvalidOperation, ViewStopped
from baseline_engine.history import change_of, line_of
from baseline_engine.state import State
from baseline_engine.views.scripts import ViewScript
from baseline_engine.views.writing import WriteBack
from baseline_protocol.descent import Descent
from baseline_protocol.messages import Version
from baseline_protocol.rules import Meter, Rules
from baseline_protocol.sifting import operations_of
from baseline_protocol.tail import Tail

from ..hub import Hub, Observer, Request, guards_of, submits_in
from ..reading import read_page, read_tail, replay
from ..staging import ids_in, stage
from ..store import Log, Store, Superseded
from ..subscriber import Subscriber
from ..threads import off_loop
from . import records
from .projector import Projector
from .records import Note, ViewRecord

_UNNOTED: Final = 1000
"""After this many hidden changes it notes how far it is, so that loading need not redo them."""


class ViewHub(Hub):
    def __init__(
        self,
        record: ViewRecord,
        source: Hub,
        store: Store,
        log: Log,
        tail: Tail,
        observer: Observer,
    ) -> None:
        super().__init__(record.path, store, log, tail, observer)
        self._record = record
        self._source = source
        self._projector: Projector | None = None
        """None while it cannot be trusted to agree with the log, and then it is made again."""
        self._noted: Note | None = None
        self._problem: ViewStopped | None = None
        source.followers.add(self._hear_source)
        self._watching.callback(source.followers.discard, self._hear_source)
        self._hear_source()

    @property
    def root(self) -> Hub:
        return self._source.root

    @property
    def problem(self) -> ViewStopped | None:
        return self._source.problem or self._problem

    @property
    def text(self) -> str:
        """Its script, as it was written."""
        return self._noted.text if self._noted else ""

    async def refresh(self) -> None:
        await self._source.refresh()
        failure = await asyncio.shield(self._want_catch_up())
        if failure and not self.retired:
            raise failure

    async def redefine(self, text: str, rules: Rules, author: str) -> None:
        """Give it another script. Its readers get the difference as one change."""
        async with self._taking_turn(), self._whole_lineage():
            while True:
                await self._catch_up_lineage()
                if problem := self._source.problem:
                    raise problem
                old, shown = self._running(), self.primary.state
                script = await off_loop(compiled, old.view.source, text, rules)
                note = Note(old.source, script, text, old.revision + 1)
                new = Projector(self.log.identity, note, old.view.source, shown)
                await off_loop(started, new, self.primary.tail, author, "changed the view's script")
                self._projector = None
                if await self._store_staged(new):
                    self._projector = new
                    return
                self.primary.roll_back()

    # Following the source

    def _hear_source(self) -> None:
        if self._source.retired:
            self._retire(self._source.retired)
        else:
            self._announce()  # the source may have stopped
            self._want_catch_up()

    async def _catch_up(self) -> bool:
        before = self.primary.head
        projector, self._projector = self._projector, None
        is_in_doubt = self._store.is_shared
        while not self.retired:
            if projector is None or is_in_doubt:
                projector = await self._aligned(projector)
            stop = self._source.primary.head.length
            if projector.source.length < stop:
                changes, version = await self._source_page(projector.source, stop)
                known = await self.log.known([change.id for change in changes])
                await off_loop(projector.project, changes, version, self.primary.tail, known)
            if is_in_doubt := not await self._store_staged(projector):
                continue
            if projector.source.length >= stop:
                self._projector = projector
                break
        return self.primary.head != before

    async def _aligned(self, projector: Projector | None) -> Projector:
        """Take in what other nodes have stored, and give a projector that goes on from there."""
        (head, text), primary = await self.log.note(), self.primary
        tail = primary.tail
        if (
            projector
            and primary.head.length <= head.length <= tail.length
            and tail.version(head.length) == head
        ):
            primary.commit(head.length)  # another node stored some of the very same lines
            self._announce()
            return projector
        self._noted = note = await off_loop(Note.decode, text)
        primary.roll_back()
        await replay(self.log, tail, head)
        primary.commit()
        self._announce()
        if projector and projector.revision == note.revision:
            while projector.source.length < note.source.length:
                page = await self._source_page(projector.source, note.source.length)
                await off_loop(projector.skip, *page)
            if projector.source == note.source:
                await off_loop(projector.view.adopt, primary.state)
                return projector
        return await self._restarted(note)

    async def _restarted(self, note: Note) -> Projector:
        log, head = self._source.log, await self._source.log.head()
        length = note.source.length
        if length > head.length or await log.digest(length) != note.source.digest:
            note = replace(note, source=head)  # the source was rolled back
        projector = Projector(
            self.log.identity, note, await self._source_state(note.source), self.primary.state
        )
        await off_loop(projector.start, self.primary.tail, _now())
        return projector

    async def _source_state(self, version: Version) -> State:
        if version == self._source.primary.head:
            return self._source.primary.state
        tail = await read_tail(self._source.log, version.length, version)
        return tail.state(tail.length)

    async def _source_page(self, start: Version, stop: int) -> tuple[list[Change], Version]:
        source = self._source.primary
        if source.tail.start.length <= start.length and stop <= source.head.length:
            if source.tail.version(start.length) != start:
                raise Superseded("its source's log is not the one that it followed")
            stop = start.length + len(source.tail.page(start.length, stop))
            return source.tail.changes(start.length, stop), source.tail.version(stop)
        version, lines = await read_page(self._source.log, start, stop)
        return await off_loop(lambda: list(map(change_of, lines))), version

    async def _store_staged(self, projector: Projector) -> bool:
        """False if another node was first."""
        staged, note, noted = self.primary.staged(), projector.note, self._noted
        if staged or (noted and note.source.length >= noted.source.length + _UNNOTED):
            if not await self.log.append(self.primary.head, staged, note=note.encode()):
                return False
            self._noted = note
        self.primary.commit()
        was_stopped, self._problem = self._problem, projector.view.problem
        if staged or bool(was_stopped) != bool(self._problem):
            await self._proclaim()
        return True

    # Writing through it

    async def _commit(self, group: Sequence[Request], is_hopeful: bool) -> bool:
        async with self._whole_lineage():
            if not await self._catch_up_lineage():
                return False
            if problem := self.problem:
                for request in group:
                    request.subscriber.fail(problem)
                return True
            if not await self._pass_on(group):
                return False
            await self._catch_up_lineage(is_root_current=True)
        self._answer_syncs(group)
        return True

    async def _pass_on(self, group: Sequence[Request]) -> bool:
        """Place the group in the view's terms, and commit on the document what that comes to."""
        root, submits, views = self.root, submits_in(group), self._views()
        before, began = self.primary.head, time.monotonic()
        ways = [WriteBack(hub._running().view, hub.log.identity) for hub in views]
        descent = Descent(ways, await root.log.known(ids_in(submits)))
        outcomes = await stage(self.name, self.primary, self.log, submits, descent)
        self.primary.roll_back()
        await off_loop(_stage_on, root.primary.tail, descent.changes)
        staged, guards = (
            root.primary.staged(),
            guards_of(group).union(hub._record.key for hub in views),
        )
        if not await root.log.append(root.primary.head, staged, guards):
            root.primary.roll_back()
            return False
        root.primary.commit()
        self._answer_submits(group, outcomes, before, staged, began)
        if staged:
            await root._proclaim()
        return True

    async def _check_guards(self, subscribers: Iterable[Subscriber]) -> None:
        await super()._check_guards(subscribers)
        for hub in self._views():
            if await records.find(self._store, hub.name) != hub._record:
                raise Superseded("the view was dropped")

    def _running(self) -> Projector:
        assert self._projector
        return self._projector

    def _views(self) -> list[ViewHub]:
        """This one, and then each that it is a view of."""
        return [self, *(self._source._views() if isinstance(self._source, ViewHub) else ())]

    @asynccontextmanager
    async def _whole_lineage(self) -> AsyncIterator[None]:
        """Turns are always taken from a view towards its document, so none waits for another."""
        async with AsyncExitStack() as turns:
            for hub in self._views():
                await turns.enter_async_context(hub._source._taking_turn())
            yield

    async def _catch_up_lineage(self, *, is_root_current: bool = False) -> bool:
        """Say whether every view is then exactly at the head of its source."""
        if self._store.is_shared and not is_root_current:
            try:
                await self.root._catch_up()
            except Superseded as error:
                raise self.root._failure(error) from error
        for hub in reversed(self._views()):
            await hub._catch_up()
            if hub.retired:
                raise Superseded(hub.retired.message)
        return all(hub._running().source == hub._source.primary.head for hub in self._views())


def compiled(source: State, text: str, rules: Rules) -> ViewScript:
    return ViewScript.parse(source, text, Meter(rules, source).admit)


def started(projector: Projector, tail: Tail, author: str, message: str) -> None:
    if problem := projector.view.problem:
        raise InvalidOperation(problem.message)
    projector.start(tail, _now(), author, message)


def _stage_on(tail: Tail, changes: Sequence[Change]) -> None:
    if changes:
        state = applied(tail.state(tail.length), operations_of(changes))
        tail.extend(changes, map(line_of, changes), state)


def _now() -> int:
    return time.time_ns() // 1_000_000
