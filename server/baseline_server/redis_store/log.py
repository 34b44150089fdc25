"""One document in Redis: a stream in which each entry is a block of lines."""

import asyncio
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any
from uuid import uuid4

import orjson

from baseline_engine.errors import MalformedData
from baseline_engine.snapshots import decode_state, encode_state
from baseline_engine.state import State
from baseline_protocol.messages import EMPTY, PAGE_BYTES, Version
from baseline_protocol.tail import Entry

from ..store import StoreError
from ..threads import off_loop, off_loop_if_large
from .connection import Connection, Script
from .keys import Keys

_BLOCK_BYTES = 256 * 1024
_COMPRESS_FROM = 1024
_TURN_POLL_SECONDS = 0.01

_HEAD = Script("prelude", "head")
_NOTE = Script("prelude", "note")
_APPEND = Script("prelude", "append")
_READ = Script("prelude", "read")
_DIGEST = Script("prelude", "digest")
_LOAD_SNAPSHOT = Script("prelude", "load_snapshot")
_SAVE_SNAPSHOT = Script("prelude", "save_snapshot")

_Arguments = list[bytes | str | int]


class RedisLog:
    def __init__(self, redis: Connection, keys: Keys, identity: str, incarnation: str) -> None:
        self.identity = identity
        self.incarnation = incarnation
        self._redis = redis
        self._keys = keys
        self._writer = uuid4().hex
        self._is_snapshot_due = False

    async def head(self) -> Version:
        length, digest = await self._run(_HEAD)
        return Version(length, digest.decode())

    async def append(
        self,
        head: Version,
        entries: Sequence[Entry],
        guards: Collection[str] = (),
        note: str | None = None,
        *,
        if_new: bool = False,
    ) -> bool:
        content = await off_loop_if_large(sum(len(e.line) for e in entries), _content, entries)
        arguments: _Arguments = [self._writer, head.digest, note or "", len(entries) * if_new]
        arguments += [len(guards), *guards, *content]
        while (outcome := await self._run(_APPEND, *arguments)) == b"reserved":
            await self._wait_for_turn()
        self._is_snapshot_due |= outcome == b"snapshot"
        return bool(outcome != b"refused")

    async def note(self) -> tuple[Version, str | None]:
        length, digest, note = await self._run(_NOTE)
        return Version(length, digest.decode()), note and note.decode()

    async def reserve(self, seconds: float) -> None:
        while True:
            async with self._redis.using() as client:
                holder = await client.set(
                    self._keys.turn, self._writer, nx=True, get=True, px=int(seconds * 1000)
                )
            if holder in (None, self._writer.encode()):
                return
            await self._wait_for_turn()

    async def read(self, start: int, stop: int) -> list[bytes]:
        before, lines = await self._blocks(start, stop)
        return lines[start - before.length : stop - before.length]

    async def digest(self, length: int) -> str:
        if not length:
            return EMPTY.digest
        if digest := await self._run(_DIGEST, length):
            return str(digest.decode())
        before, lines = await self._blocks(length - 1, length)
        return before.after(lines[: length - before.length]).digest

    async def known(self, ids: Collection[str]) -> set[str]:
        if not (asked := list(ids)):
            return set()
        async with self._redis.using() as client:
            answers = await client.smismember(self._keys.ids, asked)
        return {each for each, is_member in zip(asked, answers, strict=True) if is_member}

    async def snapshot(self, length: int) -> tuple[Version, State]:
        if not (found := await self._run(_LOAD_SNAPSHOT, length)):
            return EMPTY, State()
        at, digest, blob = found
        with _decoding(self._keys.snapshots):
            state = await off_loop(lambda: decode_state(orjson.loads(zlib.decompress(blob))))
        return Version(at, digest.decode()), state

    async def offer_snapshot(self, version: Version, state: State) -> None:
        if self._is_snapshot_due:
            self._is_snapshot_due = False
            data = await off_loop(lambda: orjson.dumps(encode_state(state)))
            await self._run(
                _SAVE_SNAPSHOT, *version, len(data), await off_loop(zlib.compress, data, 1)
            )

    async def close(self) -> None:
        """It holds nothing open."""

    async def _blocks(self, start: int, stop: int) -> tuple[Version, list[bytes]]:
        """A page of whole blocks: the version before them, and their lines."""
        blocks = await self._run(_READ, start, stop, PAGE_BYTES)
        length, digest, _ = blocks[0]
        blobs = [blob for _, _, blob in blocks]
        with _decoding(self._keys.log):
            lines = await off_loop_if_large(sum(map(len, blobs)), _lines_of, blobs)
            if not length <= start < length + len(lines):
                raise MalformedData("changes are missing")
        return Version(length, digest.decode()), lines

    async def _wait_for_turn(self) -> None:
        while True:
            async with self._redis.using() as client:
                if await client.get(self._keys.turn) in (None, self._writer.encode()):
                    return
            await asyncio.sleep(_TURN_POLL_SECONDS)

    async def _run(self, script: Script, *arguments: bytes | str | int) -> Any:
        return await self._redis.run(script, self._keys, self.incarnation, *arguments)


def _content(entries: Sequence[Entry]) -> _Arguments:
    """What the append script takes after the guards: blocks, a count of reshapings, and IDs."""
    blocks: list[_Arguments] = []
    for block in _in_blocks(entries):
        data = b"\n".join(entry.line for entry in block)
        blocks.append([len(block), len(data), block[-1].digest, _packed(data)])
    changes = [entry.change for entry in entries]
    reshapings = sum(op.changes_schema for change in changes for op in change.operations)
    return [len(blocks), *chain(*blocks), reshapings, *(change.id for change in changes)]


def _in_blocks(entries: Sequence[Entry]) -> Iterator[Sequence[Entry]]:
    first = size = 0
    for index, entry in enumerate(entries):
        if size and size + len(entry.line) > _BLOCK_BYTES:
            yield entries[first:index]
            first, size = index, 0
        size += len(entry.line) + 1
    if entries:
        yield entries[first:]


def _lines_of(blobs: Sequence[bytes]) -> list[bytes]:
    return [line for blob in blobs for line in _unpacked(blob).split(b"\n")]


def _packed(data: bytes) -> bytes:
    return data if len(data) < _COMPRESS_FROM else zlib.compress(data, 1)


def _unpacked(blob: bytes) -> bytes:
    return blob if blob.startswith(b"{") else zlib.decompress(blob)


@contextmanager
def _decoding(key: str) -> Iterator[None]:
    try:
        yield
    except (MalformedData, zlib.error, orjson.JSONDecodeError) as error:
        raise StoreError(f"{key} is damaged: {error}") from error
