"""Reading a stored log, which may be rolled back or replaced between any two reads.

So every page is checked against the digests, and nothing is ever made of two logs.
"""

import logging

from baseline_engine.errors import BaselineError
from baseline_engine.state import State
from baseline_protocol.messages import EMPTY, Version
from baseline_protocol.tail import Tail

from .store import Log, Superseded
from .threads import off_loop, off_loop_if_large

_logger = logging.getLogger("baseline.server")


async def read_page(
    log: Log, start: Version, stop: int, trusted: Version | None = None
) -> tuple[Version, list[bytes]]:
    """The next lines after a version, and the version after them.

    If that is the `trusted` one, which the caller has from the store, the store is not asked again.
    """
    lines = await log.read(start.length, stop)
    version = await off_loop_if_large(sum(map(len, lines)), start.after, lines)
    if version != trusted and await log.digest(version.length) != version.digest:
        raise _forked()
    return version, lines


async def read_tail(log: Log, start: int, stop: Version) -> Tail:
    """The log up to `stop`, from `start` or earlier."""
    try:
        tail = Tail(*await log.snapshot(start))
    except Superseded:
        raise
    except BaselineError as error:
        _logger.warning("cannot use a snapshot, so the whole log is replayed: %s", error)
        tail = Tail(EMPTY, State())
    await replay(log, tail, stop, keep_from=start)
    return tail


async def replay(log: Log, tail: Tail, stop: Version, keep_from: int = 0) -> None:
    """Make a tail go on to this version. It may forget what is before `keep_from`."""
    if stop.length < tail.length:
        raise Superseded(f"its stored log went back from {tail.length} changes to {stop.length}")
    while tail.length < stop.length:
        _, lines = await read_page(log, tail.version(tail.length), stop.length, stop)
        await off_loop(tail.replay, lines)
        tail.trim(keep_from)
    if tail.version(tail.length) != stop:
        raise _forked()


def _forked() -> Superseded:
    return Superseded("its stored log does not continue what was read of it: forked, or damaged")
