"""Notices between nodes, over Redis pub/sub."""

import asyncio
import logging
from collections import deque
from contextlib import suppress
from itertools import chain
from typing import Any
from uuid import uuid4

from ..bus import Bus
from ..store import StoreError
from .connection import FAILURES, Connection, Script, cancellable

_MAX_UNSENT = 4096
_RETRY_SECONDS = 0.5

_PUBLISH = Script("publish")

_logger = logging.getLogger("baseline.server")


class RedisBus(Bus):
    """A node subscribes only to the channels that it has listeners for."""

    def __init__(self, redis: Connection) -> None:
        super().__init__()
        self._redis = redis
        self._node = uuid4().hex
        # Unlike keys, channels are shared by all of a server's databases.
        self._prefix = f"baseline:{redis.database}:"
        self._unsent: deque[tuple[bytes, bytes]] = deque(maxlen=_MAX_UNSENT)
        self._has_unsent = asyncio.Event()
        self._is_mistuned = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._is_closed = False

    async def close(self) -> None:
        self._is_closed = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._flush()

    def _relay(self, channel: str, notice: bytes) -> None:
        self._unsent.append(((self._prefix + channel).encode(), self._node.encode() + notice))
        self._has_unsent.set()
        self._start()

    def _retune(self) -> None:
        self._is_mistuned.set()
        self._start()

    def _start(self) -> None:
        if not (self._tasks or self._is_closed):
            self._tasks = [asyncio.create_task(work()) for work in (self._send, self._receive)]

    async def _send(self) -> None:
        while not self._is_closed:
            await self._has_unsent.wait()
            self._has_unsent.clear()
            await self._flush()

    async def _flush(self) -> None:
        if notices := list(chain(*self._unsent)):
            self._unsent.clear()
            with suppress(StoreError):
                # The key only keeps one node's notices on one server of a cluster, and so in order.
                await self._redis.run(_PUBLISH, [self._prefix + self._node], *notices)

    async def _receive(self) -> None:
        is_reported = False
        while not self._is_closed:
            try:
                async with self._redis.subscription() as pubsub, asyncio.TaskGroup() as group:
                    # A channel that nobody publishes to keeps the connection in subscribed mode.
                    with cancellable():
                        await pubsub.subscribe(self._prefix + self._node)
                    group.create_task(self._keep_tuned(pubsub))
                    is_reported = False
                    while True:
                        with cancellable():  # it may reconnect, and so send
                            message = await pubsub.get_message(True, timeout=_RETRY_SECONDS)
                        if message:
                            self._hear(message)
            except* FAILURES as failures:
                if not is_reported:
                    _logger.warning("Redis pub/sub is interrupted: %s", failures.exceptions[0])
                is_reported = True
            await asyncio.sleep(_RETRY_SECONDS)

    async def _keep_tuned(self, pubsub: Any) -> None:
        tuned: set[str] = set()
        while True:
            self._is_mistuned.clear()
            wanted = set(self._listeners)
            with cancellable():
                if added := wanted - tuned:
                    await pubsub.subscribe(*(self._prefix + channel for channel in added))
                if dropped := tuned - wanted:
                    await pubsub.unsubscribe(*(self._prefix + channel for channel in dropped))
            tuned = wanted
            await self._is_mistuned.wait()

    def _hear(self, message: dict[str, Any]) -> None:
        if not message["data"].startswith(self._node.encode()):
            channel = message["channel"].decode().removeprefix(self._prefix)
            self._deliver(channel, message["data"][len(self._node) :])
