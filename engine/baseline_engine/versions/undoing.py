"""Selective undo, and bringing back what gave way in a conflict."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from ..algebra.cancelling import without_cancelled
from ..algebra.projection import project
from ..algebra.retraction import partition
from ..algebra.timeline import Segment, Turn, attributed, end_of, segments_of, steps_in, timeline
from ..algebra.topping import invert_all, top_up
from ..atoms import UNCONVERTIBLE, converted
from ..change import Change, Origin, Part, Step, applied, name_of, steps_of
from ..conflicts import Conflict, Loss
from ..errors import DependencyError, InvalidOperation
from ..history import History
from ..links import is_stray, key_of
from ..marks import Mark
from ..notation.script import require_distinct_names, run_script
from ..operations.base import Operation
from ..operations.edits import Flag, Noop, Restore, Write
from ..operations.fields import Rename
from ..operations.wrappers import ONE
from ..schema import Atom, Schema, same_shape
from ..state import Place, State
from .search import find
from .withdrawals import carried_by

_UNDONE = "an undo left no place for what was written here since"


def undo(history: History, index: int) -> list[Operation]:
    """What takes a past change back now: the state as if it had never been, and all since had.

    For a transfer's closing note, it takes back all that the transfer did.
    """
    indexes, operations = carried_by(history, index) or [index], list[Operation]()
    # On a server, other people's changes can come in between those of a transfer.
    stretches = groupby(enumerate(indexes), lambda entry: entry[1] - entry[0])
    for stretch in reversed([[n for _, n in group] for _, group in stretches]):
        changes, count = history.since(stretch[0]), len(stretch)
        if any(Mark.INDIRECT in change.marks for change in changes[:count]):
            raise DependencyError(
                "that change altered which of the source's data the view shows, "
                "so undoing it here would delete or overwrite that data",
                hint="undo it on the source, or give the view its earlier script",
            )
        origin = Origin(f"undo of {changes[0].id} after {len(history)}", 0)
        later: list[Part] = [*changes[count:], *attributed(operations, Origin("undo", 0))]
        operations += _taken_back(
            history.state_at(stretch[0]), steps_of(changes[:count]), later, origin
        )
    return operations


def _taken_back(
    before: State, steps: list[Step], later: Sequence[Part], origin: Origin
) -> list[Operation]:
    """What undoes some steps from a state, once the later ones have followed them."""
    if not steps:
        return []
    done = timeline(before, steps)
    after = end_of(done, before)
    inverse = attributed(invert_all((step.operation for step in steps), before), origin)
    # A Join that was itself undone must not pass for the inverse of the Split being undone now.
    since = without_cancelled(
        timeline(after, later), with_residue=after.schema is not before.schema
    )
    merge = project(after, since, timeline(after, inverse))
    undoing = [step.operation for step in steps_in(merge.adjust)]
    # What the inverse lost was overridden since, as it should be. What was done since is kept.
    losses = [c for c, _ in merge.conflicts if c.kind == "removed" and c.cause[0] == origin.change]
    if (
        losses
        and (end := _without(before, done, since))
        and same_shape(end.schema.root, merge.state.schema.root)
    ):
        return undoing + top_up(merge.state, end)
    return [*undoing, *(Flag(replace(c, message=_UNDONE)) for c in losses)] or [Noop()]


def _without(before: State, done: list[Segment], since: list[Segment]) -> State | None:
    """Where the later steps lead from before a change, if every one of them can go back there."""
    if not any(isinstance(segment, Turn) for segment in done):
        return None
    later = {step.origin for step in steps_in(since)}
    parts = partition(before, [*done, *since], lambda step: step.origin in later)
    return None if parts.blocked else parts.middle


def place_now(schema: Schema, loss: Loss) -> Place | None:
    """Where a lost value belongs under a later schema, as far as IDs alone can tell."""
    lists = schema.lists.get(loss.node)
    if lists is None:
        return None
    rows = dict(zip(loss.lists, loss.rows, strict=False))
    if len(lists) == len(loss.rows) and rows.keys() != set(lists):
        return Place(loss.node, loss.rows)  # a split or a join changed only its table
    return Place(loss.node, tuple(rows.get(outer, ONE) for outer in lists))


def bring_back(history: History, conflict: Conflict) -> list[Operation]:
    """What makes the side that gave way stand instead, undoing what left it no place if need be."""
    state = history.state_at(len(history))
    with suppress(InvalidOperation):
        if conflict.kind != "schema":
            return _reinstated(history, state, conflict)
    for index, change in find(history, lambda change: name_of(change) == conflict.cause[0]):
        steps = steps_of([change])
        if picked := [n for n, step in enumerate(steps) if step.origin.key == conflict.cause]:
            first, stop = picked[0], picked[-1] + 1
            before = applied(history.state_at(index), change.operations[:first])
            origin = Origin(f"undo of {change.id} after {len(history)}", 0)
            later: list[Part] = [*steps[stop:], *history.since(index + 1)]
            undone = _taken_back(before, steps[first:stop], later, origin)
            return undone + _reinstated(history, applied(state, undone), conflict)
    return _reinstated(history, state, conflict)


def _reinstated(history: History, state: State, conflict: Conflict) -> list[Operation]:
    if conflict.kind == "name":
        if not conflict.losses:
            raise InvalidOperation("both fields were kept", hint="rename them as you like")
        rename = Rename(conflict.losses[0].node, conflict.losses[0].value)
        require_distinct_names(state, applied(state, [rename]))
        return [rename]
    if conflict.script:
        try:
            return run_script(state, conflict.script)[0]
        except InvalidOperation:
            # The script goes by names, which may have changed since. The values go by IDs.
            if not conflict.losses:
                raise
    state, operations = state.fork(), list[Operation]()
    turns = _turns_since(history, conflict)
    for loss in conflict.losses:
        for edit in _rewritten(state, loss, turns):
            edit.apply(state)
            operations.append(edit)
    return operations


def _turns_since(history: History, conflict: Conflict) -> list[Turn]:
    def records(change: Change) -> bool:
        return any(
            isinstance(op, Flag) and op.conflict.id == conflict.id for op in change.operations
        )

    for index, _ in find(history, records):
        segments = segments_of(history.state_at(index + 1), steps_of(history.since(index + 1)))
        return [segment for segment in segments if isinstance(segment, Turn)]
    return []


def _rewritten(state: State, loss: Loss, turns: list[Turn]) -> Iterator[Operation]:
    place = place_now(turns[0].before.schema, loss) if turns else None
    for turn in turns:
        place = (
            next(iter(turn.follow(place)), None) if place and turn.before.knows(*place) else None
        )
    place = place if place and state.knows(*place) else place_now(state.schema, loss)
    if place is None or not state.knows(*place):
        raise InvalidOperation(f"{loss.path} is gone")
    if type(atom := state.schema.nodes[place.node]) is not Atom:
        raise InvalidOperation(f"{loss.path} can no longer hold its value")
    value = (
        key_of(tuple(loss.value)) if atom.target and isinstance(loss.value, list) else loss.value
    )
    value = converted(atom.kind, value)
    if value is UNCONVERTIBLE or is_stray(state, atom.id, value):
        raise InvalidOperation(f"{loss.path} can no longer hold its value")
    while row := state.deleted_around(*place):
        yield Restore(row.node, row.rows[:-1], row.rows[-1:])
    yield Write(*place, value)
