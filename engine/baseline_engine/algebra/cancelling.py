"""Dropping what a timeline takes back itself, so that it is in nobody's way (law 6).

Each rule only proposes a shorter timeline. It is accepted if it ends in the very same state.
Edits that cancel within one run need no rule, since runs are compared by their net effect.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..atoms import Value, same
from ..change import Kind, Origin, Step
from ..column import Rows
from ..errors import InvalidOperation
from ..operations.base import Operation, PlacedEdit, Reshaping
from ..operations.edits import Delete, Fill, Insert, Liveness, Remark, Reorder, Write
from ..operations.fields import InsertField, ReorderField
from ..operations.types import Rewrite
from ..order import END
from ..schema import same_shape
from ..state import Place, State
from .replay import Cells, without_cells
from .retraction import partition
from .timeline import (
    ListTouches,
    Run,
    Segment,
    Turn,
    are_independent,
    attributed,
    end_of,
    is_residue,
    joined,
    parts_in,
    segments_of,
    steps_in,
    timeline,
)
from .topping import top_up


class _Pair(NamedTuple):
    """Two stretches of a timeline's steps, of which the second may undo the first."""

    done: range
    undone: range


def without_cancelled(segments: Sequence[Segment], *, with_residue: bool = False) -> list[Segment]:
    """`with_residue` also drops an undone change whose undo leaves edits that can be seen."""
    result = list(segments)
    if all(isinstance(segment, Run) for segment in result):
        return result
    failed: set[tuple[Origin, ...]] = set()
    while (shorter := _without_a_pair(result, failed, with_residue)) is not None:
        result = shorter
    return _without_reverted_edits(result)


def _without_a_pair(
    segments: list[Segment], failed: set[tuple[Origin, ...]], with_residue: bool
) -> list[Segment] | None:
    steps = steps_in(segments)
    for pair in (*_undone_changes(steps), *_inverse_reshapings(segments)):
        key = tuple(steps[stretch[end]].origin for stretch in pair for end in (0, -1))
        if key not in failed:
            is_undo = steps[pair.undone.start].origin.undoes == steps[pair.done.start].origin.change
            shorter = _without(segments, steps, pair, with_residue and is_undo)
            # Mending tombstones can put back as much as was taken out, and the same pair with it.
            if shorter is None or _turns(shorter) >= _turns(segments):
                failed.add(key)
            if shorter is not None:
                return shorter
    return None


def _turns(segments: Sequence[Segment]) -> int:
    return sum(isinstance(segment, Turn) for segment in segments)


def _inverse_reshapings(segments: Sequence[Segment]) -> Iterator[_Pair]:
    awaited: dict[Reshaping, int] = {}
    index = 0
    for segment in segments:
        if isinstance(segment, Turn):
            if (earlier := awaited.get(segment.reshaping)) is not None:
                yield _Pair(range(earlier, earlier + 1), range(index, index + 1))
            if len(inverse := segment.reshaping.inverse_shape(segment.before)) == 1:
                awaited[inverse[0]] = index
        index += len(segment.steps)


def _undone_changes(steps: Sequence[Step]) -> Iterator[_Pair]:
    spans: dict[str, range] = {}
    for index, step in enumerate(steps):
        span = spans.get(step.origin.change)
        spans[step.origin.change] = range(span.start if span else index, index + 1)
    # An undo that was itself undone pairs off with that, which leaves the change as it was made.
    taken_back = {step.origin.undoes for step in steps}
    for undone in sorted(spans.values(), key=lambda s: steps[s.start].origin.change in taken_back):
        done = spans.get(steps[undone.start].origin.undoes)
        if done is None or done.stop > undone.start:
            continue
        if any(isinstance(steps[index].operation, Reshaping | Reorder) for index in done):
            yield _Pair(done, undone)


def _without(
    segments: list[Segment], steps: list[Step], pair: _Pair, with_residue: bool
) -> list[Segment] | None:
    head, rest = _cut(segments, pair.done.start)
    body, tail = _cut(rest, pair.undone.stop - pair.done.start)
    start = body[0].before
    between = {step.origin for step in steps[pair.done.stop : pair.undone.start]}
    stretch, _ = _cut(body, pair.undone.start - pair.done.start)
    front = partition(start, stretch, lambda step: step.origin in between).front
    goal, last = body[-1].after, steps[pair.undone[-1]].origin
    remarks = [
        s for n in (*pair.done, *pair.undone) if isinstance((s := steps[n]).operation, Remark)
    ]
    # Going back can make rows that the undo never had. The residue then stands for all the edits.
    for kept in (front, []) if with_residue else (front,):
        reached = end_of(kept, start)
        if not same_shape(reached.schema.root, goal.schema.root):
            return None
        repair = top_up(reached, goal)
        if not (with_residue or _only_tombstones(repair, reached, goal)):
            return None
        mended = segments_of(reached, [*attributed(repair, last), *remarks])
        if not top_up(goal, end_of(mended, reached)):
            return joined([*head, *kept, *mended, *tail])
    return None


def _only_tombstones(repair: Sequence[Operation], old: State, new: State) -> bool:
    def unseen(operation: Operation) -> bool:
        if isinstance(operation, Rewrite):
            return True
        if isinstance(operation, InsertField):
            return operation.field.node is None
        if isinstance(operation, ReorderField):
            return new.schema.field(operation.field).node is None
        if isinstance(operation, Insert | Delete | Reorder):
            orders = [state.order(operation.node, operation.at) for state in (old, new)]
            if not any(order.shows(row) for order in orders for row in operation.rows):
                return True
        if isinstance(operation, Fill):
            return not any(
                new.shows(n, at) for n in operation.columns for at in operation.addresses
            )
        return isinstance(operation, PlacedEdit) and not new.shows(operation.node, operation.at)

    return all(map(unseen, repair))


def _cut(segments: list[Segment], count: int) -> tuple[list[Segment], list[Segment]]:
    """The timeline up to and after its first `count` steps."""
    for index, segment in enumerate(segments):
        if count == 0:
            return segments[:index], segments[index:]
        if count < len(segment.steps):
            first = Run.of(segment.before, segment.steps[:count])
            second = Run(segment.steps[count:], first.after, segment.after)
            return [*segments[:index], first], [second, *segments[index + 1 :]]
        count -= len(segment.steps)
    return segments, []


def with_early_deletions(own: Sequence[Segment], other: Sequence[Segment]) -> list[Segment]:
    """A row that both sides add, and that one deletes again, is deleted in the run that adds it.

    There it is seen to have come to nothing, whatever unrelated reshapings came in between.
    """
    result = list(own)
    theirs = [segment for segment in other if isinstance(segment, Run)]
    for index, run in enumerate(result[:-2]):
        for place, touches in run.lists.items() if isinstance(run, Run) else ():
            added = (each.lists[place].inserted for each in theirs if place in each.lists)
            for row in sorted(touches.inserted.keys() & set().union(*added)):
                result[index:] = _deleted_early(result[index:], Delete(*place, (row,)))
    return result


def _deleted_early(segments: list[Segment], deletion: Delete) -> list[Segment]:
    first, [row] = segments[0], deletion.rows
    alone = Run.of(first.after, [Step(deletion, first.last)])
    for index, segment in enumerate(segments[1:], 1):
        if isinstance(segment, Turn):
            if not are_independent(alone, segment):
                break
        elif row in (touches := segment.lists.get(deletion.place, ListTouches())).toggled:
            edit, origin = segment.step(number := touches.toggled[row])
            if not isinstance(edit, Delete) or segment.after.order(*edit.place).shows(row):
                break
            rest = segment.edited({number: edit.only(each for each in edit.rows if each != row)})
            between = parts_in(segments[1:index])
            steps = [*first.parts, Step(deletion, origin), *between, *rest]
            return [*timeline(first.before, steps, segment.after), *segments[index + 1 :]]
    return segments


class _Trace(NamedTuple):
    """A cell's first value, or whether a row was first alive, and where runs have changed it."""

    original: Value
    edits: tuple[tuple[Run, Place, str], ...]


def _without_reverted_edits(segments: list[Segment]) -> list[Segment]:
    if sum(isinstance(segment, Run) for segment in segments) <= 1:
        return segments
    cells: dict[Run, dict[str, set[Rows]]] = {}
    rows: dict[Run, set[tuple[Place, str]]] = {}
    for run, place, row in _reverted(segments):
        if row:
            rows.setdefault(run, set()).add((place, row))
        else:
            cells.setdefault(run, {}).setdefault(place.node, set()).add(place.rows)
    if not cells and not rows:
        return segments

    def kept(segment: Segment, operation: Operation) -> Sequence[Operation]:
        if not isinstance(segment, Run):
            return [operation]
        if not isinstance(operation, Liveness):
            return without_cells(operation, cells.get(segment, {}))
        place, dropped = Place(operation.node, operation.at), rows.get(segment, ())
        return operation.only(row for row in operation.rows if (place, row) not in dropped)

    start, goal = segments[0].before, segments[-1].after
    steps = [Step(k, origin) for s in segments for op, origin in s.steps for k in kept(s, op)]
    with suppress(InvalidOperation):
        reached = end_of(shorter := segments_of(start, steps), start)
        if not (top_up(reached, goal) or top_up(goal, reached)):
            return shorter
    return [_yielding(s, cells[s]) if isinstance(s, Run) and s in cells else s for s in segments]


def _yielding(run: Run, cells: Cells) -> Run:
    """Writes that were put back, and that a reshaping in between needs, still ask for nothing."""
    steps = [
        Step(edit, origin._replace(kind=Kind.IMPLIED))
        if isinstance(edit, Write) and edit.at in cells.get(edit.node, ()) and not origin.is_derived
        else Step(edit, origin)
        for edit, origin in run.steps
    ]
    return Run(steps, run.before, run.after)


def _reverted(segments: Sequence[Segment]) -> Iterator[tuple[Run, Place, str]]:
    """The cells, and the rows of lists, that a later run puts back as they were."""
    traces: dict[str, dict[tuple[Rows, str], _Trace]] = {}
    for segment in segments:
        if isinstance(segment, Turn):
            _follow(traces, segment)
            continue
        for place, row, was, value in _net_changes(segment):
            known = traces.setdefault(place.node, {})
            trace = known.pop((place.rows, row), None) or _Trace(was, ())
            if is_residue(segment):  # it is part of the reshaping before it, and nobody's edit
                continue
            edits = (*trace.edits, (segment, place, row))
            if trace.edits and same(trace.original, value):
                yield from edits
            else:
                known[place.rows, row] = _Trace(trace.original, edits)


def _follow(traces: dict[str, dict[tuple[Rows, str], _Trace]], turn: Turn) -> None:
    narrow = turn.reshaping.rows_in_scope()
    if narrow is not None:
        return  # too few cells to be worth the search; if one matters, the proposal is refused
    moving = {node: traces.pop(node) for node in turn.scope & traces.keys()}
    for node, known in moving.items():
        for (at, row), trace in known.items():
            places = turn.locate(Place(node, at))
            if len(places) == 1:
                traces.setdefault(places[0].node, {})[places[0].rows, row] = trace


def _net_changes(run: Run) -> Iterator[tuple[Place, str, Value, Value]]:
    for node in run.writes:
        for at in run.changed(node):
            yield Place(node, at), END, run.before.cell(node, at), run.after.cell(node, at)
    for place, touches in run.lists.items():
        old, new = run.before.order(*place), run.after.order(*place)
        for row in touches.toggled:
            if old.knows(row):
                yield place, row, old.shows(row), new.shows(row)
