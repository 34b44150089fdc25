"""The layout of a schema: the order of fields, their tombstones, and the wording of formulas.

Two orders of the same reshapings can differ in it and in nothing else. Mending that in each square
of a merge would make more reshapings to merge, so it is settled once, at the end.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..change import Origin, applied
from ..delta import moves
from ..operations.base import Reshaping
from ..operations.fields import InsertField, ReorderField, anchor_in
from ..operations.types import Rewrite
from ..schema import Field, Record, Schema
from ..state import State
from .timeline import Run, Segment, Turn, attributed, end_of, remarks_in, timeline


def placed(segments: Iterable[Segment], start: State, goal: Schema | None = None) -> list[Segment]:
    """The same steps from another state, which differs only in layout or in what they do not read.

    With a `goal`, each new field goes where that schema has it.
    """
    result: list[Segment] = []
    for segment in segments:
        if isinstance(segment, Run):
            state = end_of(result, start)
            result.append(segment if segment.before is state else _run_again(segment, state))
            continue
        if segment.before is not end_of(result, start):
            result += tombstones_for(segment, end_of(result, start))
        state = end_of(result, start)
        reshaping = _anchored(segment, state.schema, goal)
        is_placed = segment.before is state and reshaping is segment.reshaping
        result.append(segment if is_placed else turn_again(segment, reshaping, state))
    return result


def _run_again(run: Run, state: State) -> Run:
    """Where the data that it reads is the very same, so is the data that it makes."""
    read = run.nodes.union(*map(run.before.schema.lists.__getitem__, run.nodes))
    if remarks_in([run]) or not run.before.unshared(state).isdisjoint(read):
        return Run.of(state, run.parts)
    after = state.fork()
    for node in run.nodes:
        after.adopt(node, run.after)
    return Run(run.parts, state, after)


def turn_again(turn: Turn, reshaping: Reshaping, state: State) -> Turn:
    """The same for a reshaping, in a form that may differ from the turn's in layout."""
    data = turn.footprint.data
    if not turn.before.unshared(state).isdisjoint(data):
        return Turn.of(state, reshaping, turn.origin)
    after = state.fork()
    if not reshaping.keeps_schema:
        after.reshape(applied(State(state.schema), [reshaping]).schema)
    for node in (data | turn.added) & after.schema.nodes.keys():
        after.adopt(node, turn.after)
    return Turn(reshaping, turn.origin, state, after)


def tombstones_for(turn: Turn, state: State) -> list[Segment]:
    """What gives a state the deleted fields that a reshaping names, if it lacks any."""
    home, schema = turn.before.schema, state.schema
    missing = [
        InsertField(record.id, Field(field), anchor_in(schema, home, record.id, field))
        for field in sorted(turn.footprint.named & home.owners.keys() - schema.owners.keys())
        if not home.field(field).node
        if isinstance(record := schema.nodes.get(home.owners[field].id), Record)
    ]
    return timeline(state, attributed(missing, turn.origin.fitted_to(turn.origin)))


def laid_out(state: State, goal: Schema, origin: Origin) -> list[Segment]:
    """What gives a state the layout of a schema of the same shape."""
    return timeline(state, attributed(schema_delta(state.schema, goal), origin))


def schema_delta(old: Schema, new: Schema) -> list[Reshaping]:
    """What turns one schema into another of the same shape. Tombstones only add up."""
    if old.root == new.root:
        return []
    fields = list(field_delta(old, new))
    reached = applied(State(old), fields).schema if new.formulas else old
    return [*fields, *(Rewrite(f) for n, f in new.formulas.items() if f != reached.nodes[n])]


def field_delta(old: Schema, new: Schema) -> Iterator[Reshaping]:
    """What gives one schema the tombstones and the order of fields of another."""
    for record in new.nodes.values():
        if not isinstance(record, Record):
            continue
        had = [field.id for field in old.expect(record.id, Record).fields]
        wanted = [field.id for field in record.fields]
        for fields, before in moves(had, wanted) if had != wanted else ():
            yield from (ReorderField(field, before or None) for field in fields)
        for field in reversed(wanted):
            if field not in had:
                yield InsertField(record.id, Field(field), record.after(field))


def _anchored(turn: Turn, schema: Schema, goal: Schema | None) -> Reshaping:
    """A new field goes where the goal has it. Any other goes as near to its place as there is."""
    reshaping = turn.reshaping
    if isinstance(reshaping, ReorderField) and (owner := schema.owners.get(reshaping.field)):
        before = anchor_in(schema, turn.before.schema, owner.id, reshaping.before)
        if before == reshaping.field:
            before = owner.after(before)
        return reshaping if before == reshaping.before else replace(reshaping, before=before)
    if not isinstance(reshaping, InsertField):
        return reshaping
    field, record = reshaping.field.id, reshaping.record
    owner = goal.owners.get(field) if goal and field not in schema.owners else None
    if goal and owner and owner.id == record:
        before = anchor_in(schema, goal, record, field)
    else:
        before = anchor_in(schema, turn.before.schema, record, reshaping.before)
    return reshaping if before == reshaping.before else replace(reshaping, before=before)
