"""Projection lifted from segments to timelines, one square at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from ..operations.fields import ReorderField
from .clashes import Clash
from .crossing import cross
from .replay import adapted_all
from .runs import Overrides, merge_runs, merge_with_residue
from .timeline import Run, Segment, Turn, is_residue, joined
from .topping import closed
from .turns import Allowance, merge_turns

_Sides = tuple[list[Segment], list[Segment]]


@dataclass(slots=True)
class Grid:
    """`pre` wins every clash, unless `base_schema_wins` and a schema operation is in it."""

    base_schema_wins: bool = False
    allowance: Allowance = field(default_factory=Allowance)
    clashes: list[Clash] = field(default_factory=list)
    overrides: Overrides = field(default_factory=set)

    def project(self, pre: Sequence[Segment], base: Sequence[Segment]) -> _Sides:
        """`post`, which continues from `base`, and `adjust`, which continues from `pre`."""
        post: list[Segment] = []
        adjust = list(base)
        for moving in _units(pre):
            passed: list[Segment] = []
            for other in _units(adjust):
                if not moving:
                    crossed = other
                elif _is_tidying(other[0]):
                    moving, crossed = _after_tidying(moving, other)
                elif all(map(_is_tidying, moving)):
                    crossed, moving = _after_tidying(other, moving)
                elif len(moving) == 1:
                    moving, crossed = map(joined, self._square(moving[0], other[0]))
                else:
                    moving, crossed = self.project(moving, other)
                passed += crossed
            post += moving
            adjust = joined(passed)
        return joined(post), adjust

    def _square(self, pre: Segment, base: Segment) -> _Sides:
        if isinstance(pre, Run):
            return cross(pre, base) if isinstance(base, Turn) else self._runs(pre, base)
        if isinstance(base, Run):
            return _swapped(cross(base, pre))
        schema_at_stake = pre.reshaping.changes_schema or base.reshaping.changes_schema
        if self.base_schema_wins and schema_at_stake:
            return _swapped(merge_turns(base, pre, self.clashes, self.allowance))
        return merge_turns(pre, base, self.clashes, self.allowance)

    def _runs(self, pre: Run, base: Run) -> _Sides:
        if is_residue(pre) == is_residue(base):
            post, adjust = merge_runs(pre, base, self.clashes, self.overrides)
        elif is_residue(base):
            post, adjust = merge_with_residue(pre, base)
        else:
            adjust, post = merge_with_residue(base, pre)
        return [post], [adjust]


def _is_tidying(segment: Segment) -> bool:
    """Whether it only settles the order of fields, after a merge."""
    is_fitted = isinstance(segment, Turn) and segment.origin.is_fitted
    return is_fitted and isinstance(segment.steps[0].operation, ReorderField)


def _units(segments: Sequence[Segment]) -> Iterator[list[Segment]]:
    """Each segment by itself, but a stretch of tidying as one."""
    for is_tidying, group in groupby(segments, _is_tidying):
        stretch = list(group)
        yield from [stretch] if is_tidying else ([segment] for segment in stretch)


def _after_tidying(segments: list[Segment], tidying: list[Segment]) -> _Sides:
    """Tidying comes first, and whole. Square by square, each piece would ask for more pieces."""
    start, origin = tidying[-1].after, tidying[-1].steps[-1].origin
    return closed(adapted_all(segments, start), start, origin, [], segments[-1].after, origin)


def _swapped(sides: _Sides) -> _Sides:
    return sides[1], sides[0]
