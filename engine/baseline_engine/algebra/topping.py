"""Topping up: the operations that complete an inverse, or bring two near states together."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from ..change import Origin, applied
from ..delta import delta
from ..operations.base import Crossing, Edit, Merges, Operation, Reshaping
from ..operations.edits import Noop, Restore
from ..state import State
from .layout import schema_delta
from .timeline import Run, Segment, attributed, joined


def top_up(old: State, new: State) -> list[Operation]:
    """What turns `old` into `new`, whose schemas have the same shape. Tombstones only add up."""
    return [*schema_delta(old.schema, new.schema), *delta(old, new)]


def invert(operation: Operation, before: State, after: State | None = None) -> list[Operation]:
    """The operations that take one back, with any data that it discarded."""
    if isinstance(operation, Edit):
        return [*operation.inverse(before)]
    assert isinstance(operation, Reshaping)
    after = after or applied(before, [operation])
    shape = operation.inverse_shape(before)
    rest = top_up(applied(after, shape), before)
    if not shape and (merges := operation.merges(Crossing(before, after))):
        rest = list(as_parts(rest, merges))
    return [*shape, *rest] or [Noop()]


def invert_all(operations: Iterable[Operation], before: State) -> list[Operation]:
    state, inverses = before.fork(), []
    for operation in operations:
        inverses.append(invert(operation, state))
        operation.apply(state)
    return [operation for inverse in reversed(inverses) for operation in inverse]


def as_parts(operations: Iterable[Operation], merges: Merges) -> Iterator[Operation]:
    """The same, with each merged row that they restore marked as a part of the row it went into."""
    for edit in operations:
        if not isinstance(edit, Restore) or edit.node != merges.table:
            yield edit
            continue
        wholes = {row: merges.rows.get((*edit.at, row), ("",))[-1] for row in edit.rows}
        for whole, rows in groupby(sorted(wholes, key=wholes.__getitem__), wholes.__getitem__):
            yield replace(edit, rows=tuple(rows), part_of=whole)


def leading_to(state: State, goal: State, origin: Origin) -> list[Segment]:
    """The edits that give a state the data of another, whose schema has the same shape."""
    return joined([Run.of(state, attributed(delta(state, goal), origin))])
