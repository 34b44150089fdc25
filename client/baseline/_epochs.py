"""How a place that was found under one schema is found under later ones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from baseline_engine.algebra.timeline import Turn, attributed, segments_of
from baseline_engine.change import Origin
from baseline_engine.operations.base import Operation, Reshaping
from baseline_engine.state import Place, State


class Epoch:
    """A time during which no address changed.

    Each links to the next and the document holds only the last, so an epoch, with the old state
    that it keeps, lives only as long as a handle from that time.
    """

    def __init__(self) -> None:
        self.next: Epoch | None = None
        self._ending: tuple[State, Sequence[Operation]] | None = None

    def after(self, before: State, operations: Sequence[Operation]) -> Epoch:
        """The epoch once these operations have run."""
        if not any(issubclass(kind, Reshaping) for kind in set(map(type, operations))):
            return self
        self._ending, self.next = (before.fork(), list(operations)), Epoch()
        return self.next

    def reopened(self, latest: Epoch) -> Epoch:
        """This epoch as the present one again, since all after it up to `latest` was revoked."""
        if latest is not self:
            self.__dict__.pop("_turns", None)
            self._ending, self.next = None, None
            latest._ending, latest.next = (State(), ()), self
        return self

    def follow(self, place: Place) -> Place | None:
        """Where a place of this epoch is in the next.

        One whose node is gone keeps its address, in case an undo brings it back.
        """
        for turn in self._turns:
            if not turn.before.knows(*place):
                continue
            if places := turn.follow(place):
                place = places[0]
            elif place.node in turn.after.schema.nodes:
                return None  # its address may now be another's
        return place

    @cached_property
    def _turns(self) -> list[Turn]:
        assert self._ending
        segments = segments_of(self._ending[0], attributed(self._ending[1], Origin("", 0)))
        return [segment for segment in segments if isinstance(segment, Turn)]
