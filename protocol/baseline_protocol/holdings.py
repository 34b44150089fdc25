"""What a replica holds, and the steps by which its follower has it move on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from baseline_engine.change import Change
from baseline_engine.history import History
from baseline_engine.state import State

from .aside import Aside
from .branch import Move
from .messages import Version


class Fetched(NamedTuple):
    """Lines of the primary's log that are kept unread, so that a catch-up can resume.

    Pending changes meet the whole gap at once, in which a change and its undo cancel. Until then
    the history cannot grow, since they were made on its end. The next update supersedes these.
    """

    start: Version
    lines: list[bytes]
    version: Version


class Holdings(Protocol):
    """What a replica holds. Its follower only reads this."""

    identity: str | None
    """None until it has met its primary."""
    history: History
    version: Version
    confirmed: State
    own: list[range]
    """Where in the history the changes are that were once pending here."""
    pending: list[Change]
    aside: dict[str, Aside]
    fetched: Fetched | None


@dataclass(frozen=True, slots=True)
class Update:
    """One step of a replica, to be stored whole and before the follower is used again."""

    identity: str
    start: int
    """The history goes on from this length, which is less than it had if the primary was reset."""
    changes: Sequence[Change]
    lines: Sequence[bytes]
    version: Version
    confirmed: State
    own: Sequence[int]
    pending: Sequence[Change]
    """All that still are. Without `moves` or a reset, they are the last of those that were."""
    aside: Mapping[str, Aside] | None
    """None if it is as it was."""
    moves: Sequence[Move]
    """How the state that the replica shows moves on, if at all."""
    news: Sequence[Change]
    """What its listeners have not heard of."""
    is_caught_up: bool
