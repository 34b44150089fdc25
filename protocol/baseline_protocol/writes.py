"""Staging the commonest submit, which writes cells while everybody else has only done the same.

Such writes pass each other untouched unless they are to one cell. The log and the trail are those
that a full rebase gives, which also takes whatever this declines.
"""

from bisect import bisect_right
from collections.abc import Collection, Sequence

from baseline_engine.atoms import same
from baseline_engine.change import Change
from baseline_engine.codec import decode_change
from baseline_engine.errors import BaselineError, MalformedData

from .branch import Branch
from .footprints import Footprints, cells_of, writes_of
from .messages import Submit
from .rules import Rules
from .sifting import operations_of, sift
from .tail import Tail, lines_of
from .trails import Trail, places_of


class WriteStager:
    def __init__(self) -> None:
        self._footprints = Footprints()

    def stage(
        self,
        tail: Tail,
        submit: Submit,
        trail: Trail | None,
        known: Collection[str],
        rules: Rules,
        *,
        may_collide: bool,
    ) -> Trail | None:
        """None, with nothing staged, if there is more to it than writes, or anything wrong."""
        base, footprints = submit.base.length, self._footprints
        earlier, places = (trail.changes, trail.places) if trail else ((), ())
        if places is None or not (changes := _fresh_writes(submit, known, rules)):
            return None
        if not (footprints.cover(tail, trail.base if trail else base) and footprints.fit(changes)):
            return None
        start, seen = tail.length, bisect_right(places, base)
        earlier = earlier[seen:]
        if footprints.are_clear(changes, base, places):
            placed = changes
        elif not (may_collide and (placed := _rebased(tail, base, earlier, changes, rules))):
            return None
        try:
            lines, state = lines_of(placed, changes), tail.draft()
            for change in placed:
                state = rules.advance(state, change)
        except BaselineError:
            return None
        tail.extend(placed, lines, state)
        stop = start + len(placed)
        own = range(start + 1, stop + 1) if placed is changes else places_of(changes, placed, start)
        places = None if own is None else [*places[seen:], *own]
        return Trail(base, [*earlier, *changes], changes[-1].id, stop, places)


def _fresh_writes(submit: Submit, known: Collection[str], rules: Rules) -> list[Change] | None:
    """The changes of a submit, if they look like writes that are allowed and not yet stored."""
    changes: dict[str, Change] = {}
    for data in submit.changes:
        try:
            if data["ops"][0][0] != "write":  # or a large import would be decoded twice
                return None
            changes[data["id"]] = rules.signed(decode_change(data))
        except (LookupError, TypeError, MalformedData):
            return None
    fresh = [change for name, change in changes.items() if name not in known]
    if len(fresh) < len(submit.changes) or rules.objection(operations_of(fresh)):
        return None
    return fresh


def _rebased(
    tail: Tail, base: int, earlier: Sequence[Change], changes: list[Change], rules: Rules
) -> list[Change]:
    """The changes, rebased over just what wrote the same cells. Empty if that will not do."""
    start, end = tail.state(base), tail.state(tail.length)
    if sift(start, changes, None, rules).refused:
        return []
    writes = [write for change in changes for write in writes_of(change) or ()]
    # Whether a write that changes nothing stays in the log depends on what else is rebased.
    if any(same(write.value, end.cell(*write.place)) for write in writes):
        return []
    cells = {write.place for write in writes}
    rivals, own = (
        [other for other in others if not cells.isdisjoint(cells_of(other))]
        for others in (tail.changes(base, tail.length), earlier)
    )
    branch = Branch(start, [*own, *changes])
    branch.follow(rivals, end)
    return [] if branch.land().dropped else list(branch.changes)
