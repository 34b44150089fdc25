"""Counterparts: where a place on one side of a diff is on the other."""

from collections.abc import Iterable, Sequence

from ..algebra.timeline import Segment, Turn, is_residue
from ..operations.base import Crossing
from ..state import Place
from .diffing import Diff


class Locator:
    """Maps places from the left side of a diff to the right, keeping the indexes it builds."""

    def __init__(self, diff: Diff) -> None:
        self._diff = diff
        self._left, self._right = (_crossings(side.segments) for side in (diff.left, diff.right))

    def across(self, place: Place, since: int | None = None) -> list[Place]:
        """The visible counterparts of a place at the left's end, or after `since` segments."""
        places = [place]
        for index, turn, crossing in reversed(self._left):
            if since is None or index < since:
                known = [place for place in places if crossing.after.knows(*place)]
                places = [old for new in known for old in turn.reshaping.locate_back(new, crossing)]
        return [p for p in _onward(places, self._right) if self._diff.right.state.shows(*p)]

    def at_end(self, place: Place, since: int) -> list[Place]:
        """Where a place after `since` segments of the left side is at that side's end."""
        return _onward([place], [entry for entry in self._left if entry[0] >= since])


def _crossings(segments: Sequence[Segment]) -> list[tuple[int, Turn, Crossing]]:
    found: list[tuple[int, Turn, Crossing]] = []
    for index, segment in enumerate(segments):
        if isinstance(segment, Turn):
            found.append((index, segment, Crossing(segment.before, segment.after)))
        elif found and found[-1][0] == index - 1 and is_residue(segment):
            found[-1][2].after = segment.after
    return found


def _onward(
    places: Iterable[Place], crossings: Sequence[tuple[int, Turn, Crossing]]
) -> list[Place]:
    for _, turn, crossing in crossings:
        known = [place for place in places if crossing.before.knows(*place)]
        places = [new for old in known for new in turn.reshaping.follow(old, crossing)]
    return list(dict.fromkeys(places))
