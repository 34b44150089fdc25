"""Projection whole: cancel, fill in the grid, mend names, and record what gave way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..change import Change
from ..conflicts import Conflict
from ..operations.base import Operation
from ..operations.edits import Flag
from ..state import State
from .audit import casualties
from .cancelling import without_cancelled
from .clashes import name_repairs
from .grid import Grid
from .timeline import Origin, Segment, Step, Turn, end_of, segments_of, steps_in, steps_of


@dataclass(frozen=True, slots=True)
class Projection:
    """`base` then `post`, and `pre` then `adjust`, both end in `state`.

    Neither timeline records the conflicts, nor does the state hold them. Each comes with the
    origin of the step in `pre` that took part in it.
    """

    post: list[Segment]
    adjust: list[Segment]
    state: State
    conflicts: list[tuple[Conflict, Origin]]


def project(
    start: State,
    pre: Sequence[Segment],
    base: Sequence[Segment],
    *,
    base_schema_wins: bool = False,
) -> Projection:
    """Merge two timelines that leave one state. Where they clash, `pre` wins."""
    if not pre or not base:
        return Projection(list(pre), list(base), end_of([*pre, *base], start), [])
    last_pre, last_base = pre[-1].steps[-1].origin, base[-1].steps[-1].origin
    pre, base = without_cancelled(pre), without_cancelled(base)
    grid = Grid(base_schema_wins)
    post, adjust = grid.project(pre, base)
    merged = end_of([*base, *post], start)

    conflicts = [(lost.conflict, lost.writer) for lost in casualties(pre, adjust)]
    conflicts += ((lost.conflict, lost.cause) for lost in casualties(base, post))
    for clash in grid.clashes:
        base_won = base_schema_wins and any(
            step.operation.changes_schema for step in (clash.winner, clash.loser)
        )
        conflicts.append((clash.conflict(), (clash.loser if base_won else clash.winner).origin))

    if merged.schema is not start.schema:
        sides = (base, last_base, last_pre) if base_schema_wins else (pre, last_pre, last_base)
        for rename, conflict in list(name_repairs(merged, end_of(sides[0], start), *sides[1:])):
            turn = Turn.of(merged, rename, last_pre)
            post.append(turn)
            adjust.append(replace(turn, origin=last_base))
            conflicts.append((conflict, last_pre))
            merged = turn.after
    distinct = {conflict.id: (conflict, origin) for conflict, origin in conflicts}
    return Projection(post, adjust, merged, list(distinct.values()))


@dataclass(frozen=True, slots=True)
class Rebased:
    pending: list[Change]
    """The same changes in the same order, now made after the committed ones. Some may be empty."""
    committed: list[Change]
    """The committed changes as they apply after the pending ones as those were."""
    state: State
    """Where both orders end. It is the caller's to change."""


def rebase(start: State, pending: Sequence[Change], committed: Sequence[Change]) -> Rebased:
    """Put pending changes after committed ones, when both were made from `start`.

    A pending edit wins a cell, and a committed schema change wins over a pending one. Each
    conflict is recorded by the pending change that took part in it. Raises InvalidOperation if
    either list does not apply to `start`. The IDs within each list must be distinct.
    """
    pre, base = (segments_of(start, steps_of(changes)) for changes in (pending, committed))
    projection = project(start, pre, base, base_schema_wins=True)
    post, adjust = steps_in(projection.post), steps_in(projection.adjust)
    state = projection.state.fork()
    for conflict, origin in projection.conflicts:
        flag = Flag(conflict)
        flag.apply(state)
        post.append(Step(flag, origin))
        adjust.append(Step(flag, Origin(committed[-1].id, 0)))
    return Rebased(_regrouped(pending, post), _regrouped(committed, adjust), state)


def _regrouped(changes: Sequence[Change], steps: Sequence[Step]) -> list[Change]:
    """The changes, each with the steps that stem from it."""
    position = {change.id: index for index, change in enumerate(changes)}
    operations: list[list[Operation]] = [[] for _ in changes]
    reached = 0
    for operation, origin in steps:
        if isinstance(operation, Flag):
            operations[position[origin.change]].append(operation)
        else:
            # A top-up can stem from an earlier change than the step before it, and order is all.
            reached = max(reached, position[origin.change])
            operations[reached].append(operation)
    return [
        change if own == change.operations else replace(change, operations=own)
        for change, own in zip(changes, operations, strict=True)
    ]
