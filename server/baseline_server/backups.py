"""A document's backup: a line that describes it, and then the lines of its log and its views'.

It is the same for every store. docs/storage.md has the format.
"""

from base64 import b64decode, b64encode
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack
from dataclasses import dataclass
from functools import partial
from typing import Final, NamedTuple, Self

import orjson

from baseline_engine.errors import BaselineError, InvalidOperation, MalformedData
from baseline_engine.state import State
from baseline_protocol.errors import Exists
from baseline_protocol.messages import EMPTY, PAGE_BYTES, Version
from baseline_protocol.names import require_path
from baseline_protocol.tail import Tail

from .hubs import Hubs
from .reading import read_page
from .store import Draft, Log, Superseded
from .threads import off_loop
from .views import records
from .views.records import Note, ViewRecord

FORMAT: Final = 1


class ViewLog(NamedTuple):
    version: Version
    note: str


@dataclass(frozen=True, slots=True)
class Header:
    identity: str
    version: Version
    records: Mapping[str, bytes]
    views: Mapping[str, ViewLog]
    """By identity, in the order in which their lines follow the document's."""

    @property
    def versions(self) -> list[Version]:
        return [self.version, *(view.version for view in self.views.values())]

    def encode(self) -> bytes:
        records = {key: b64encode(value).decode() for key, value in self.records.items()}
        data = {"identity": self.identity, "version": tuple(self.version), "records": records}
        return orjson.dumps({"format": FORMAT, **data, "views": self.views}, default=tuple)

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
                    "views": dict(logs),
                } if identity:
                    records = {key: b64decode(text, validate=True) for key, text in encoded.items()}
                    views = {key: ViewLog(Version(*end), note) for key, (end, note) in logs.items()}
                    if all(type(view.version.length) is int for view in views.values()):
                        return cls(identity, Version(length, digest), records, views)
        except (ValueError, TypeError):
            pass
        raise MalformedData("that is not the backup of a document")


def incomplete() -> MalformedData:
    return MalformedData("the backup is incomplete or damaged")


async def describe(hubs: Hubs, name: str) -> Header:
    """The document as it is now. Changes that come later are no part of this backup."""
    stored, views = await hubs.store.list_records(name), {}
    # Views of views first and the document last, so that none is ahead of its source.
    for view in reversed(records.among(name, stored)):
        version, note = await hubs.consult(view.path, lambda log: log.note())
        views[view.identity] = ViewLog(version, note or "")

    async def describe(log: Log) -> Header:
        return Header(log.identity, await log.head(), stored, views)

    return await hubs.consult(name, describe)


async def dump(hubs: Hubs, name: str, header: Header) -> AsyncIterator[bytes]:
    yield header.encode() + b"\n"
    paths = [name, *(view.path for view in _views(name, header))]
    for path, end in zip(paths, header.versions, strict=True):
        version = EMPTY
        while version.length < end.length:
            read = partial(read_page, start=version, stop=end.length)
            version, lines = await hubs.consult(path, read)
            yield b"\n".join([*lines, b""])
        if version != end:
            raise Superseded("it was replaced while it was being backed up")


async def restore(
    hubs: Hubs, name: str, lines: AsyncIterator[bytes], *, replace: bool, tokens: bool | None
) -> Header:
    """Replay a backup into drafts, which take their places only if all of it is sound.

    Unless `tokens` says, tokens are restored only with a document that the server lacks, since
    they may include some that have been revoked there.
    """
    store, header = hubs.store, Header.decode(await anext(lines, b""))
    exists = Exists(f"the server has a document {name!r} already")
    is_new = not await store.exists(name)
    if not (is_new or replace):
        raise exists
    async with AsyncExitStack() as stack:
        draft = await stack.enter_async_context(store.draft(name, header.identity))
        await _replay(lines, draft.log, header.version)
        drafts: list[tuple[ViewRecord, Draft]] = []
        for view in _views(name, header):
            drafts.append(
                (view, await stack.enter_async_context(store.draft(view.log, view.identity)))
            )
            await _replay(lines, drafts[-1][1].log, *header.views[view.identity])
        if await anext(lines, None) is not None:
            raise incomplete()
        if not await hubs.install(name, draft, replace=replace):
            raise exists
        for view, each in reversed(drafts):
            if await _may_restore(hubs, view, header.views[view.identity]):
                await hubs.install(view.path, each, replace=True)
                await store.put_record(name, view.key, view.encode())
    if is_new if tokens is None else tokens:
        for key, value in header.records.items():
            if not key.startswith(records.KEY_PREFIX):
                await store.put_record(name, key, value)
    return header


def _views(name: str, header: Header) -> list[ViewRecord]:
    try:
        by_identity = {view.identity: view for view in records.among(name, header.records)}
        for identity, view in header.views.items():
            require_path(by_identity[identity].path)
            Note.decode(view.note)
    except (LookupError, TypeError, BaselineError) as error:
        raise incomplete() from error
    return [by_identity[identity] for identity in header.views]


async def _may_restore(hubs: Hubs, view: ViewRecord, saved: ViewLog) -> bool:
    """A view that has been given another script keeps it, since the old one may show more."""
    present = await records.find(hubs.store, view.path)
    if present != view:
        return present is None
    try:
        _, note = await hubs.consult(view.path, lambda log: log.note())
        return Note.decode(note).revision == Note.decode(saved.note).revision
    except BaselineError:  # its log is damaged or gone, which is what a backup is for
        return True


async def _replay(
    lines: AsyncIterator[bytes], log: Log, end: Version, note: str | None = None
) -> None:
    tail, version = Tail(EMPTY, State()), EMPTY
    async for page in _pages(lines, end.length):
        try:
            await off_loop(tail.replay, page)
        except (MalformedData, InvalidOperation) as error:
            raise incomplete() from error
        if not await log.append(version, tail.entries(version.length, tail.length), note=note):
            raise Superseded("its draft was changed while it was being restored")
        version = tail.version(tail.length)
        await log.offer_snapshot(version, tail.state(tail.length))
        tail.trim(tail.length)
    if version != end:
        raise incomplete()


async def _pages(lines: AsyncIterator[bytes], count: int) -> AsyncIterator[list[bytes]]:
    page: list[bytes] = []
    size = 0
    for _ in range(count):
        if (line := await anext(lines, None)) is None:
            raise incomplete()
        page.append(line)
        size += len(line)
        if size >= PAGE_BYTES:
            yield page
            page, size = [], 0
    if page:
        yield page
