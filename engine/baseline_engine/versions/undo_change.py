"""The change that an undo adds to a history, if it adds one."""

from collections.abc import Sequence
from typing import NamedTuple

from ..algebra.pruning import look_alike
from ..change import Change, applied
from ..history import History
from ..marks import Mark
from ..operations.base import Operation, Reshaping
from ..operations.edits import Flag, Noop, Resolve
from ..state import State
from . import undoing
from .open_conflicts import open_conflict
from .withdrawals import closes_transfer


class Undo(NamedTuple):
    operations: Sequence[Operation]
    """None at all if the undo has no effect, and so is not to be logged."""
    message: str
    state: State
    """The state afterwards."""


def mark_as_undo(change: Change, undone: Change) -> None:
    change.undoes = undone.source or undone.id
    change.marks = (Mark.WITHDRAWAL,) if closes_transfer(undone) else ()


def no_effect(change: Change) -> str:
    return f"undoing {change.id} has no effect"


def plan_undo(history: History, index: int, state: State) -> Undo:
    """For the change at `index`, in a history that has led to `state`."""
    [change] = history.changes(index, index + 1)
    operations = undoing.undo(history, index)
    after = applied(state, operations)
    if _alters_conflicts(operations, state, after) or not look_alike(state, after):
        return Undo(operations, f"undid {change.id}", after)
    if _reaches_merges(history, index, change):
        return Undo(operations or [Noop()], f"undid {change.id}", after)
    return Undo([], no_effect(change), state)


def _alters_conflicts(operations: Sequence[Operation], before: State, after: State) -> bool:
    names = [op.conflict.id for op in operations if isinstance(op, Flag)]
    names += [op.conflict for op in operations if isinstance(op, Resolve)]
    return any(open_conflict(before, name) != open_conflict(after, name) for name in names)


def _reaches_merges(history: History, index: int, change: Change) -> bool:
    """Whether a change would still act on the edits that another copy made meanwhile.

    A filter that deleted no row here deletes the other copy's new rows, unless an undo is logged.
    """
    acts_on_data = any(
        isinstance(operation, Reshaping) and (operation.keeps_schema or operation.alters_values)
        for operation in change.operations
    )
    name = change.source or change.id
    return acts_on_data and all(later.undoes != name for later in history.since(index + 1))
