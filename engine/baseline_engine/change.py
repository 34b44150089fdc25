"""A change: operations that one author made together, and that apply all or not at all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from .operations.base import Operation
from .state import State

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(slots=True, eq=False)
class Change:
    """Immutable. Two changes are equal when their IDs are, though rebasing rewrites operations."""

    id: str
    author: str
    millis: int
    """When it was made, in milliseconds since 1970."""
    message: str
    operations: Sequence[Operation] = field(repr=False)
    undoes: str = ""
    """The ID of the change that this one takes back, if it is an undo."""

    @property
    def time(self) -> datetime:
        return _EPOCH + timedelta(milliseconds=self.millis)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Change) and other.id == self.id

    def __hash__(self) -> int:
        return hash(self.id)


def applied(state: State, operations: Iterable[Operation]) -> State:
    """The state after these operations, or InvalidOperation. `state` stays as it is."""
    result = state.fork()
    for operation in operations:
        operation.apply(result)
    return result
