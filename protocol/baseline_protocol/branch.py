"""Changes that are not in the log yet, carried along as the log grows.

A replica's pending changes are such a branch, and so is a submit while the primary places it.
The log may turn out to hold some of them, rewritten, in between other people's.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import NamedTuple

from baseline_engine.algebra.topping import invert_all
from baseline_engine.change import Change, applied
from baseline_engine.conflicts import Loss
from baseline_engine.errors import BaselineError, InvalidOperation
from baseline_engine.operations.base import Operation, Reshaping
from baseline_engine.state import State

from .sifting import Objections, operations_of, sift
from .stranding import stranded
from .weaving import acknowledged, alike, woven


class Move(NamedTuple):
    """A step of the state after the branch's changes. Places follow it by these operations."""

    operations: Sequence[Operation]
    state: State


class Dropped(NamedTuple):
    change: Change
    made_on: State
    cause: BaselineError


@dataclass(slots=True)
class Landing:
    """What putting a branch on top of the log did to it."""

    moves: list[Move] = field(default_factory=list)
    """Empty if the state after its changes is as it was."""
    dropped: list[Dropped] = field(default_factory=list)
    stranded: list[Loss] = field(default_factory=list)
    """Values that the dropped changes did not write, and that only showed thanks to them."""


class Branch:
    """`follow` costs what the log entries do, and only `land` costs what the whole branch does.

    In between, the changes stay as they are, made on `_start`, and `_missed` leads from there to
    the log's state. No state that it is given is changed.
    """

    def __init__(self, confirmed: State, changes: Iterable[Change] = ()) -> None:
        self.changes: deque[Change] = deque()
        self._ids: set[str] = set()
        self._confirmed = self._start = confirmed
        self._missed: list[Change] = []
        self._end: State | None = confirmed
        """Where `_missed` leads, as long as that is a whole stretch of the log."""
        self._overtaken: set[str] = set()
        self.extend(changes)

    def __contains__(self, change: Change) -> bool:
        return change.id in self._ids

    @property
    def is_behind(self) -> bool:
        """Whether its changes need rebasing."""
        return bool(self._missed)

    @property
    def is_overtaken(self) -> bool:
        """Whether the log has one of its changes without all those before it."""
        return bool(self._overtaken)

    def extend(self, changes: Iterable[Change]) -> None:
        for change in changes:
            self.changes.append(change)
            self._ids.add(change.id)

    def follow(self, entries: Sequence[Change], confirmed: State, *, are_all: bool = True) -> None:
        """Take note of the log's next entries, after which its state is `confirmed`.

        Unless they `are_all`, those that the branch does not overlap are left out.
        """
        self._confirmed = confirmed
        self._end = confirmed if are_all and self._end else None
        if not self._missed and alike(list(islice(self.changes, len(entries))), entries):
            self._take(len(entries))
            self._start = confirmed
            return
        # Lazy, so that each entry is compared with the change that is first by then.
        paired = ((entry, self._counterpart(entry)) for entry in entries)
        for are_own, run in groupby(paired, lambda pair: pair[1] is not None):
            pairs = list(run)
            logged = [entry for entry, _ in pairs]
            if are_own:
                self._acknowledge([local for _, local in pairs if local], logged)
            else:
                self._missed += logged

    def first(self, count: int) -> list[Change]:
        """Its first changes, as made on the log's state."""
        changes = list(islice(self.changes, count))
        if not self._missed:
            return changes
        return woven(self._start, changes, self._missed, self._end).pending

    def land(self, objections: Objections | None = None, *, apart: int = 0) -> Landing:
        """Put its changes on top of the log, less those objected to and their dependents.

        The first `apart` are rebased without regard to the rest, since rebasing can cancel
        changes against each other and the primary will see these alone.
        """
        landing = Landing()
        changes = list(self.changes) if self._missed or objections else []
        if objections:
            changes = _sifted(self._start, changes, objections, landing)
            landing.dropped = [d for d in landing.dropped if d.change.id not in self._overtaken]
        if self._missed and not changes:
            landing.moves.append(Move(operations_of(self._missed), self._confirmed))
        elif self._missed:
            changes = self._rebased(changes, apart, landing)
        if landing.moves:
            self._take(len(self.changes))
            self.extend(changes)
        self._start, self._missed, self._overtaken = self._confirmed, [], set()
        self._end = self._confirmed
        return landing

    def _take(self, count: int) -> list[Change]:
        taken = [self.changes.popleft() for _ in range(count)]
        self._ids.difference_update(change.id for change in taken)
        return taken

    def _counterpart(self, entry: Change) -> Change | None:
        """Remove and return the first change, if this entry is the log's form of it."""
        if entry.id not in self._ids:
            return None
        if entry.id == self.changes[0].id:
            return self._take(1)[0]
        self._overtaken.add(entry.id)
        return None

    def _acknowledge(self, local: Sequence[Change], logged: Sequence[Change]) -> None:
        """Move `_start` past changes of its own, which the log has in the form `logged`."""
        self._missed = acknowledged(self._start, local, self._missed, logged)
        self._start = applied(self._start, operations_of(local))
        self._end = None if self._missed else self._end

    def _rebased(self, changes: list[Change], apart: int, landing: Landing) -> list[Change]:
        front, rest = (changes[:apart], changes[apart:]) if apart else (changes, [])
        rebased = woven(self._start, front, self._missed, self._end)
        changes = rebased.pending
        if rest:
            rebased = woven(applied(self._start, operations_of(front)), rest, rebased.committed)
            changes += rebased.pending
        landing.moves.append(Move(operations_of(rebased.committed), rebased.state))
        # After a correction `_missed` can end with more tombstones than the log has, so check.
        return _sifted(self._confirmed, changes, None, landing)


def _sifted(
    start: State, changes: Iterable[Change], objections: Objections | None, landing: Landing
) -> list[Change]:
    """The changes that stay. What goes, and how that moves the state, is noted in `landing`."""
    changes = list(changes)
    kept, state, refused = sift(start, changes, objections)
    made_on = start
    for change in changes if refused else ():
        if change.id in refused:
            landing.dropped.append(Dropped(change, made_on, refused[change.id]))
        with suppress(InvalidOperation):
            made_on = applied(made_on, change.operations)
    if refused and kept:
        landing.stranded += stranded(start, kept, made_on, state)
    gone = operations_of(change for change in changes if change.id in refused)
    if any(isinstance(operation, Reshaping) for operation in gone):
        with suppress(InvalidOperation):  # then places keep their addresses
            landing.moves.append(Move(invert_all(operations_of(changes), start), start))
            landing.moves.append(Move(operations_of(kept), state))
    landing.moves.append(Move((), state))
    return kept
