"""Matching by origin: what both sides have had, by whatever route, is no difference."""

from collections.abc import Callable, Sequence

from ..algebra.detours import flat
from ..algebra.grid import Grid
from ..algebra.projection import carried_over, project
from ..algebra.pruning import look_alike, visible_steps
from ..algebra.replay import applicable_run
from ..algebra.retraction import Partition, adapted, partition
from ..algebra.timeline import (
    Segment,
    attributed,
    end_of,
    joined,
    parts_in,
    remarks_in,
    segments_of,
    steps_in,
    timeline,
)
from ..algebra.topping import invert_all, top_up
from ..change import Key, Origin, Step, applied, keys_of, name_of
from ..operations.base import Edit
from ..operations.edits import unpacked
from ..schema import same_shape
from ..state import State

_Sides = tuple[Sequence[Segment], Sequence[Segment]]
_Matched = tuple[State, list[Segment], list[Segment]]


def had_by_both(*sides: tuple[Sequence[Segment], set[Key]]) -> set[Key]:
    """Of two sides, each given as its timeline and the operations that it had to no effect."""
    parts = [parts_in(segments) for segments, _ in sides]
    names = [
        {*map(name_of, own), *(n for n, _ in keys)}
        for own, (_, keys) in zip(parts, sides, strict=True)
    ]
    if not (shared := names[0] & names[1]):
        return set()
    mine, theirs = (keys_of(part for part in own if name_of(part) in shared) for own in parts)
    return (mine | sides[0][1]) & (theirs | sides[1][1])


def matched(
    start: State, sides: _Sides, common: set[Key], otherwise: tuple[Origin, Origin]
) -> _Matched:
    """A later shared state, and a timeline from it to the end of each side (or more tombstones).

    States are trusted over origins: two sides can have had the same operations and settled them
    differently. What that leaves is a difference, put down to that side's entry in `otherwise`.
    """
    left, right = _partitions(start, sides, common)
    if (left.rest or right.rest) and look_alike(left.end, right.end):
        return _level(left, right)
    if not _same_shape(left.middle, right.middle):
        merged = project(start, right.front, left.front)
        shared, lacking = merged.state, (merged.post, merged.adjust)
    elif top_up(left.middle, right.middle) or top_up(right.middle, left.middle):
        settled = _explained(right, left.middle, otherwise[1])
        mine = _topped_up([], left.middle, end_of(settled, right.middle), otherwise[0])
        theirs = _topped_up(settled, right.middle, end_of(mine, left.middle), otherwise[1])
        shared, lacking = end_of(theirs, right.middle), (mine, theirs)
    else:
        return left.middle, left.rest, right.rest
    return (
        shared,
        _onward(shared, left, lacking[0], otherwise[0]),
        _onward(shared, right, lacking[1], otherwise[1]),
    )


def _level(left: Partition, right: Partition) -> _Matched:
    """Sides that look alike have no differences, whatever their ways there, but for remarks."""
    both = applied(right.end, top_up(right.end, left.end))
    shared = applied(left.end, top_up(left.end, both))
    mine, theirs = (timeline(shared, remarks_in(side.rest)) for side in (left, right))
    return shared, mine, theirs


def _partitions(start: State, sides: _Sides, common: set[Key]) -> tuple[Partition, Partition]:
    """Each side with the common steps in front: those that can get there on both, if need be."""
    while True:
        left, right = (partition(start, side, _among(common)) for side in sides)
        blocked = {step.origin.key for step, _ in (*left.blocked, *right.blocked)}
        if blocked.isdisjoint(common) or _same_shape(left.middle, right.middle):
            return left, right
        common = common - blocked


def _among(keys: set[Key]) -> Callable[[Step], bool]:
    return lambda step: step.origin.key in keys


def _same_shape(a: State, b: State) -> bool:
    return same_shape(a.schema.root, b.schema.root)


def _explained(side: Partition, other: State, otherwise: Origin) -> list[Segment]:
    """Those edits towards the other's middle that this side's own steps would make void anyway.

    It has only seemed to disagree there, since it overwrote or dropped what it was sent.
    """
    edits = [edit for edit in unpacked(top_up(side.middle, other)) if isinstance(edit, Edit)]
    if not (edits and side.rest):
        return []
    steps = [Step(edit, Origin("", number)) for number, edit in enumerate(edits)]
    _, images = Grid().project(side.rest, segments_of(side.middle, steps))
    effective = {step.origin for segment in flat(images) for step in visible_steps(segment)}
    void = [Step(edit, otherwise) for edit, origin in steps if origin not in effective]
    return joined([applicable_run(side.middle, void)])


def _onward(
    shared: State, side: Partition, lacking: list[Segment], otherwise: Origin
) -> list[Segment]:
    """One side's own steps from the shared state, which is its middle after `lacking`."""
    own = carried_over(side.rest, lacking)
    if not _same_shape(end_of(own, shared), side.end):
        back = invert_all((step.operation for step in steps_in(lacking)), side.middle)
        own = segments_of(end_of(lacking, side.middle), attributed(back, otherwise))
        own = adapted([*own, *side.rest], shared)
    return _topped_up(own, shared, side.end, otherwise)


def _topped_up(segments: list[Segment], start: State, goal: State, origin: Origin) -> list[Segment]:
    reached = end_of(segments, start)
    return joined([*segments, *timeline(reached, attributed(top_up(reached, goal), origin))])
