"""Edits against a reshaping. The edits count as having come first."""

from ..change import applied
from ..operations.base import Crossing, Edit
from ..operations.edits import packed
from ..schema import ListNode
from .timeline import Run, Segment, Step, Turn, attributed, split_by
from .topping import closed

_SHORT_RUN = 64


def cross(run: Run, turn: Turn) -> tuple[list[Segment], list[Segment]]:
    """The run after the reshaping, and the reshaping after the run."""
    scope = turn.scope()
    if not _meets(run, turn, scope):
        # Either order gives the corner, so take the one that is likely to be less work.
        if len(run.steps) < _SHORT_RUN:
            corner = applied(turn.after, (step.operation for step in run.steps))
        else:
            corner = applied(run.after, [turn.reshaping])
        again = Turn(turn.reshaping, turn.origin, run.after, corner)
        return [Run(run.steps, turn.after, corner)], [again]

    carried = _carry(run, turn, scope)
    if not (turn.reshaping.leaves_tombstones and _has_nested_lists(turn, scope)):
        return [carried], [Turn(turn.reshaping, turn.origin, run.after, carried.after)]
    again = Turn.of(run.after, turn.reshaping, turn.origin)
    last = run.steps[-1].origin
    reshaped, edited = closed([again], run.after, turn.origin, [carried], turn.after, last)
    return edited, reshaped


def _meets(run: Run, turn: Turn, scope: frozenset[str]) -> bool:
    if scope.isdisjoint(run.nodes):
        return False
    rows = turn.reshaping.rows_in_scope()
    return rows is None or not run.rows.isdisjoint(rows)


def _carry(run: Run, turn: Turn, scope: frozenset[str]) -> Run:
    crossing = Crossing(run.before.fork(), turn.after.fork())
    steps: list[Step] = []
    for edit, origin in run.steps:
        untouched, concerned = split_by(edit, scope)
        for part in untouched:
            part.apply(crossing.before)
            part.apply(crossing.after)
        images: list[Edit] = []
        for single in concerned:
            single.apply(crossing.before)
            for image in turn.reshaping.forward(single, crossing):
                image.apply(crossing.after)
                images.append(image)
        steps += attributed([*untouched, *packed(images)], origin)
    return Run(steps, turn.after, crossing.after)


def _has_nested_lists(turn: Turn, scope: frozenset[str]) -> bool:
    return sum(isinstance(turn.before.schema.nodes[node], ListNode) for node in scope) > 1
