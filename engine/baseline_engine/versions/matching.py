"""Matching by origin: what both sides have had, by whatever route, is no difference."""

from collections.abc import Callable, Sequence

from ..algebra.grid import Grid
from ..algebra.projection import project
from ..algebra.pruning import look_alike, visible_steps
from ..algebra.replay import adapted_all
from ..algebra.retraction import Partition, partition
from ..algebra.timeline import Run, Segment, attributed, end_of, joined, segments_of, steps_in
from ..algebra.topping import closed, invert_all, top_up
from ..change import Key, Origin, Step
from ..operations.base import Edit
from ..operations.edits import Remark, unpacked
from ..schema import same_shape
from ..state import State

_Sides = tuple[Sequence[Segment], Sequence[Segment]]
_Matched = tuple[State, list[Segment], list[Segment]]
_RETRIES = 3


def matched(
    start: State, sides: _Sides, common: set[Key], otherwise: tuple[Origin, Origin]
) -> _Matched:
    """A later shared state, and a timeline from it to the end of each side (or more tombstones).

    States are trusted over origins: two sides can have had the same operations and settled them
    differently. What that leaves is a difference, put down to that side's entry in `otherwise`.
    """
    left, right = _partitions(start, sides, common)
    if (left.rest or right.rest) and look_alike(left.end, right.end):
        return _level(left, right, otherwise)
    if not _same_shape(left.middle, right.middle):
        merged = project(start, right.front, left.front)
        shared, lacking = merged.state, (merged.post, merged.adjust)
    elif top_up(left.middle, right.middle) or top_up(right.middle, left.middle):
        settled = _explained(right, left.middle, otherwise[1])
        theirs, mine = closed(settled, right.middle, otherwise[1], [], left.middle, otherwise[0])
        shared, lacking = end_of(theirs, right.middle), (mine, theirs)
    else:
        return left.middle, left.rest, right.rest
    return (
        shared,
        _onward(shared, left, lacking[0], otherwise[0]),
        _onward(shared, right, lacking[1], otherwise[1]),
    )


def _level(left: Partition, right: Partition, otherwise: tuple[Origin, Origin]) -> _Matched:
    """Sides that look alike have no differences, whatever their ways there, but for remarks."""
    extra, _ = closed([], left.end, otherwise[0], [], right.end, otherwise[1])
    shared = end_of(extra, left.end)
    mine, theirs = (
        segments_of(shared, [s for s in steps_in(side.rest) if isinstance(s.operation, Remark)])
        for side in (left, right)
    )
    return shared, mine, theirs


def _partitions(start: State, sides: _Sides, common: set[Key]) -> tuple[Partition, Partition]:
    """Each side with the common steps in front: those that can get there on both, if need be."""
    for _ in range(_RETRIES):
        left, right = (partition(start, side, _among(common)) for side in sides)
        blocked = {step.origin.key for step, _ in (*left.blocked, *right.blocked)}
        if not blocked or _same_shape(left.middle, right.middle):
            break
        common = common - blocked
    return left, right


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
    effective = {step.origin for segment in images for step in visible_steps(segment)}
    void = [Step(edit, otherwise) for edit, origin in steps if origin not in effective]
    return joined([Run.lenient(side.middle, void)])


def _onward(
    shared: State, side: Partition, lacking: list[Segment], otherwise: Origin
) -> list[Segment]:
    """One side's own steps from the shared state, which is its middle after `lacking`."""
    own, _ = Grid().project(side.rest, lacking)
    if not _same_shape(end_of(own, shared), side.end):
        back = invert_all((step.operation for step in steps_in(lacking)), side.middle)
        own = segments_of(end_of(lacking, side.middle), attributed(back, otherwise))
        own = adapted_all([*own, *side.rest], shared)
    reached = end_of(own, shared)
    return joined([*own, *segments_of(reached, attributed(top_up(reached, side.end), otherwise))])
