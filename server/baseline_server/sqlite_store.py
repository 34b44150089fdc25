"""The default store: a folder with one document file for each document."""

from __future__ import annotations

import asyncio
import os
import re
import threading
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

from baseline_engine.state import State
from baseline_formats.database import SIDE_FILES, FileError
from baseline_formats.log_file import IDENTITY, LogFile, SnapshotPace
from baseline_protocol.messages import PAGE_BYTES, Version
from baseline_protocol.tail import Entry

from .bus import Bus
from .sqlite_records import SqliteRecords
from .store import StoreError, parts_of
from .threads import off_loop

_T = TypeVar("_T")
_NOTE = "note"
_FILE_NAME = re.compile(r"(?![._-])((?:\+[a-z]|[a-z0-9._-]){1,100})\.baseline")


class SqliteStore:
    is_shared = False

    def __init__(self, folder: Path) -> None:
        self.bus = Bus()
        self._folder = folder
        self._records = SqliteRecords(folder / "records.sqlite")
        self._turns: WeakValueDictionary[str, _Turns] = WeakValueDictionary()
        for abandoned in folder.glob(".draft-*"):
            abandoned.unlink()

    async def open(self, name: str, create_as: str | None) -> SqliteLog | None:
        if create_as is None and not await self.exists(name):
            return None
        path, turns = self._path(name), self._turns_at(name)
        return await turns.take(lambda: self._open(name, path, create_as or uuid4().hex, turns))

    @asynccontextmanager
    async def draft(self, name: str, identity: str) -> AsyncIterator[_Draft]:
        path, target, turns = self._folder / f".draft-{uuid4().hex}", self._path(name), _Turns()
        try:
            log = await turns.take(lambda: self._open(name, path, identity, turns))
            try:
                yield _Draft(log, path, target)
            finally:
                await log.close()
        finally:
            await turns.take(lambda: path.unlink(missing_ok=True))

    async def discard(self, name: str) -> None:
        path = self._path(name)
        for file in (path, *(path.with_name(path.name + suffix) for suffix in SIDE_FILES)):
            await self._turns_at(name).take(partial(file.unlink, missing_ok=True))

    async def exists(self, name: str) -> bool:
        with _explained():
            return await off_loop(self._path(name).exists)

    async def names(self) -> list[str]:
        with _explained():
            files = await off_loop(os.listdir, str(self._folder))
        stems = (match[1] for file in files if (match := _FILE_NAME.fullmatch(file)))
        return sorted(re.sub(r"\+(.)", lambda small: small[1].upper(), stem) for stem in stems)

    async def get_record(self, name: str, key: str) -> bytes | None:
        return await off_loop(self._records.get, name, key)

    async def list_records(self, name: str) -> dict[str, bytes]:
        return await off_loop(self._records.of, name)

    async def put_record(self, name: str, key: str, value: bytes) -> None:
        await off_loop(self._records.put, name, key, value)

    async def add_record(self, name: str, key: str, value: bytes) -> bool:
        return await off_loop(self._records.add, name, key, value)

    async def delete_record(self, name: str, key: str) -> bool:
        # In the document's turn, so that it cannot fall between an append's check and its commit.
        return await self._turns_at(name).take(lambda: self._records.delete(name, key))

    async def check(self) -> None:
        with _explained():
            await off_loop(self._folder.stat)

    async def close(self) -> None:
        await off_loop(self._records.close)

    def _path(self, name: str) -> Path:
        parts_of(name)
        # Capitals are spelled out, since some file systems would take "Acme" for "acme".
        stem = re.sub("[A-Z]", lambda capital: "+" + capital[0].lower(), name)
        return self._folder / f"{stem}.baseline"

    def _turns_at(self, name: str) -> _Turns:
        return self._turns.setdefault(name, _Turns())

    def _open(self, name: str, path: Path, identity_if_new: str, turns: _Turns) -> SqliteLog:
        def has_record(key: str) -> bool:
            return self._records.get(name, key) is not None

        file = LogFile(path, create=True, exclusive=True, durable=True)
        try:
            return SqliteLog(file, identity_if_new, turns, has_record)
        except BaseException:
            file.close()
            raise


class SqliteLog:
    def __init__(
        self, file: LogFile, identity_if_new: str, turns: _Turns, has_record: Callable[[str], bool]
    ) -> None:
        self._file = file
        self._pace = SnapshotPace(file)
        self._run = turns.take
        self._has_record = has_record
        self.identity = file.setting(IDENTITY) or identity_if_new
        with file.transaction():
            if not file.setting(IDENTITY):
                file.configure(IDENTITY, self.identity)
            # The index lags if the file was put here, or edited while the server was down.
            while (done := file.indexed_length()) < file.head()[0]:
                changes = file.changes(done, file.page_end(done, PAGE_BYTES))
                file.index([change.id for change in changes])

    async def head(self) -> Version:
        return Version(*await self._run(self._file.head))

    async def append(
        self,
        head: Version,
        entries: Sequence[Entry],
        guards: Collection[str] = (),
        note: str | None = None,
        *,
        if_new: bool = False,
    ) -> bool:
        def append() -> bool:
            if self._file.head() != head or not all(map(self._has_record, guards)):
                return False
            ids = [entry.change.id for entry in entries]
            if if_new and self._file.among_indexed(ids):
                return False
            if entries or note:
                with self._file.transaction():
                    if note:
                        self._file.configure(_NOTE, note)
                    self._file.append([entry.line for entry in entries])
                    self._file.index(ids)
            for entry in entries:
                self._pace.note(entry.change, entry.line)
            return True

        return await self._run(append)

    async def note(self) -> tuple[Version, str | None]:
        return await self._run(lambda: (Version(*self._file.head()), self._file.setting(_NOTE)))

    async def reserve(self, seconds: float) -> None:
        """There is no other node."""

    async def read(self, start: int, stop: int) -> list[bytes]:
        file = self._file
        return await self._run(
            lambda: file.lines(start, min(stop, file.page_end(start, PAGE_BYTES)))
        )

    async def digest(self, length: int) -> str:
        return await self._run(lambda: self._file.digest(length))

    async def known(self, ids: Collection[str]) -> set[str]:
        return await self._run(lambda: self._file.among_indexed(ids))

    async def snapshot(self, length: int) -> tuple[Version, State]:
        found = await self._run(lambda: self._file.checkpoint(length))
        at, state = found or (0, State())
        return Version(at, await self.digest(at)), state

    async def offer_snapshot(self, version: Version, state: State) -> None:
        def save() -> None:
            self._file.save_snapshot(version.length, state)
            self._pace = SnapshotPace(self._file)

        if self._pace.due():
            await self._run(save)

    async def close(self) -> None:
        await self._run(self._file.close)


@dataclass(frozen=True, slots=True)
class _Draft:
    log: SqliteLog
    path: Path
    target: Path

    async def install(self, *, replace: bool) -> bool:
        await self.log.close()
        with _explained():
            return await off_loop(self._move, replace)

    def _move(self, replace: bool) -> bool:
        if self.target.exists() and not replace:
            return False
        # What a crash left of the old file would otherwise be applied to the new one.
        for suffix in SIDE_FILES:
            self.target.with_name(self.target.name + suffix).unlink(missing_ok=True)
        self.path.replace(self.target)
        if os.name == "posix":
            folder = os.open(self.target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        return True


class _Turns:
    """Runs the calls on one document in worker threads, one at a time."""

    def __init__(self) -> None:
        self._queue = asyncio.Lock()
        self._busy = threading.Lock()

    async def take(self, work: Callable[[], _T]) -> _T:
        def alone() -> _T:
            with self._busy, _explained():  # the thread of a cancelled call is still running
                return work()

        async with self._queue:  # so that one busy document cannot occupy every worker
            return await off_loop(alone)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise StoreError(error.message, hint=error.hint) from error
    except OSError as error:
        raise StoreError(f"{error.filename}: {error.strerror}") from error
