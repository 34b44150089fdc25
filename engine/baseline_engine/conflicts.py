"""Conflicts: what gave way in a merge, kept as data in the document."""

from dataclasses import dataclass

from .atoms import Value, detached


@dataclass(frozen=True, slots=True)
class Loss:
    """One value that gave way, and where its author had put it."""

    path: str
    value: Value
    node: str
    lists: tuple[str, ...]
    """The list of each of `rows`, by which the place is found again under a later schema."""
    rows: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Conflict:
    """Two sides wanted different things of the place at `path`, and `loser`'s gave way.

    `kind` is one of "overwritten", "removed", "order", "schema", "name", "refused" and "left".
    `kept` is the value, name or statement that stands; `script` is any statement that gave way.
    """

    id: str
    kind: str
    path: str
    message: str
    loser: str
    winner: str
    losses: tuple[Loss, ...] = ()
    kept: Value = None
    script: str = ""
    cause: tuple[str, int] = ("", 0)
    """The operation that won: the original ID of its change, and its position there."""

    @property
    def lost(self) -> list[Value]:
        """The values that gave way."""
        return [detached(loss.value) for loss in self.losses]
