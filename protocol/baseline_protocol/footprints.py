"""Which cells the end of a log has written, so that writes to other cells need no rebasing."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from baseline_engine.change import Change
from baseline_engine.column import Rows
from baseline_engine.operations.edits import Flag, Write

from .tail import Tail


class Footprints:
    """An index of a stretch of the log that reaches its end and has nothing but writes.

    A change's place is the length of the log up to and including it.
    """

    def __init__(self) -> None:
        self._restart(0)
        self._digest = ""

    def cover(self, tail: Tail, start: int) -> bool:
        """Index the log from `start` to its end. False if it does more there than write cells."""
        length = tail.length
        is_current = tail.start.length <= self._start and self._stop <= length
        if not is_current or tail.digest(self._stop) != self._digest:  # trimmed, or rolled back
            self._restart(start)
        elif start < self._start and self._is_barred:
            return False
        elif not self._start <= start <= self._stop:
            self._restart(start)
        for change, _, _ in tail.entries(self._stop, length):
            self._stop += 1
            if (writes := writes_of(change)) is None:
                self._restart(self._stop, is_barred=True)
                continue
            self._ids.add(change.id)
            for write in writes:
                self._places[write.node, write.at] = self._stop
        self._digest = tail.digest(length)
        return self._start <= start

    def fit(self, changes: Sequence[Change]) -> bool:
        """Whether these are new to the stretch, and do nothing but write cells."""
        for change in changes:
            if change.id in self._ids or _may_be_matched(change):
                return False
            for operation in change.operations:
                if type(operation) is not Write:
                    return False
        return True

    def are_clear(self, changes: Sequence[Change], base: int, own: Sequence[int]) -> bool:
        """Whether these only write cells that nobody else wrote last since `base`.

        `own` are the places, in order, of the changes that they were made on top of.
        """
        for change in changes:
            for cell in cells_of(change):
                place = self._places.get(cell, 0)
                if place > base and bisect_left(own, place) == bisect_right(own, place):
                    return False
        return True

    def _restart(self, length: int, *, is_barred: bool = False) -> None:
        self._start = self._stop = length
        self._is_barred = is_barred
        """Whether the change before the stretch is known to do more than write."""
        self._ids: set[str] = set()
        self._places: dict[tuple[str, Rows], int] = {}


def cells_of(change: Change) -> list[tuple[str, Rows]]:
    return [(each.node, each.at) for each in change.operations if type(each) is Write]


def writes_of(change: Change) -> list[Write] | None:
    """None if it does more than write cells and record conflicts."""
    if _may_be_matched(change):
        return None
    writes = []
    for operation in change.operations:
        if type(operation) is Write:
            writes.append(operation)
        elif type(operation) is not Flag:
            return None
    return writes


def _may_be_matched(change: Change) -> bool:
    """Whether a rebase may pair its operations with others, by where they came from."""
    return bool(change.source or change.meeting or change.undoes)
