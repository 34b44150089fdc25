"""The diff of two histories: the latest state that they share, and each one's way from it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from ..algebra.backwards import as_residue
from ..algebra.projection import carried_over
from ..algebra.timeline import (
    Segment,
    Turn,
    attributed,
    end_of,
    joined,
    parts_in,
    steps_in,
    timeline,
)
from ..algebra.topping import top_up
from ..change import DISPUTE, Change, Key, Kind, Meeting, Origin, Remainder, applied, keys_of
from ..delta import blank
from ..history import History
from ..operations.base import Operation, Reshaping
from ..operations.edits import Delete
from ..schema import ListNode, Schema, derive_id
from ..state import State
from .coincidences import coincidences
from .matching import had_by_both, matched
from .withdrawals import first_withdrawn, without_withdrawn

Stamps = dict[str, tuple[int, str]]


@dataclass(slots=True)
class Side:
    """One history's part of a diff. See `Remainder` for `arrears`, `moot` and `withheld`."""

    history: History
    state: State
    """The state at the end of the history."""
    segments: list[Segment]
    arrears: Sequence[Operation] = ()
    moot: set[Key] = field(default_factory=set)
    withheld: set[Key] = field(default_factory=set)

    def origins(self) -> set[Key]:
        return keys_of(parts_in(self.segments))

    def reshapings(self) -> set[Reshaping]:
        return {segment.reshaping for segment in self.segments if isinstance(segment, Turn)}

    def news(self, other: Side, images: Sequence[Segment]) -> set[Key]:
        """Its steps that are more than a coincidence, given what they become on the other side."""
        theirs = other.reshapings()
        turns = (s for s in self.segments if isinstance(s, Turn) and s.reshaping not in theirs)
        keys = {step.origin.key for step in (*steps_in(images), *steps_in(turns))}
        fitted = {change for change, position in keys if position < 0}
        return keys.union(key for key in self.origins() if key[0] in fitted)

    def rerouted(self, shared: State, segments: list[Segment]) -> Side:
        """This side by another timeline, which may end a little ahead of its state."""
        arrears = top_up(self.state, end_of(segments, shared))
        return Side(self.history, self.state, segments, arrears, self.moot, self.withheld)


@dataclass(frozen=True, slots=True)
class Diff:
    shared: State
    left: Side
    right: Side
    stamps: Stamps
    common: Set[Key] = frozenset()
    """Operations that both had or made alike. A timeline keeps any part that cannot be shared."""

    def flipped(self) -> Diff:
        return Diff(self.shared, self.right, self.left, self.stamps, self.common)


class Start(NamedTuple):
    """How far a history had come at a meeting, and what set it apart then."""

    length: int
    remainder: Remainder
    changes: list[Change]
    """Those that it has had since."""


def diff(left: History, right: History) -> Diff:
    """It costs about as much as the changes since the two last met, however old they are."""
    shared, starts, stamps = latest_meeting(left, right)
    a, b = (_side(h, start, shared, stamps) for h, start in zip((left, right), starts, strict=True))
    common = had_by_both((a.segments, a.moot | a.withheld), (b.segments, b.moot | b.withheld))
    alike = coincidences(a.segments, b.segments, common)
    if not (common or alike):
        return Diff(shared, a, b, stamps)
    label = DISPUTE + derive_id(*(h.digest(len(h)) for h in (left, right)), size=8)
    otherwise = Origin(label, 0, kind=Kind.DISPUTED), Origin(label, 1, kind=Kind.DISPUTED)
    shared, mine, theirs = matched(shared, (a.segments, b.segments), common | alike, otherwise)
    for side in (a, b):
        side.withheld |= side.origins() - common - alike  # one that leaves no step was overridden
        side.moot = (side.moot - common) | (side.origins() & alike)
        side.withheld -= common
    a, b = a.rerouted(shared, mine), b.rerouted(shared, theirs)
    for side in (a, b):
        side.withheld -= side.origins()
        side.moot -= side.origins()
    return Diff(shared, a, b, stamps, common | alike)


def common_length(a: History, b: History) -> int:
    """How many changes two histories have in common at their start."""
    known, most = a.shared_length(b), min(len(a), len(b))
    if 0 < known < most and a.changes(known, known + 1) != b.changes(known, known + 1):
        return known
    lengths = range(known + 1, most + 1)
    return known + bisect_left(lengths, True, key=lambda n: a.digest(n) != b.digest(n))


def have_met(a: History, b: History) -> bool:
    """Whether one is a copy of the other, or there has been a transfer between them."""
    return common_length(a, b) > 0 or any(_meetings(a, b, 0, [len(a), len(b)]))


def latest_meeting(left: History, right: History) -> tuple[State, tuple[Start, Start], Stamps]:
    """The latest that is before every transfer which either side has taken back since."""
    histories, limits = (left, right), [len(left), len(right)]
    prefix = common_length(left, right)
    while True:
        prefix = min(prefix, *limits)
        found = max(_meetings(left, right, prefix, limits), key=lambda e: sum(e[0]), default=None)
        lengths = found[0] if found else (prefix, prefix)
        since = [history.since(length) for history, length in zip(histories, lengths, strict=True)]
        reach = [first_withdrawn(*side) for side in zip(histories, since, strict=True)]
        if all(length <= first for length, first in zip(lengths, reach, strict=True)):
            break
        limits = list(map(min, limits, reach))
    if found is None:
        a, b = (Start(prefix, Remainder(), changes) for changes in since)
        return left.state_at(prefix), (a, b), {}
    _, holder, meeting = found
    remainders = (meeting.source, meeting.target) if holder else (meeting.target, meeting.source)
    a, b = map(Start, lengths, remainders, since)
    nearer = holder ^ meeting.back_from_source
    shared = applied(histories[nearer].state_at(lengths[nearer]), meeting.back)
    _erase(shared, meeting.erased)
    if meeting.schema:
        shared.reshape(Schema(meeting.schema))
    return shared, (a, b), dict(meeting.stamps)


def _erase(state: State, tombstones: Sequence[Delete]) -> None:
    """Blank them first: on the way back, a Split gives even a deleted row a link."""
    rows = [(edit.node, (*edit.at, row)) for edit in tombstones for row in edit.rows]
    for table, at in rows:
        for edit in blank(state.schema.expect(table, ListNode).element, state, at):
            edit.apply(state)
    for table, at in rows:
        state.writable_order(table, at[:-1]).erase(at[-1])


def _meetings(
    a: History, b: History, prefix: int, limits: Sequence[int]
) -> Iterator[tuple[tuple[int, int], int, Meeting]]:
    """The latest meeting that each history holds of the other, within these lengths.

    Each comes with how far both had then come, and with which of them holds it. Both are searched
    backwards in ever larger stretches, and neither beyond a meeting found.
    """
    histories, floors, tops, stride = (a, b), [prefix, prefix], list(limits), 16
    while tops[0] > floors[0] or tops[1] > floors[1]:
        for own in (0, 1):
            target, source = histories[own], histories[1 - own]
            start = max(floors[own], tops[own] - stride)
            changes = enumerate(target.changes(start, tops[own]), start)
            for index, meeting in reversed([(n, c.meeting) for n, c in changes if c.meeting]):
                reached = meeting.source_length
                if prefix <= reached <= limits[1 - own] and _holds(meeting, index, target, source):
                    yield (reached, index + 1) if own else (index + 1, reached), own, meeting
                    floors[own], floors[1 - own] = index + 1, max(floors[1 - own], reached)
                    break
            tops[own] = start
        stride *= 2


def _holds(meeting: Meeting, index: int, target: History, source: History) -> bool:
    return (
        source.digest(meeting.source_length) == meeting.source_digest
        and target.digest(index) == meeting.digest
    )


def _side(history: History, start: Start, shared: State, stamps: Stamps) -> Side:
    remainder, changes = start.remainder, without_withdrawn(start.changes)
    withheld, end = set(remainder.withheld), history.state_at(len(history))
    for change in changes:
        stamps.setdefault(change.source or change.id, (change.millis, change.message))
        if change.seen:
            withheld.update(change.seen)
    side = Side(history, end, [], (), set(remainder.moot), withheld)
    if not remainder.arrears:
        side.segments = timeline(shared, [*remainder.steps, *changes], end)
        return side
    # The later changes were made without the arrears, so the two have to pass each other.
    then = history.state_at(start.length)
    arrears = timeline(then, as_residue(attributed(remainder.arrears, Origin("", 0))))
    later = carried_over(timeline(then, changes, end), arrears)
    return side.rerouted(shared, joined([*timeline(shared, remainder.steps), *later]))
