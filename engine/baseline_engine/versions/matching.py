"""Matching by origin: what both sides have had, by whatever route, is no difference."""

from collections.abc import Container, Sequence

from ..algebra.grid import Grid
from ..algebra.projection import project
from ..algebra.retraction import Partition, partition
from ..algebra.timeline import Segment, attributed, end_of, joined, segments_of, steps_in
from ..algebra.topping import invert_all, top_up
from ..change import Key, Origin, Step
from ..schema import same_shape
from ..state import State


def matched(
    start: State,
    sides: tuple[Sequence[Step], Sequence[Step]],
    common: Container[Key],
    otherwise: tuple[Origin, Origin],
) -> tuple[State, list[Segment], list[Segment]]:
    """A later shared state, and a timeline from it to the end of each side (or more tombstones).

    States are trusted over origins: two sides can have had the same operations and settled them
    differently. What that leaves is a difference, put down to that side's entry in `otherwise`.
    """
    left, right = (
        partition(start, steps, lambda step: step.origin.key in common) for steps in sides
    )
    if _identical(left.middle, right.middle):
        return left.middle, left.rest, right.rest
    merged = project(start, right.front, left.front)
    return (
        merged.state,
        _onward(merged.state, left, merged.post, otherwise[0]),
        _onward(merged.state, right, merged.adjust, otherwise[1]),
    )


def _identical(a: State, b: State) -> bool:
    return same_shape(a.schema.root, b.schema.root) and not top_up(a, b) and not top_up(b, a)


def _onward(
    shared: State, side: Partition, lacking: list[Segment], otherwise: Origin
) -> list[Segment]:
    """One side's own steps from the shared state, which is its middle after `lacking`."""
    own, _ = Grid().project(side.rest, lacking)
    if not same_shape(end_of(own, shared).schema.root, side.end.schema.root):
        back = invert_all((step.operation for step in steps_in(lacking)), side.middle)
        own = segments_of(shared, [*attributed(back, otherwise), *steps_in(side.rest)])
    reached = end_of(own, shared)
    return joined([*own, *segments_of(reached, attributed(top_up(reached, side.end), otherwise))])
