"""Work that must not hold up the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")

# asyncio's own pool has as few as five threads, which a few slow documents would fill.
_pool = ThreadPoolExecutor(64, "baseline-worker")


async def off_loop(work: Callable[[*_Arguments], _T], *arguments: *_Arguments) -> _T:
    """Run it in a thread. If this is cancelled, work that has begun still goes on to its end."""
    return await asyncio.get_running_loop().run_in_executor(_pool, work, *arguments)
