"""A document's backup: a line that describes it, and then the lines of its log.

It is the same for every store. docs/storage.md has the format.
"""

from base64 import b64decode, b64encode
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Final, Self

import orjson

from baseline_engine.errors import BaselineError, InvalidOperation, MalformedData
from baseline_engine.state import State
from baseline_protocol.messages import EMPTY, PAGE_BYTES, Version
from baseline_protocol.tail import Tail

from .hubs import Hubs
from .reading import read_page
from .store import Log, Superseded
from .threads import off_loop

FORMAT: Final = 1


class Exists(BaselineError):
    """The server has a document of this name already."""

    code = "exists"


@dataclass(frozen=True, slots=True)
class Header:
    identity: str
    version: Version
    records: Mapping[str, bytes]

    def encode(self) -> bytes:
        records = {key: b64encode(value).decode() for key, value in self.records.items()}
        data = {"identity": self.identity, "version": tuple(self.version), "records": records}
        return orjson.dumps({"format": FORMAT, **data})

    @classmethod
    def decode(cls, line: bytes) -> Self:
        try:
            match orjson.loads(line):
                case {"format": int(found)} if found > FORMAT:
                    raise MalformedData(
                        f"the backup has format {found}, and this release reads up to {FORMAT}",
                        hint="upgrade Baseline to restore it",
                    )
                case {
                    "format": int(),
                    "identity": str(identity),
                    "version": [int(length), str(digest)],
                    "records": dict(encoded),
                } if identity:
                    records = {key: b64decode(text, validate=True) for key, text in encoded.items()}
                    return cls(identity, Version(length, digest), records)
        except (ValueError, TypeError):
            pass
        raise MalformedData("that is not the backup of a document")


def incomplete() -> MalformedData:
    return MalformedData("the backup is incomplete or damaged")


async def describe(hubs: Hubs, name: str) -> Header:
    """The document as it is now. Changes that come later are no part of this backup."""

    async def describe(log: Log) -> Header:
        return Header(log.identity, await log.head(), await hubs.store.list_records(name))

    return await hubs.consult(name, describe)


async def dump(hubs: Hubs, name: str, header: Header) -> AsyncIterator[bytes]:
    yield header.encode() + b"\n"
    version, stop = EMPTY, header.version.length
    while version.length < stop:
        version, lines = await hubs.consult(name, partial(read_page, start=version, stop=stop))
        yield b"\n".join([*lines, b""])
    if version != header.version:
        raise Superseded("it was replaced while it was being backed up")


async def restore(
    hubs: Hubs, name: str, lines: AsyncIterator[bytes], *, replace: bool, tokens: bool | None
) -> Header:
    """Replay a backup into a draft, which takes the document's place only if all of it is sound.

    Unless `tokens` says, records are restored only with a document that the server lacks, since
    they may include tokens that have been revoked there.
    """
    store, header = hubs.store, Header.decode(await anext(lines, b""))
    exists = Exists(f"the server has a document {name!r} already")
    is_new = not await store.exists(name)
    if not (is_new or replace):
        raise exists
    async with store.draft(name, header.identity) as draft:
        if await _replay(lines, draft.log) != header.version:
            raise incomplete()
        if not await hubs.install(name, draft, replace=replace):
            raise exists
    if is_new if tokens is None else tokens:
        for key, value in header.records.items():
            await store.put_record(name, key, value)
    return header


async def _replay(lines: AsyncIterator[bytes], log: Log) -> Version:
    tail, version = Tail(EMPTY, State()), EMPTY
    async for page in _pages(lines):
        try:
            await off_loop(tail.replay, page)
        except (MalformedData, InvalidOperation) as error:
            raise incomplete() from error
        if not await log.append(version, tail.entries(version.length, tail.length)):
            raise Superseded("its draft was changed while it was being restored")
        version = tail.version(tail.length)
        await log.offer_snapshot(version, tail.state(tail.length))
        tail.trim(tail.length)
    return version


async def _pages(lines: AsyncIterator[bytes]) -> AsyncIterator[list[bytes]]:
    page: list[bytes] = []
    size = 0
    async for line in lines:
        page.append(line)
        size += len(line)
        if size >= PAGE_BYTES:
            yield page
            page, size = [], 0
    if page:
        yield page
