"""Doing a round of work whenever a document changes, through outages of its server.

A file is open only during a round, so that other programs can edit, sync or replace it meanwhile.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import baseline
from baseline import Change, Document, FileError, Unreachable

from .documents import confirmed, connected, is_url, opened, require_accepted
from .terminal import complain

_POLL_SECONDS = 0.1
_RETRY_SECONDS = 0.5


class WatchedFile:
    def __init__(self, doc: str, author: str) -> None:
        self._doc, self._author = doc, author

    def mark(self) -> object:
        """It differs from the last one if the document may have changed."""
        path = Path(self._doc).resolve()
        return _stamp(path), _stamp(path.with_name(f"{path.name}-wal"))

    def catch_up(self) -> None:
        """A file is never behind."""

    def edited(self) -> AbstractContextManager[Document]:
        return opened(self._doc, author=self._author)


class WatchedUrl:
    def __init__(self, replica: baseline.BlockingReplica) -> None:
        self._replica, self._heard = replica, 0
        replica.subscribe(self._hear)

    def mark(self) -> object:
        return self._heard, self._replica.connected

    def catch_up(self) -> None:
        self._replica.synced()

    def edited(self) -> AbstractContextManager[Document]:
        require_accepted(self._replica, ())  # what an outage held up has been answered since
        return confirmed(self._replica)

    def _hear(self, change: Change) -> None:
        self._heard += 1


Watched = WatchedFile | WatchedUrl


@contextmanager
def watched(doc: str, *, author: str = "") -> Iterator[Watched]:
    if is_url(doc):
        with connected(doc, author=author) as replica:
            yield WatchedUrl(replica)
    else:
        yield WatchedFile(doc, author)


def watch(documents: Sequence[Watched], work: Callable[[], object]) -> None:
    """Do the work now and after each change, until Ctrl-C. At first, any error is a failure."""
    done = [document.mark() for document in documents]
    work()
    complain("note", "watching for changes; Ctrl-C stops")
    with suppress(KeyboardInterrupt):
        while True:
            marks = [document.mark() for document in documents]
            # After the marks are taken, so that a write which is too prompt to alter a file's
            # time has ended before the round begins.
            time.sleep(_POLL_SECONDS)
            if marks != done:
                _persist(documents, work)
                done = marks


def _persist(documents: Sequence[Watched], work: Callable[[], object]) -> None:
    """Do one round, however long a server is away or a file is in use."""
    troubled = False
    while True:
        try:
            for document in documents:
                document.catch_up()
            work()
            break
        except (Unreachable, FileError) as error:
            if not troubled:
                complain("note", f"{error.message}; trying again until it works")
            troubled = True
            time.sleep(_RETRY_SECONDS)
    if troubled:
        complain("note", "in sync again")


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns) if status.st_size else None
