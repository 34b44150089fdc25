"""A formula's steps, made so that none depends on a deleted row.

Copies that look alike, and views, have different tombstones, and must give the same results.
"""

from collections.abc import Iterator, Sequence

from ..delta import blank
from ..operations.base import Operation
from ..operations.edits import Delete, Fill, Insert, Placement, Reorder, Restore
from ..operations.overwrites import MergeRows, Overwrite, Renew
from ..schema import ListNode, Schema
from ..state import Place, State
from .queries import Sketch, sketched


class _BlankInsert(Insert):
    """A row with the ID of a deleted one gets nothing of what that held."""

    def apply(self, state: State) -> None:
        revived = state.order(*self.place).known(self.rows)
        Insert.apply(self, state)
        element = state.schema.expect(self.node, ListNode).element
        for row in revived:
            for edit in blank(element, state, (*self.at, row)):
                edit.apply(state)


def over_live_rows(plan: Sequence[Sketch]) -> Iterator[Sketch]:
    for sketch in plan:
        schema = sketch.before
        for step in _parts(sketch.step):
            part = sketch if step is sketch.step else sketched(step, schema)
            if isinstance(step, _BlankInsert):
                part = part._replace(reads=part.reads | schema.within(step.node))
            yield part._replace(needs=_named(step, schema))


def _parts(step: Operation) -> Sequence[Operation]:
    """An edit of several rows goes row by row, so that a missing one holds up no other."""
    if isinstance(step, Insert):
        return [_BlankInsert(step.node, step.at, step.rows, step.before)]
    if isinstance(step, Renew):
        return [_BlankInsert(step.node, step.at, (step.target,)), step]
    if isinstance(step, Delete | Reorder):
        return [part for row in step.rows for part in step.only([row])]
    if isinstance(step, Fill):
        return list(step.singles())
    return [] if isinstance(step, Restore) else [step]


def _named(step: Operation, schema: Schema) -> tuple[Place, ...]:
    """The rows whose tombstones would let it change what can be seen."""
    if isinstance(step, Placement) and step.before:
        rows = [(*step.at, step.before)]
    elif isinstance(step, MergeRows):
        rows = [(*step.at, row) for pair in step.pairs for row in pair]
    elif isinstance(step, Overwrite):
        rows = list(step.rows_in_scope())
    else:
        return ()
    element = schema.expect(step.node, ListNode).element.id
    return tuple(Place(element, at) for at in rows)
