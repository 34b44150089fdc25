"""An index of what the end of a log touches, which finds the changes that a submit overlaps."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from math import inf
from typing import Final

from baseline_engine.algebra.edit_footprints import EditFootprint, Spot, edit_footprint
from baseline_engine.change import Change
from baseline_engine.operations.edits import Insert
from baseline_engine.state import State

from .tail import Tail
from .trails import Trail

Footprints = Mapping[str, EditFootprint]
"""By the IDs of their changes."""

_Places = dict[Spot, list[int]]


class _Everything:
    def __contains__(self, _: object) -> bool:
        return True


EVERYTHING: Final[Container[str]] = _Everything()
"""The overlap of changes that the index cannot bound."""


class Index:
    """It covers a stretch of the log in which every change has a footprint.

    A change's place is the length of the log up to and including it.
    """

    _start: int
    _stop: int

    def __init__(self) -> None:
        self._restart(-1, State())
        self._barrier = 0
        """The place of the last change that was found to have no footprint."""

    def cover(self, tail: Tail, start: int, *, may_replay: bool) -> bool:
        """Index all the log after the length `start`. False if a change there has no footprint.

        Also False if that takes a state which the tail would have to build, unless `may_replay`.
        """
        if start < self._barrier:
            return False
        if not tail.start.length <= self._start <= start <= self._stop:
            if not (may_replay or tail.remembers(start)):
                return False
            self._restart(start, tail.state(start))
        return self._stop == tail.length or self.extend(tail.changes(self._stop, tail.length), {})

    def extend(self, changes: Iterable[Change], known: Footprints) -> bool:
        """Add the log's next changes, up to one that has no footprint. Say if that was all."""
        for change in changes:
            place = self._stop + 1
            if not (footprint := known.get(change.id) or self._new_footprint(change, set())):
                self._barrier = place
                return False
            self._changes.append(change)
            self._stop = self.places[change.id] = place
            for spot in (*footprint.reads, *footprint.lists):
                self._readers[spot].append(place)
            for spot in footprint.writes:
                self._writers[spot].append(place)
        return True

    def truncate(self, length: int) -> None:
        if length < self._barrier:
            self._barrier = 0
        if length < self._start:
            self._restart(-1, State())
        while self._stop > length:
            change = self._changes.pop()
            self._stop -= 1
            self.places.pop(change.id, None)
            footprint = self._known_footprint(change)
            _forget(self._readers, (*footprint.reads, *footprint.lists))
            _forget(self._writers, footprint.writes)

    def footprints(self, changes: Sequence[Change]) -> Footprints | None:
        """Those of submitted changes. None if one has none, or is in the stretch already."""
        footprints = {}
        inserted: set[Spot] = set()
        for change in changes:
            if change.id in self.places or not (found := self._new_footprint(change, inserted)):
                return None
            footprints[change.id] = found
        return footprints

    def overlap_until(self, trail: Trail, base: int) -> Container[str]:
        """As `overlap`, for the changes of a trail that a later base still lacks."""
        moving, logged = {}, {}
        for name, footprint in trail.rebased.items():  # the others overlapped nothing before them
            if footprint is None:
                return EVERYTHING
            if self.places[name] > base:
                moving[name] = footprint
            else:
                logged[name] = footprint
        return self.overlap(moving, trail._replace(rebased=logged), base) if moving else ()

    def overlap(self, footprints: Footprints, trail: Trail, stop: float = inf) -> Container[str]:
        """What changes made on a trail must be rebased with, to get as far as the length `stop`.

        It is the IDs of the changes after the trail's base that they overlap, and that those do in
        turn. It is empty if they overlap nothing but the trail itself.
        """
        found: set[int] = set()
        for footprint in footprints.values():
            if trail.rebased and _meets_rebased(footprint, trail):
                return EVERYTHING
            self._find(footprint, trail.base, found)
        for place in found:
            name = self._changes[place - self._start - 1].id
            if place <= stop and (name not in trail.changes or name in trail.rebased):
                return self._connected(footprints, found, trail)
        return ()

    def _connected(self, own: Footprints, found: set[int], trail: Trail) -> Container[str]:
        """The changes at these places, and all that a merge with them needs."""
        done, names = set[int](), set[str]()
        lists, reorders = set[Spot](), False
        footprints = list(own.values())
        while footprints:
            for footprint in footprints:
                if _meets_rebased(footprint, trail):
                    return EVERYTHING
                self._find(footprint, trail.base, found)
                for spot in footprint.lists - lists:  # a reorder alters how it is merged
                    found.update(_after(self._writers.get(spot, []), trail.base))
                lists |= footprint.lists
                reorders |= footprint.reorders
            changes = [self._changes[place - self._start - 1] for place in found - done]
            footprints = list(map(self._known_footprint, changes))
            names.update(change.id for change in changes)
            done |= found
        # Catching up with an earlier change of the trail adds operations if that was rebased, or
        # meets a reorder. Their origins come from its neighbours in the log, whatever those touch.
        is_local = names.isdisjoint(trail.changes if reorders else trail.rebased)
        return names.union(own) if is_local else EVERYTHING

    def _find(self, footprint: EditFootprint, start: int, found: set[int]) -> None:
        """Add the places after `start` of the changes that this footprint meets."""
        writers, readers = self._writers, self._readers
        for spot in footprint.writes:
            if spot in writers and writers[spot][-1] > start:
                found.update(_after(writers[spot], start))
            if spot in readers:
                found.update(_after(readers[spot], start))
        for spot in footprint.reads:
            if spot in writers:
                found.update(_after(writers[spot], start))

    def _new_footprint(self, change: Change, inserted: set[Spot]) -> EditFootprint | None:
        """None also if it inserts a row that is not new, which a merge moves and restores.

        Its rows are added to `inserted`, which has those of the changes that it follows.
        """
        footprint = edit_footprint(change, self._state.schema)
        for edit in change.operations if footprint and footprint.lists else ():
            if type(edit) is Insert:
                has_row = self._state.column(edit.node).has_row
                for row in edit.rows:
                    spot = edit.node, (*edit.at, row)
                    if spot in inserted or spot in self._writers or has_row(spot[1]):
                        return None
                    inserted.add(spot)
        return footprint

    def _known_footprint(self, change: Change) -> EditFootprint:
        footprint = edit_footprint(change, self._state.schema)
        assert footprint
        return footprint

    def _restart(self, length: int, state: State) -> None:
        self._start = self._stop = length
        self._state = state
        """Where the stretch starts. Its schema is that of all the stretch."""
        self._changes: list[Change] = []
        self.places: dict[str, int] = {}
        """By the IDs of the changes."""
        self._readers: _Places = defaultdict(list)
        self._writers: _Places = defaultdict(list)


def _after(places: list[int], start: int) -> list[int]:
    return places[bisect_right(places, start) :]


def _forget(index: _Places, spots: Iterable[Spot]) -> None:
    for spot in spots:
        index[spot].pop()
        if not index[spot]:
            del index[spot]


def _meets_rebased(footprint: EditFootprint, trail: Trail) -> bool:
    return any(other is None or footprint.meets(other) for other in trail.rebased.values())
