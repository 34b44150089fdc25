"""Putting a replica's pending changes after what its primary has committed meanwhile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..algebra.projection import project
from ..algebra.timeline import attributed, end_of, parts_in, remarks_in, timeline, with_remarks
from ..algebra.topping import top_up
from ..change import Change, Key, Origin, Part, Step, positions_of, steps_of
from ..operations.edits import Flag
from ..state import State
from .matching import had_by_both, matched


@dataclass(frozen=True, slots=True)
class Rebased:
    pending: list[Change]
    """The same changes in the same order, now made after the committed ones. Some may be empty."""
    committed: list[Change]
    """The committed changes as they apply after the pending ones as those were."""
    state: State
    """Where both orders end. It is the caller's to change."""


def rebase(
    start: State, pending: Sequence[Change], committed: Sequence[Change], end: State | None = None
) -> Rebased:
    """Put pending changes after committed ones, when both were made from `start`.

    A pending edit wins a cell, and a committed schema change wins over a pending one. Each
    conflict is recorded by the pending change that took part in it. Raises InvalidOperation if
    either list does not apply to `start`. The IDs within each list must be distinct. `end` is the
    state after the committed ones, if it is known.
    """
    start = start.fork()
    pre, base = timeline(start, pending), timeline(start, committed, end)
    top, post, adjust = end_of(base, start), list[Part](), list[Part]()
    # Only a transfer can bring one operation to both sides.
    is_transferred = any(change.source or change.meeting for change in (*pending, *committed))
    if is_transferred and (common := had_by_both((pre, _seen(pending)), (base, _seen(committed)))):
        left, origins = end_of(pre, start), (_own(pending[-1]), _own(committed[-1]))
        start, pre, base = matched(start, (pre, base), common, origins)
        post += attributed(top_up(top, end_of(base, start)), _own(pending[0]))
        adjust += attributed(top_up(left, end_of(pre, start)), _own(committed[0]))

    projection = project(start, pre, base, base_schema_wins=True)
    post += parts_in(projection.post)
    adjust += parts_in(projection.adjust)
    flags = [Step(Flag(conflict), origin) for conflict, origin in projection.conflicts]
    adjust += attributed((flag for flag, _ in flags), _own(committed[-1])) if flags else ()
    state = with_remarks(projection.state, top, [*remarks_in(projection.post), *flags])
    return Rebased(_regrouped(pending, [*post, *flags]), _regrouped(committed, adjust), state)


def _own(change: Change) -> Origin:
    """An origin for what a merge adds to a change."""
    return Origin(change.source or change.id, -1, change.author, carrier=change.id)


def _seen(changes: Sequence[Change]) -> set[Key]:
    return {key for change in changes for key in change.seen}


def _regrouped(changes: Sequence[Change], parts: Sequence[Part]) -> list[Change]:
    """The changes, each with the parts that stem from it."""
    index = {change.id: number for number, change in enumerate(changes)}
    groups: list[list[Part]] = [[] for _ in changes]
    reached = 0
    for part in parts:
        own = index.get(part.id if isinstance(part, Change) else part.origin.carrier, reached)
        if type(part.operations[0]) is Flag:
            groups[own].append(part)
        else:
            # A top-up can stem from an earlier change than the step before it, and order is all.
            reached = max(reached, own)
            groups[reached].append(part)
    return [_made_of(change, group) for change, group in zip(changes, groups, strict=True)]


def _made_of(change: Change, parts: list[Part]) -> Change:
    if len(parts) == 1 and parts[0] is change:
        return change
    steps = steps_of(parts)
    operations = [step.operation for step in steps]
    if operations == change.operations:
        return change
    own = [s if s.origin.carrier == change.id else Step(s.operation, _own(change)) for s in steps]
    left = {step.origin.key for step in own if not isinstance(step.operation, Flag)}
    void = [step.origin.key for step in steps_of([change]) if step.origin.key not in left]
    seen = list(dict.fromkeys((*change.seen, *void)))
    return replace(change, operations=operations, positions=positions_of(own), seen=seen)
