"""Work that must not hold up the event loop."""

import asyncio
import gc
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Final, TypeVar, TypeVarTuple

SMALL_BYTES: Final = 16 * 1024

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")

# asyncio's own pool has as few as five threads, which a few slow documents would fill.
_pool = ThreadPoolExecutor(64, "baseline-worker")


async def off_loop(work: Callable[[*_Arguments], _T], *arguments: *_Arguments) -> _T:
    """Run it in a thread. If this is cancelled, work that has begun still goes on to its end."""
    return await asyncio.get_running_loop().run_in_executor(_pool, work, *arguments)


async def off_loop_if_large(
    size: int, work: Callable[[*_Arguments], _T], *arguments: *_Arguments
) -> _T:
    """For work that takes as long as its bytes are many. A few are done before a thread wakes."""
    return await off_loop(work, *arguments) if size > SMALL_BYTES else work(*arguments)


@contextmanager
def short_pauses() -> Iterator[None]:
    """Tune the interpreter so that a busy thread delays the event loop less.

    The loop waits one switch interval after each system call. And a full garbage collection stops
    every thread, which by default happens over and over while a large change is built.
    """
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    sys.setswitchinterval(0.001)
    gc.set_threshold(20_000, *thresholds[1:])
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*thresholds)
