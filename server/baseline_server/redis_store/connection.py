"""Talking to one Redis server or to a cluster, in the same way."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from hashlib import sha1
from importlib.resources import files
from typing import Any, Final

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import NoScriptError, ReadOnlyError, RedisClusterException, RedisError

from ..store import StoreError, Superseded

FAILURES: Final = (RedisError, RedisClusterException, OSError)
OPTIONS: Final[dict[str, Any]] = {"protocol": 2, "socket_connect_timeout": 5, "socket_timeout": 30}

_COMMANDS_AT_ONCE = 64  # redis-py raises beyond 100, where this waits
_PING_SECONDS = 0.5


class Script:
    """The files of these names in `scripts`, joined."""

    def __init__(self, *names: str) -> None:
        folder = files(__package__) / "scripts"
        self.source = b"\n".join((folder / f"{name}.lua").read_bytes() for name in names)
        self.hash = sha1(self.source, usedforsecurity=False).hexdigest()


@contextmanager
def cancellable() -> Iterator[None]:
    """Raise a cancellation that the block swallowed.

    redis-py sends with `asyncio.wait_for`, which before Python 3.12 loses one that comes just as
    the sending ends.
    """
    task = asyncio.current_task()
    assert task
    before = task.cancelling()
    try:
        yield
    finally:
        if task.cancelling() > before:
            raise asyncio.CancelledError


class Connection:
    """It connects when it is first used, and again after any failure."""

    def __init__(self, url: str, *, is_cluster: bool) -> None:
        # One retry replaces a connection that died while idle. Every command is safe to repeat.
        options = {**OPTIONS, "retry": Retry(NoBackoff(), 1)}
        self.client: Any = (
            RedisCluster.from_url(url, require_full_coverage=False, **options)
            if is_cluster
            else Redis.from_url(url, **options)
        )
        self.database = self.client.get_connection_kwargs().get("db") or 0
        self._room = asyncio.Semaphore(_COMMANDS_AT_ONCE)

    @asynccontextmanager
    async def using(self) -> AsyncIterator[Any]:
        """redis-py's client, with its failures turned into the store's."""
        try:
            async with self._room:
                with cancellable():
                    yield self.client
        except FAILURES as error:
            if isinstance(error, ReadOnlyError) and isinstance(self.client, Redis):
                # It was demoted. The address may lead to its successor by now.
                await self.client.connection_pool.disconnect(inuse_connections=False)
            word, _, cause = str(error).partition(" ")
            if word == "SUPERSEDED":
                raise Superseded(cause) from None
            if word == "DAMAGED":
                raise StoreError(f"it is damaged: {cause}") from None
            raise StoreError(f"Redis: {error}") from error

    async def run(self, script: Script, keys: Sequence[str], *arguments: bytes | str | int) -> Any:
        async with self.using() as client:
            try:
                return await client.evalsha(script.hash, len(keys), *keys, *arguments)
            except NoScriptError:
                # Not SCRIPT LOAD, which needs every server of a cluster to be up.
                return await client.eval(script.source, len(keys), *keys, *arguments)

    async def ping(self) -> None:
        """Any one server of a cluster will do, since the documents on that one can be served."""
        async with self.using() as client:
            if not isinstance(client, RedisCluster):
                await client.ping()
                return
            await client.initialize()
            *others, last = client.get_primaries()
            for server in others:
                with suppress(*FAILURES):
                    async with asyncio.timeout(_PING_SECONDS):
                        await client.ping(target_nodes=server)
                    return
            await client.ping(target_nodes=last)

    @asynccontextmanager
    async def subscription(self) -> AsyncIterator[Any]:
        """A pub/sub connection. In a cluster, any server hears what is published on the others."""
        if isinstance(self.client, RedisCluster):
            await self.client.initialize()
            pubsub = self.client.pubsub(node=self.client.get_random_node())
        else:
            pubsub = self.client.pubsub()
        async with pubsub:
            yield pubsub

    async def close(self) -> None:
        await self.client.aclose()
