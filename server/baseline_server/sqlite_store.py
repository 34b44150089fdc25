"""The default store: a folder with one document file for each document."""

import asyncio
import re
import threading
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

from baseline_engine.state import State
from baseline_formats.log_file import IDENTITY, LogFile, SnapshotPace
from baseline_protocol.messages import PAGE_BYTES, Version
from baseline_protocol.names import require_name
from baseline_protocol.tail import Entry

_T = TypeVar("_T")


class SqliteStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    async def open(self, name: str, create_as: str | None) -> "SqliteLog | None":
        return await asyncio.to_thread(self._open, name, create_as)

    def _open(self, name: str, create_as: str | None) -> "SqliteLog | None":
        require_name(name)
        # Capitals are spelled out, since some file systems would take "Acme" for "acme".
        stem = re.sub("[A-Z]", lambda capital: "+" + capital[0].lower(), name)
        path = self._folder / f"{stem}.baseline"
        if create_as is None and not path.exists():
            return None
        file = LogFile(path, create=True, exclusive=True, durable=True)
        try:
            return SqliteLog(file, create_as or uuid4().hex)
        except BaseException:
            file.close()
            raise


class SqliteLog:
    """Each call runs in a worker thread, so that the event loop never waits for the disk."""

    def __init__(self, file: LogFile, identity_if_new: str) -> None:
        self._file = file
        self._pace = SnapshotPace(file)
        self._turn = asyncio.Lock()
        self._busy = threading.Lock()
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

    async def append(self, head: Version, entries: Sequence[Entry]) -> bool:
        def append() -> bool:
            with self._file.transaction():
                if self._file.head() != head:
                    return False
                self._file.append([entry.line for entry in entries])
                self._file.index([entry.change.id for entry in entries])
            for entry in entries:
                self._pace.note(entry.change, entry.line)
            return True

        return await self._run(append)

    async def read(self, start: int, stop: int) -> list[bytes]:
        file = self._file
        return await self._run(
            lambda: file.lines(start, min(stop, file.page_end(start, PAGE_BYTES)))
        )

    async def digest(self, length: int) -> str:
        return await self._run(lambda: self._file.digest(length))

    async def known(self, ids: Collection[str]) -> set[str]:
        return await self._run(lambda: self._file.among_indexed(ids))

    async def snapshot(self, length: int) -> tuple[int, State]:
        return await self._run(lambda: self._file.checkpoint(length)) or (0, State())

    async def offer_snapshot(self, length: int, state: State) -> None:
        def save() -> None:
            self._file.save_snapshot(length, state)
            self._pace = SnapshotPace(self._file)

        if self._pace.due():
            await self._run(save)

    async def close(self) -> None:
        await self._run(self._file.close)

    async def _run(self, work: Callable[[], _T]) -> _T:
        def alone() -> _T:
            with self._busy:  # the thread of a cancelled call is still running
                return work()

        async with self._turn:  # so that one busy document cannot occupy every worker
            return await asyncio.to_thread(alone)
