"""Projection lifted from segments to timelines, one square at a time.

Two independent segments pass each other as they are, and no state is built for their square. So a
segment can hold the states of another corner, until `placed` runs it where it is needed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from .bypass import cross_detour
from .contests import Contests
from .crossing import cross
from .detours import Detour, Unit, flat, only_sorts, units_placed
from .duplicates import grouped, ungrouped
from .layout import laid_out
from .runs import merge_runs
from .timeline import Run, Segment, Turn, are_independent, end_of, joined
from .turns import merge_turns

_Sides = tuple[list[Unit], list[Unit]]


@dataclass(slots=True)
class Grid:
    """`pre` wins every clash, unless `base_schema_wins` and a schema operation is in it."""

    base_schema_wins: bool = False
    contests: Contests = field(default_factory=Contests)

    def project(self, pre: Sequence[Segment], base: Sequence[Segment]) -> _Sides:
        """`post`, which continues from `base`, and `adjust`, which continues from `pre`.

        Both end in one state. Pass them through `storable` before they are stored.
        """
        if not (pre and base):
            return list(pre), list(base)
        left, top = pre[-1].after, base[-1].after
        moved, passed = self._fill(grouped(pre), grouped(base))
        post = units_placed(moved, top)
        goal = post[-1].after if post else top
        adjust = units_placed(passed, left, goal.schema)
        if (near := adjust[-1].after if adjust else left).schema is not goal.schema:
            mine, theirs = (side[-1].last._replace(residue=False) for side in (pre, base))
            layout = laid_out(near, goal.schema, theirs.fitted_to(mine))
            adjust += layout
            post += laid_out(goal, end_of(layout, near).schema, mine.fitted_to(theirs))
        return _runs_joined(post), _runs_joined(adjust)

    def _fill(self, pre: Sequence[Unit], base: Sequence[Unit]) -> _Sides:
        """Each unit of `pre` must start where the one before it ends."""
        post, adjust = list[Unit](), list(base)
        for unit in pre:
            moving, passed = [unit], list[Unit]()
            corner, skipped = unit.before, list[Unit]()  # the last state built, and the way since
            for other in adjust:
                if _can_pass(moving, other):
                    passed.append(other)
                    skipped.append(other)
                    continue
                if way := units_placed(skipped, corner):
                    corner = way[-1].after
                if way and len(way) == len(skipped):  # the next row can often reuse their data
                    passed[-len(way) :] = way
                moving, others = units_placed(moving, corner), units_placed([other], corner)
                corner, skipped = others[-1].after, []
                if len(moving) == len(others) == 1:
                    moving, crossed = map(_runs_joined, self._square(moving[0], others[0]))
                else:
                    moving, crossed = self._fill(moving, others)
                passed += crossed
            post += moving
            adjust = _runs_joined(passed)
        return _runs_joined(post), adjust

    def _square(self, pre: Unit, base: Unit) -> _Sides:
        if isinstance(pre, Run):
            if isinstance(base, Run):
                post, adjust = merge_runs(pre, base, self.contests)
                return [post], [adjust]
            return self._cross(pre, base, is_pre=True)
        if isinstance(base, Run):
            return _swapped(self._cross(base, pre, is_pre=False))
        if isinstance(base, Detour) and only_sorts(base) and not only_sorts(pre):
            moved, units = self._fill([pre], base.units)  # it has no middle to be kept out of
            return moved, [replace(base, units=units)] if units else []
        turns = (each for each in flat([pre, base]) if isinstance(each, Turn))
        if self.base_schema_wins and any(turn.reshaping.changes_schema for turn in turns):
            return _swapped(merge_turns(base, pre, self.contests.clashes))
        return merge_turns(pre, base, self.contests.clashes)

    def _cross(self, run: Run, other: Turn | Detour, *, is_pre: bool) -> _Sides:
        if isinstance(other, Turn):
            carried, reshaped = cross(run, other)
            return [*carried], [*reshaped]
        if is_pre:
            return cross_detour(run, other, self._fill)
        return cross_detour(run, other, lambda edits, units: _swapped(self._fill(units, edits)))


def storable(units: Iterable[Unit]) -> list[Segment]:
    return ungrouped(list(flat(units)))


def _can_pass(moving: Sequence[Unit], other: Unit) -> bool:
    """Two runs from one state are merged all the same, which is quicker than replaying either."""
    if isinstance(other, Run) and any(
        isinstance(m, Run) and m.before is other.before for m in moving
    ):
        return False
    return all(are_independent(a, b) for a in flat(moving) for b in flat([other]))


def _runs_joined(units: Sequence[Unit]) -> list[Unit]:
    """As `joined`, for the runs that are known to follow each other."""
    result: list[Unit] = []
    for unit in units:
        last = result[-1] if result else None
        if not isinstance(unit, Run):
            result.append(unit)
        elif isinstance(last, Run) and last.after is unit.before:
            result[-1:] = joined([last, unit])
        elif unit.parts:
            result.append(unit)
    return result


def _swapped(sides: _Sides) -> _Sides:
    return sides[1], sides[0]
