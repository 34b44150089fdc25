"""Waking one task. Every connection has several of these, and an asyncio.Event takes a kilobyte."""

import asyncio


class Bell:
    """A ring that nobody waits for is lost, so look for what it would announce before waiting."""

    __slots__ = ("_waiter",)

    def __init__(self) -> None:
        self._waiter: asyncio.Future[None] | None = None

    def wait(self) -> asyncio.Future[None]:
        assert self._waiter is None or self._waiter.done()
        self._waiter = asyncio.get_running_loop().create_future()
        return self._waiter

    def ring(self) -> None:
        if (waiter := self._waiter) is not None:
            self._waiter = None
            if not waiter.cancelled():
                waiter.set_result(None)
