"""Projection whole: cancel, fill in the grid, mend names, and record what gave way."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..change import Key, Origin
from ..conflicts import Conflict
from ..state import State
from .audit import casualties
from .cancelling import with_early_deletions, without_cancelled
from .clashes import name_repairs
from .grid import Grid, storable
from .timeline import Segment, Turn, end_of


@dataclass(slots=True)
class Projection:
    """`base` then `post`, and `pre` then `adjust`, both end in `state`.

    Neither timeline records the conflicts, nor does the state hold them. Each comes with the
    origin of the step in `pre` that took part in it.
    """

    post: list[Segment]
    adjust: list[Segment]
    state: State
    conflicts: list[tuple[Conflict, Origin]] = field(default_factory=list)
    losers: set[Key] = field(default_factory=set)
    """The steps of either side that gave way."""


def project(
    start: State,
    pre: Sequence[Segment],
    base: Sequence[Segment],
    *,
    base_schema_wins: bool = False,
) -> Projection:
    """Merge two timelines that leave one state. Where they clash, `pre` wins.

    Sync, transfer, rebase and undo all come down to this.
    """
    if not pre or not base:
        return Projection(list(pre), list(base), end_of([*pre, *base], start))
    last_pre, last_base = (side[-1].last._replace(residue=False) for side in (pre, base))
    pre, base = without_cancelled(pre), without_cancelled(base)
    pre, base = with_early_deletions(pre, base), with_early_deletions(base, pre)
    grid = Grid(base_schema_wins)
    post, adjust = grid.project(pre, base)
    stored = storable(post)
    result = Projection(stored, storable(adjust), end_of([*base, *stored], start))

    for own, merge in ((pre, adjust), (base, post)):
        is_pending, is_logged = (base_schema_wins and own is side for side in (pre, base))
        found = casualties(own, merge, grid.contests, is_pending=is_pending, is_logged=is_logged)
        for conflict, writers, cause in found:
            result.conflicts.append((conflict, writers[0] if own is pre else cause))
            result.losers.update(writer.key for writer in writers)
    for clash in grid.contests.clashes:
        about_schema = any(step.operation.changes_schema for step in (clash.winner, clash.loser))
        in_pre = clash.loser if base_schema_wins and about_schema else clash.winner
        result.conflicts.append((clash.conflict(), in_pre.origin))
        result.losers.add(clash.loser.origin.key)

    if result.state.schema is not start.schema:
        favoured, *origins = (
            (base, last_base, last_pre) if base_schema_wins else (pre, last_pre, last_base)
        )
        for rename, conflict in list(name_repairs(result.state, end_of(favoured, start), *origins)):
            turn = Turn.of(result.state, rename, last_pre)
            result.post.append(turn)
            result.adjust.append(replace(turn, origin=last_base))
            result.conflicts.append((conflict, last_pre))
            result.state = turn.after
    result.conflicts = list({entry[0].id: entry for entry in result.conflicts}.values())
    return result


def carried_over(own: Sequence[Segment], other: Sequence[Segment]) -> list[Segment]:
    """One timeline as it is after another from the same state, with no record of what gives way."""
    return storable(Grid().project(own, other)[0])
