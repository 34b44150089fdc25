"""Topping up: the operations that complete an inverse, or bring two near states together."""

from collections.abc import Iterable, Sequence

from ..change import Origin, applied
from ..delta import delta, moves
from ..operations.base import Edit, Operation, Reshaping
from ..operations.edits import Noop
from ..operations.fields import InsertField, ReorderField
from ..operations.types import Rewrite
from ..schema import Field, Record, Schema
from ..state import State
from .timeline import Segment, attributed, end_of, segments_of


def top_up(old: State, new: State) -> list[Operation]:
    """What turns `old` into `new`, whose schemas have the same shape. Tombstones only add up."""
    return [*schema_delta(old.schema, new.schema), *delta(old, new)]


def schema_delta(old: Schema, new: Schema) -> list[Reshaping]:
    """What turns one schema into another of the same shape."""
    if old.root == new.root:
        return []
    fields = field_delta(old, new)
    reached = applied(State(old), fields).schema if new.formulas else old
    return [*fields, *(Rewrite(f) for n, f in new.formulas.items() if f != reached.nodes[n])]


def invert(operation: Operation, before: State, after: State | None = None) -> list[Operation]:
    """The operations that take one back, with any data that it discarded."""
    if isinstance(operation, Edit):
        return [*operation.inverse(before)]
    assert isinstance(operation, Reshaping)
    undo: list[Operation] = [*operation.inverse_shape(before)]
    undo += top_up(applied(after or applied(before, [operation]), undo), before)
    return undo or [Noop()]


def invert_all(operations: Iterable[Operation], before: State) -> list[Operation]:
    state, inverses = before.fork(), []
    for operation in operations:
        inverses.append(invert(operation, state))
        operation.apply(state)
    return [operation for inverse in reversed(inverses) for operation in inverse]


def closed(
    right: Sequence[Segment],
    right_start: State,
    right_origin: Origin,
    other: Sequence[Segment],
    other_start: State,
    other_origin: Origin,
) -> tuple[list[Segment], list[Segment]]:
    """Both timelines, extended to one end: that of `right`, with the tombstones of both."""
    goal, near = end_of(right, right_start), end_of(other, other_start)
    repair = segments_of(near, attributed(top_up(near, goal), other_origin))
    # Nothing to repair does not mean equal: the other side can still hold extra blank tombstones.
    extra = segments_of(goal, attributed(top_up(goal, end_of(repair, near)), right_origin))
    return [*right, *extra], [*other, *repair]


def field_delta(old: Schema, new: Schema) -> list[Reshaping]:
    """What gives one schema the tombstones and the order of fields of another."""
    operations: list[Reshaping] = []
    for record in new.nodes.values():
        if not isinstance(record, Record):
            continue
        had = [field.id for field in old.expect(record.id, Record).fields]
        wanted = [field.id for field in record.fields]
        for fields, before in moves(had, wanted):
            operations += (ReorderField(field, before or None) for field in fields)
        for field in reversed(wanted):
            if field not in had:
                operations.append(InsertField(record.id, Field(field), record.after(field)))
    return operations
