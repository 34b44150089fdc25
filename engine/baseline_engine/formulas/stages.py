"""One step of a query, with the states on both sides of it, kept up as edits pass through."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from ..algebra.backwards import any_stranded, through
from ..algebra.crossing import across
from ..algebra.timeline import Turn, spelled_out, split_by
from ..change import Origin, applied
from ..delta import delta
from ..errors import InvalidOperation
from ..expressions.tracing import Touches
from ..operations.base import Crossing, NoWayBack, Operation, PlacedEdit, Reshaping
from ..operations.overwrites import MergeRows
from ..operations.sweeps import Sweep
from ..state import Place, State
from .queries import Sketch

Vetting = Callable[[PlacedEdit, Sequence[PlacedEdit]], None]
"""Sees an edit with its images on the way back, and may refuse them by raising NoWayBack."""


class Stage:
    """The general way, which runs its steps afresh whenever an edit concerns them.

    A step that names a row is passed over while there is no such row.
    """

    def __init__(self, sketches: Sequence[Sketch], before: State) -> None:
        self._sketches = sketches
        around = (sketch.before.lists[node] for sketch in sketches for node in sketch.reads)
        self.scope = frozenset[str]().union(*(sketch.reads for sketch in sketches), *around)
        self.crossing = Crossing(before, self.result(before))

    def forward(self, edits: Sequence[Operation]) -> list[Operation]:
        """Take in edits to the state before, and give what they do to the state after."""
        before, after = self.crossing.before, self.crossing.after
        concerned = not self.scope.isdisjoint(Touches(edits).addresses)
        for edit in edits:
            edit.apply(before)
        if concerned:
            self.crossing = Crossing(before, self.result(before))
            return [*delta(after, self.crossing.after)]
        for edit in edits:
            edit.apply(after)
        return list(edits)

    def backward(
        self, edits: Sequence[Operation], trial: Crossing, vet: Vetting
    ) -> list[Operation]:
        """What edits to the state after would do to the one before, tried on a fork."""
        fixed = Touches(sketch.step for sketch in self._sketches).addresses
        wanted = Touches(edits).addresses
        if any(not fixed[node].keys().isdisjoint(wanted[node]) for node in fixed.keys() & wanted):
            raise NoWayBack("the view's script edits this place itself")
        for edit in edits:
            edit.apply(trial.before)
            edit.apply(trial.after)
        return list(edits)

    def follow(self, place: Place) -> list[Place]:
        return [place]

    def locate_back(self, place: Place, trial: Crossing) -> list[Place]:
        return [place]

    def result(self, before: State) -> State:
        after = before.fork()
        for sketch in self._sketches:
            if all(after.shows(*row) for row in sketch.needs):
                with suppress(InvalidOperation):
                    sketch.step.apply(after)
        return after


class TurnStage(Stage):
    """One reshaping."""

    def __init__(self, sketch: Sketch, before: State) -> None:
        assert isinstance(sketch.step, Reshaping)
        self.reshaping = sketch.step
        self.turn = Turn(sketch.step, Origin("", 0), State(sketch.before), State(sketch.after))
        super().__init__([sketch], before)
        if not names_rows(sketch.step):
            self.scope = self.turn.scope

    def backward(
        self, edits: Sequence[Operation], trial: Crossing, vet: Vetting
    ) -> list[Operation]:
        def rule(edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
            vet(edit, images := self.reshaping.written_back(edit, crossing))
            return images

        images = through(self.turn, trial, edits, rule)
        if any_stranded(self.turn, trial, edits):
            raise NoWayBack("the source has no place for a row that nothing links to")
        return images

    def follow(self, place: Place) -> list[Place]:
        return self.reshaping.follow(place, self.crossing)

    def locate_back(self, place: Place, trial: Crossing) -> list[Place]:
        return self.reshaping.locate_back(place, trial)

    def result(self, before: State) -> State:
        if names_rows(self.reshaping):
            return super().result(before)
        return applied(before, [self.reshaping])


class LocalStage(TurnStage):
    """A reshaping that can say what each edit becomes, whatever the size of its table."""

    def forward(self, edits: Sequence[Operation]) -> list[Operation]:
        crossing, images = self.crossing, list[Operation]()
        rule = partial(self.reshaping.forward, crossing=crossing)
        for edit in edits:
            for part in parts_of(edit, crossing.before):
                images += across(part, self.scope, crossing, rule)
        return images


def parts_of(edit: Operation, state: State) -> Sequence[Operation]:
    """A stage that ran afresh can have forgotten a tombstone that later ones still know."""
    return spelled_out(edit, state) or [edit]


def names_rows(step: Reshaping) -> bool:
    is_narrow = isinstance(step, Sweep) and bool(step.under)
    return is_narrow or isinstance(step, MergeRows) or step.rows_in_scope() is not None


def note_links(crossing: Crossing, state: State, edits: Sequence[Operation]) -> None:
    """Keep the backlinks of one of its states up with edits that the state has had."""
    if links := frozenset(state.schema.links):
        for edit in edits:
            for single in split_by(edit, links)[1]:
                crossing.links(state).note(single.node, [single.at])
