"""Projection lifted from segments to timelines, one square at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .clashes import Clash
from .crossing import cross
from .runs import Overrides, merge_runs, merge_with_residue
from .timeline import Run, Segment, Turn, is_residue, joined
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
        for segment in pre:
            moving, passed = [segment], []
            for other in adjust:
                if len(moving) == 1:
                    moving, crossed = map(joined, self._square(moving[0], other))
                else:
                    moving, crossed = self.project(moving, [other])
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


def _swapped(sides: _Sides) -> _Sides:
    return sides[1], sides[0]
