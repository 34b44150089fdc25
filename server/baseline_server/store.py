"""What the server needs of the place where documents are kept.

A store reports a failure as a BaselineError. After one, a write may or may not have happened.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from baseline_engine.errors import BaselineError
from baseline_engine.state import State
from baseline_protocol.messages import Version
from baseline_protocol.names import require_name
from baseline_protocol.tail import Entry

from .bus import Bus


class StoreError(BaselineError):
    """The store cannot be read or written. The message is for the operator, not for clients."""

    code = "store"


class Superseded(StoreError):
    """The stored document is gone, or its log no longer continues the one that was read."""


def view_log(document: str, identity: str) -> str:
    """The name of a view's log. It is kept beside the document's, and not among `names`."""
    return f"{document}~{identity}"


def parts_of(name: str) -> tuple[str, str]:
    """A log's document and, if it is a view's, that view's identity."""
    document, is_view, identity = name.partition("~")
    require_name(document if re.fullmatch("[0-9a-f]{32}", identity) or not is_view else name)
    return document, identity


class Log(Protocol):
    """One document's, or one view's."""

    identity: str

    async def head(self) -> Version: ...

    async def append(
        self,
        head: Version,
        entries: Sequence[Entry],
        guards: Collection[str] = (),
        note: str | None = None,
        *,
        if_new: bool = False,
    ) -> bool:
        """Store all of the entries durably, or none, and say which.

        They are stored if, at that instant, the log ends at `head` and the document has a record
        under each of the keys in `guards`. With no entries, this only checks that.
        With `if_new`, the log must also have none of the IDs of their changes.
        A `note` takes the place of the log's last one, in the same step.
        """

    async def note(self) -> tuple[Version, str | None]:
        """The head, and the last note as of then."""

    async def reserve(self, seconds: float) -> None:
        """Make other nodes wait for the next append through this object, for at most this long.

        It only keeps a slow writer from losing every race. Nothing's safety depends on it.
        """

    async def read(self, start: int, stop: int) -> list[bytes]:
        """The first of these lines: about a page of them, and at least one."""

    async def digest(self, length: int) -> str: ...

    async def known(self, ids: Collection[str]) -> set[str]:
        """Those of these change IDs that the log has."""

    async def snapshot(self, length: int) -> tuple[Version, State]:
        """The latest stored state at or before this length: at worst, the empty one."""

    async def offer_snapshot(self, version: Version, state: State) -> None:
        """Store the state after the latest append, if the log has grown enough to be worth it."""

    async def close(self) -> None: ...


class Store(Protocol):
    @property
    def bus(self) -> Bus: ...

    @property
    def is_shared(self) -> bool:
        """Whether other nodes may be writing to it too."""

    async def open(self, name: str, create_as: str | None) -> Log | None:
        """The document of this name. If there is none, a new one with that identity, or None."""

    def draft(self, name: str, identity: str) -> AbstractAsyncContextManager["Draft"]:
        """An empty log that nobody else sees. It is discarded unless it is installed."""

    async def discard(self, name: str) -> None:
        """Remove a view's log, if it is there. This node must not have it open."""

    async def exists(self, name: str) -> bool: ...

    async def names(self) -> list[str]:
        """Of all documents, sorted."""

    # Records are small values, such as tokens, that belong to a document but not to its log.

    async def get_record(self, name: str, key: str) -> bytes | None: ...

    async def list_records(self, name: str) -> dict[str, bytes]: ...

    async def put_record(self, name: str, key: str, value: bytes) -> None: ...

    async def add_record(self, name: str, key: str, value: bytes) -> bool:
        """Put it only if there is none under this key, and say if so."""

    async def delete_record(self, name: str, key: str) -> bool:
        """Say if there was one. Once this returns, no append that it guards succeeds."""

    async def check(self) -> None:
        """Raise if the store is out of reach."""

    async def close(self) -> None: ...


class Draft(Protocol):
    @property
    def log(self) -> Log: ...

    async def install(self, *, replace: bool) -> bool:
        """Make the log the document's, in one step. False if there is one, and not `replace`.

        This node must not have open the one that is replaced.
        """
