"""What the server needs of the place where documents are kept.

A store reports a failure as a BaselineError. After one, an append may or may not have happened.
"""

from collections.abc import Collection, Sequence
from typing import Protocol

from baseline_engine.state import State
from baseline_protocol.messages import Version
from baseline_protocol.tail import Entry


class Log(Protocol):
    """One document."""

    identity: str

    async def head(self) -> Version: ...

    async def append(self, head: Version, entries: Sequence[Entry]) -> bool:
        """Store all of the entries durably if the log still ends at `head`, and say if it did."""

    async def read(self, start: int, stop: int) -> list[bytes]:
        """The first of these lines: about a page of them, and at least one."""

    async def digest(self, length: int) -> str: ...

    async def known(self, ids: Collection[str]) -> set[str]:
        """Those of these change IDs that the log has."""

    async def snapshot(self, length: int) -> tuple[int, State]:
        """The latest stored state at or before this length: at worst, the empty one at 0."""

    async def offer_snapshot(self, length: int, state: State) -> None:
        """Store the state at this length, if the log has grown enough to make that worthwhile."""

    async def close(self) -> None: ...


class Store(Protocol):
    async def open(self, name: str, create_as: str | None) -> Log | None:
        """The document of this name. If there is none, a new one with that identity, or None."""
