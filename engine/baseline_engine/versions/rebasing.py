"""Putting a replica's pending changes after what its primary has committed meanwhile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..algebra.projection import project
from ..algebra.timeline import attributed, end_of, segments_of, steps_in
from ..algebra.topping import top_up
from ..change import Change, Key, Origin, Step, applied, positions_of, steps_of
from ..operations.edits import Flag, Remark
from ..state import State
from .matching import matched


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
    mine, theirs = steps_of(pending), steps_of(committed)
    pre, base = segments_of(start, mine), segments_of(start, theirs)
    post, adjust = list[Step](), list[Step]()
    if common := _common(pending, committed, mine, theirs):
        ends = end_of(pre, start), end_of(base, start)
        origins = _own(pending[-1]), _own(committed[-1])
        start, pre, base = matched(start, (pre, base), common, origins)
        post += attributed(top_up(ends[1], end_of(base, start)), _own(pending[0]))
        adjust += attributed(top_up(ends[0], end_of(pre, start)), _own(committed[0]))

    projection = project(start, pre, base, base_schema_wins=True)
    post += steps_in(projection.post)
    adjust += steps_in(projection.adjust)
    for conflict, origin in projection.conflicts:
        post.append(Step(Flag(conflict), origin))
        adjust.append(Step(Flag(conflict), _own(committed[-1])))
    remarks = (step.operation for step in (*theirs, *post) if isinstance(step.operation, Remark))
    state = applied(projection.state, remarks)
    return Rebased(_regrouped(pending, post), _regrouped(committed, adjust), state)


def _own(change: Change) -> Origin:
    """An origin for what a merge adds to a change."""
    return Origin(change.source or change.id, -1, change.author, carrier=change.id)


def _common(
    pending: Sequence[Change], committed: Sequence[Change], mine: list[Step], theirs: list[Step]
) -> set[Key]:
    """The operations that reached both sides, which takes a transfer."""
    if not any(change.source or change.meeting for change in (*pending, *committed)):
        return set()
    return _had(pending, mine) & _had(committed, theirs)


def _had(changes: Sequence[Change], steps: list[Step]) -> set[Key]:
    return {step.origin.key for step in steps}.union(*(change.seen for change in changes))


def _regrouped(changes: Sequence[Change], steps: Sequence[Step]) -> list[Change]:
    """The changes, each with the steps that stem from it."""
    index = {change.id: number for number, change in enumerate(changes)}
    groups: list[list[Step]] = [[] for _ in changes]
    reached = 0
    for step in steps:
        own = index.get(step.origin.carrier, reached)
        if isinstance(step.operation, Flag):
            groups[own].append(step)
        else:
            # A top-up can stem from an earlier change than the step before it, and order is all.
            reached = max(reached, own)
            groups[reached].append(step)
    return [_with_steps(change, group) for change, group in zip(changes, groups, strict=True)]


def _with_steps(change: Change, steps: list[Step]) -> Change:
    operations = [step.operation for step in steps]
    if operations == change.operations:
        return change
    own = [s if s.origin.carrier == change.id else Step(s.operation, _own(change)) for s in steps]
    left = {step.origin.key for step in own if not isinstance(step.operation, Flag)}
    void = [step.origin.key for step in steps_of([change]) if step.origin.key not in left]
    seen = list(dict.fromkeys((*change.seen, *void)))
    return replace(change, operations=operations, positions=positions_of(own), seen=seen)
