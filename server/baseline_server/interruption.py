"""Ending a block of work from outside, wherever it is waiting."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from baseline_engine.errors import BaselineError

Interrupt = Callable[[BaselineError], None]


@asynccontextmanager
async def interruptible() -> AsyncIterator[Interrupt]:
    """Gives a function that cancels the block, which then raises the first cause given."""
    causes: list[BaselineError] = []

    def interrupt(cause: BaselineError) -> None:
        if not causes:
            causes.append(cause)
            scope.reschedule(0)

    try:
        async with asyncio.timeout(None) as scope:
            yield interrupt
    except TimeoutError:
        if not scope.expired():
            raise
        raise causes[0] from None
