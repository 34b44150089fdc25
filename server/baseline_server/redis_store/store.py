"""The documents and records in Redis."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from uuid import uuid4

from baseline_protocol.messages import EMPTY

from ..store import StoreError
from .bus import RedisBus
from .connection import Connection, Script
from .keys import EVERY_META, FORMAT, Keys, name_in
from .log import RedisLog

_OPEN = Script("open")
_INSTALL = Script("prelude", "install")
_DISCARD = Script("prelude", "discard")


@dataclass(frozen=True, slots=True)
class _Draft:
    log: RedisLog
    redis: Connection
    name: str

    async def install(self, *, replace: bool) -> bool:
        keys = (*Keys.of(self.name, draft=True), *Keys.of(self.name))
        return bool(await self.redis.run(_INSTALL, keys, self.log.incarnation, int(replace)))


class RedisStore:
    is_shared = True

    def __init__(self, redis: Connection) -> None:
        self.bus = RedisBus(redis)
        self._redis = redis

    async def open(self, name: str, create_as: str | None) -> RedisLog | None:
        return await self._open(Keys.of(name), create_as)

    @asynccontextmanager
    async def draft(self, name: str, identity: str) -> AsyncIterator[_Draft]:
        keys = Keys.of(name, draft=True)
        async with self._redis.using() as client:
            await client.unlink(*keys)  # an earlier draft, whose writer fails if it still lives
        log = await self._open(keys, identity)
        assert log
        try:
            yield _Draft(log, self._redis, name)
        finally:
            with suppress(StoreError):  # as when it was installed
                await self._redis.run(_DISCARD, keys, log.incarnation)

    async def discard(self, name: str) -> None:
        async with self._redis.using() as client:
            await client.unlink(*Keys.of(name))

    async def exists(self, name: str) -> bool:
        keys = Keys.of(name)
        async with self._redis.using() as client:
            return bool(await client.exists(keys.meta))

    async def names(self) -> list[str]:
        async with self._redis.using() as client:
            return sorted({name_in(key) async for key in client.scan_iter(EVERY_META, 1000)})

    async def get_record(self, name: str, key: str) -> bytes | None:
        async with self._redis.using() as client:
            value: bytes | None = await client.hget(Keys.of(name).records, key)
        return value

    async def list_records(self, name: str) -> dict[str, bytes]:
        async with self._redis.using() as client:
            records = await client.hgetall(Keys.of(name).records)
        return {key.decode(): value for key, value in records.items()}

    async def put_record(self, name: str, key: str, value: bytes) -> None:
        async with self._redis.using() as client:
            await client.hset(Keys.of(name).records, key, value)

    async def add_record(self, name: str, key: str, value: bytes) -> bool:
        async with self._redis.using() as client:
            return bool(await client.hsetnx(Keys.of(name).records, key, value))

    async def delete_record(self, name: str, key: str) -> bool:
        async with self._redis.using() as client:
            return bool(await client.hdel(Keys.of(name).records, key))

    async def check(self) -> None:
        await self._redis.ping()

    async def close(self) -> None:
        await self.bus.close()
        await self._redis.close()

    async def _open(self, keys: Keys, create_as: str | None) -> RedisLog | None:
        fields: list[str | int] = []
        if create_as is not None:
            fields += ("format", FORMAT, "identity", create_as)
            fields += ("incarnation", uuid4().hex, "digest", EMPTY.digest)
        match await self._redis.run(_OPEN, keys, *fields):
            case None:
                return None
            case [bytes(found), *_] if found.isdigit() and int(found) > FORMAT:
                raise StoreError(
                    f"it has format {int(found)} in Redis, and this release reads up to {FORMAT}",
                    hint="upgrade Baseline to serve it",
                )
            case [bytes(), bytes(identity), bytes(incarnation)]:
                return RedisLog(self._redis, keys, identity.decode(), incarnation.decode())
        raise StoreError(f"it is damaged: {keys.meta} is incomplete")
