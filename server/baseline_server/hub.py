"""One open document: it commits its subscribers' requests in groups, and feeds them the log."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Sequence
from typing import NamedTuple

from baseline_engine.errors import BaselineError
from baseline_protocol.errors import Unavailable
from baseline_protocol.messages import Changes, Refused, Submit, Sync, Synced, Version, encode
from baseline_protocol.primary import Primary, Receipt, Trail
from baseline_protocol.tail import Tail

from .store import Log
from .subscriber import Reply, Subscriber

_HEAVY_BYTES = 64 * 1024
_HEAVY_ENTRIES = 1024

_logger = logging.getLogger("baseline.server")


class Request(NamedTuple):
    subscriber: Subscriber
    message: Submit | Sync
    size: int


class Hub:
    """Only the task in `_work` changes the primary. Everything else reads what it has committed."""

    def __init__(self, name: str, log: Log, tail: Tail) -> None:
        self.name = name
        self.log = log
        self.primary = Primary(tail)
        self.subscribers: set[Subscriber] = set()
        self._requests: list[Request] = []
        self._worker: asyncio.Task[None] | None = None
        self._latest_frame: tuple[tuple[int, int], Version, str] | None = None

    @classmethod
    async def load(cls, name: str, log: Log) -> Hub:
        head = await log.head()
        return cls(name, log, await _tail(log, head.length, head.length))

    async def close(self) -> None:
        if self._worker:
            await self._worker
        await self.log.close()

    async def holds(self, version: Version) -> bool:
        tail = self.primary.tail
        if version.length > self.primary.head.length:
            return False
        if version.length >= tail.start.length:
            return tail.version(version.length) == version
        try:
            return await self.log.digest(version.length) == version.digest
        except BaselineError as error:
            raise unavailable(self.name, error) from error

    def request(self, request: Request) -> None:
        self._requests.append(request)
        self._worker = self._worker or asyncio.create_task(self._work())

    async def next_frame(self, subscriber: Subscriber) -> str:
        """Wait until there is something to send. Raises what is to end the connection."""
        while True:
            if reply := subscriber.take_reply():
                return encode(reply).decode()
            if subscriber.ending and not subscriber.replies:
                raise subscriber.ending
            stop = subscriber.replies[0].due if subscriber.replies else self.primary.head.length
            if subscriber.version.length < stop:
                subscriber.version, frame = await self._changes(subscriber.version, stop)
                return frame
            subscriber.has_news.clear()
            await subscriber.has_news.wait()

    async def _changes(self, start: Version, stop: int) -> tuple[Version, str]:
        tail, span = self.primary.tail, (start.length, stop)
        if start.length < tail.start.length:
            try:
                lines = await self.log.read(*span)
            except BaselineError as error:
                raise unavailable(self.name, error) from error
            version = start.after(lines)
            return version, encode(Changes(version, lines)).decode()
        # Subscribers that keep up all ask for the same span, which is encoded once.
        if self._latest_frame is None or self._latest_frame[0] != span:
            lines = tail.page(*span)
            version = tail.version(start.length + len(lines))
            self._latest_frame = (span, version, encode(Changes(version, lines)).decode())
        return self._latest_frame[1:]

    async def _work(self) -> None:
        """What arrives while one group goes to disk makes the next group."""
        while self._requests:
            group, self._requests = self._requests, []
            try:
                while not await self._commit(group):
                    await self._catch_up()
            except Exception as error:
                self.primary.roll_back()
                failure = unavailable(self.name, error)
                for request in group:
                    request.subscriber.fail(failure)
                continue
            try:
                await self.log.offer_snapshot(self.primary.head.length, self.primary.state)
            except Exception:  # the changes are safe; a snapshot only speeds up loading
                _logger.exception("cannot store a snapshot of %r", self.name)
        self._worker = None

    async def _commit(self, group: Sequence[Request]) -> bool:
        """Stage, store, and only then tell anyone. False if the log had moved on."""
        primary, before = self.primary, self.primary.head
        receipts = await self._stage(group)
        if staged := primary.staged():
            is_current = await self.log.append(before, staged)
        else:
            is_current = await self.log.head() == before  # or the answers might be out of date
        if not is_current:
            primary.roll_back()
            return False
        primary.commit()

        # Refusals go out ahead of the group's changes, and answers to syncs behind them.
        for index, receipt in receipts.items():
            subscriber, _, size = group[index]
            refused = Reply(before.length, Refused(receipt.refusals)) if receipt.refusals else None
            subscriber.trail = receipt.trail
            subscriber.finish(size, refused)
        for subscriber, message, size in group:
            if isinstance(message, Sync) and not subscriber.has_failed:
                subscriber.finish(size, Reply(primary.head.length, Synced(message.id)))
        if staged:
            self._announce()
        return True

    async def _stage(self, group: Sequence[Request]) -> dict[int, Receipt]:
        """The receipt for each submit that was staged, by its place in the group."""
        submits = {n: r.message for n, r in enumerate(group) if isinstance(r.message, Submit)}
        ids = [change["id"] for submit in submits.values() for change in submit.changes]
        known = await self.log.known(ids) if ids else set()
        primary, receipts = self.primary, {}
        trails: dict[Subscriber, Trail] = {}
        for index, submit in submits.items():
            subscriber, _, size = group[index]
            if subscriber.has_failed:
                continue
            trail = trails.get(subscriber, subscriber.trail)
            reach = primary.reach(submit, trail)
            if reach < primary.tail.start.length:
                await self._recall(reach)
            try:
                if size > _HEAVY_BYTES or primary.head.length - reach > _HEAVY_ENTRIES:
                    receipt = await asyncio.to_thread(primary.submit, submit, trail, known)
                else:
                    receipt = primary.submit(submit, trail, known)
            except BaselineError as error:
                subscriber.fail(error)
            except Exception:
                _logger.exception("cannot place a submit in %r", self.name)
                subscriber.fail(BaselineError("the server failed on these changes; see its log"))
            else:
                receipts[index], trails[subscriber] = receipt, receipt.trail
        return receipts

    async def _recall(self, length: int) -> None:
        """Make the tail go back to this length."""
        old = self.primary.tail
        tail = await _tail(self.log, length, old.start.length)
        entries = old.entries(old.start.length, old.length)
        tail.extend((e.change for e in entries), (e.line for e in entries), old.state(old.length))
        self.primary.tail = tail

    async def _catch_up(self) -> None:
        """Take in what the log has beyond the head, as after an append that seemed to fail."""
        head, tail = await self.log.head(), self.primary.tail
        await _replay(self.log, tail, head.length)
        if tail.length == self.primary.head.length or tail.version(tail.length) != head:
            raise BaselineError("its stored log does not continue the one in memory")
        self.primary.commit()
        self._announce()

    def _announce(self) -> None:
        for subscriber in self.subscribers:
            subscriber.has_news.set()


def unavailable(name: str, error: Exception) -> Unavailable:
    """Log a failure of the store, and give what clients are told, which names no path."""
    _logger.error(
        "document %r: %s", name, error, exc_info=None if isinstance(error, BaselineError) else error
    )
    return Unavailable(f"the server cannot read or store {name!r}", hint="see the server's log")


async def _tail(log: Log, start: int, stop: int) -> Tail:
    """The log up to `stop`, from `start` or earlier."""
    length, state = await log.snapshot(start)
    tail = Tail(Version(length, await log.digest(length)), state)
    await _replay(log, tail, stop)
    return tail


async def _replay(log: Log, tail: Tail, stop: int) -> None:
    while tail.length < stop:
        await asyncio.to_thread(tail.replay, await log.read(tail.length, stop))
