"""Reaching a known state by steps that were made elsewhere, so that they keep their origins."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from ..atoms import same
from ..change import Origin, Step
from ..column import Rows
from ..delta import delta
from ..errors import InvalidOperation
from ..operations.base import Operation
from ..operations.edits import Fill, Insert, Liveness, Reorder, Write, packed, set_alive
from ..state import Place, State
from .timeline import Run, Segment, Turn, attributed, end_of, joined, split_by


def replay(steps: Sequence[Step], start: State, goal: State, otherwise: Origin) -> Run:
    """A run from `start` to `goal`: what is still needed of the steps, then what they miss.

    The latter is put down to `otherwise`.
    """
    run = Run.of(start, ())
    anchors = _anchors(steps, start, goal)
    for index, (edit, origin) in enumerate(steps):
        with suppress(InvalidOperation):  # then the delta below stands in for it
            for part in _needed(edit, anchors.get(index, ""), run, goal):
                run.add(Step(part, origin))
    for step in attributed(delta(run.after, goal), otherwise):
        run.add(step)
    return run


def adapted(segment: Segment, start: State) -> Segment:
    """A segment from a state that is its own but for tombstones.

    These never matter to what can be seen, but can to the IDs that hidden rows are given.
    """
    if start is segment.before:
        return segment
    try:
        if isinstance(segment, Turn):
            return Turn.of(start, segment.reshaping, segment.origin)
        return Run.of(start, segment.steps)
    except InvalidOperation:
        edits = segment.steps if isinstance(segment, Run) else []
        return replay(edits, start, segment.after, segment.steps[-1].origin)


def adapted_all(segments: Iterable[Segment], start: State) -> list[Segment]:
    result: list[Segment] = []
    for segment in segments:
        result.append(adapted(segment, end_of(result, start)))
    return joined(result)


def without_cells(edit: Operation, cells: dict[str, set[Rows]]) -> list[Operation]:
    """An edit, less its writes to these cells."""
    if isinstance(edit, Write):
        return [] if edit.at in cells.get(edit.node, ()) else [edit]
    if not isinstance(edit, Fill):
        return [edit]
    hit = frozenset(n for n in edit.columns if not cells.get(n, set()).isdisjoint(edit.addresses))
    rest, writes = split_by(edit, hit)
    return [*rest, *packed(write for write in writes if write.at not in cells[write.node])]


def _needed(edit: Operation, anchor: str, run: Run, goal: State) -> Sequence[Operation]:
    def settled(node: str, at: Rows) -> bool:
        return same(run.before.cell(node, at), goal.cell(node, at))

    if isinstance(edit, Write):
        return [] if settled(*edit.place) or not goal.knows(*edit.place) else [edit]
    if isinstance(edit, Fill):
        first = next(iter(edit.columns))
        old = [at for at in edit.addresses if run.before.knows(first, at)]
        absent = {at for at in edit.addresses if not goal.knows(first, at)}
        cells = {node: absent.union(at for at in old if settled(node, at)) for node in edit.columns}
        return without_cells(edit, cells)
    if not isinstance(edit, Insert | Liveness | Reorder):
        return [edit]
    start, now, wanted = (s.order(edit.node, edit.at) for s in (run.before, run.after, goal))
    if isinstance(edit, Reorder):
        misplaced = any(now.after(row) != wanted.next_known(row, now) for row in edit.rows)
        return [edit] if misplaced else []
    unsettled = [r for r in edit.rows if not start.knows(r) or start.shows(r) != wanted.shows(r)]
    if isinstance(edit, Liveness):
        return edit.only(unsettled)
    revived = [row for row in unsettled if now.knows(row) and not now.shows(row)]
    missing = (row for row in edit.rows if wanted.knows(row) and not now.knows(row))
    fresh = replace(edit, before=anchor).only(missing)
    return [*fresh, *set_alive(edit.node, edit.at, revived, True)]


def _anchors(steps: Sequence[Step], start: State, goal: State) -> dict[int, str]:
    """For each insert, the row that it must go before for its rows to end up as in the goal.

    Found in one pass, by taking the inserted rows out of the goal's order from last to first.
    """
    anchors: dict[int, str] = {}
    following: dict[tuple[Place, str], str] = {}
    preceding: dict[tuple[Place, str], str] = {}
    for index in reversed(range(len(steps))):
        edit = steps[index].operation
        if not isinstance(edit, Insert):
            continue
        place = Place(edit.node, edit.at)
        known, wanted = start.order(*place), goal.order(*place)
        for row in edit.rows:
            if wanted.knows(row) and not known.knows(row):
                previous = preceding.get((place, row), wanted.before(row))
                anchors[index] = following.get((place, row), wanted.after(row))
                following[place, previous] = anchors[index]
                preceding[place, anchors[index]] = previous
    return anchors
