"""Open conflicts as they stand today.

A conflict is stored as its merge left it. Since then its cell may have been written, moved by a
refactoring or deleted, so what stands is read from the present state.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Final, Literal, NamedTuple

from ..algebra.timeline import Turn, segments_of
from ..atoms import INITIAL, Value, detached, same
from ..change import Change, steps_of
from ..conflicts import Conflict, Loss
from ..errors import InvalidOperation
from ..history import History
from ..notation.paths import format_path
from ..operations.base import Operation, Reshaping
from ..operations.edits import Flag
from ..reading import read
from ..schema import Atom
from ..state import CONFLICTS, RESOLVED, Place, State
from . import undoing
from .search import find

_ABOUT_CELLS: Final = ("overwritten", "removed")

Since = Literal["changed", "removed"] | None
Places = list[Place | None]


class OpenConflict(NamedTuple):
    conflict: Conflict
    """With today's names for its places, and with what stands today as `kept`."""
    since: Since
    """What has become of the value that won, if it no longer stands."""
    places: Places
    """Where each of its losses belongs."""


def open_conflict(state: State, name: str) -> Conflict | None:
    """The stored conflict with this whole ID, if it is open, at a cost that ignores the others."""
    found: Conflict | None = state.column(CONFLICTS).get((name,))
    return None if state.column(RESOLVED).get((name,)) else found


class ConflictReader:
    """For one state. `history` gives the changes that led to it, and is called only if needed.

    `traced` keeps what the history has told, and may be used again until the next reshaping.
    """

    def __init__(
        self,
        state: State,
        history: Callable[[], History] | None,
        traced: dict[str, Places] | None = None,
    ) -> None:
        self._state, self._history = state, history
        self._traced = {} if traced is None else traced

    def all(self) -> list[OpenConflict]:
        return list(map(self.one, self._state.conflicts()))

    def one(self, conflict: Conflict) -> OpenConflict:
        state, places = self._state, self._places(conflict)
        losses = tuple(
            replace(loss, path=format_path(state, *place, marks=False)) if place else loss
            for loss, place in zip(conflict.losses, places, strict=True)
        )
        is_at_first = losses and conflict.path == conflict.losses[0].path
        path = losses[0].path if is_at_first else conflict.path
        kept, since = self._standing(conflict, places)
        return OpenConflict(replace(conflict, path=path, losses=losses, kept=kept), since, places)

    def bring_back(self, conflict: Conflict) -> list[Operation]:
        """As `undoing.bring_back`, which reads the history anew for each conflict."""
        assert self._history
        if conflict.kind in _ABOUT_CELLS:
            lists, places = self._state.schema.lists, self._places(conflict)
            losses = tuple(
                replace(loss, node=at.node, lists=lists[at.node], rows=at.rows) if at else loss
                for loss, at in zip(conflict.losses, places, strict=True)
            )
            # With today's addresses the past is needed only to undo what left a value no place.
            present = History()
            present.remember(0, self._state)
            with suppress(InvalidOperation):
                return undoing.bring_back(present, replace(conflict, losses=losses))
        return undoing.bring_back(self._history(), conflict)

    def _standing(self, conflict: Conflict, places: Places) -> tuple[Value, Since]:
        state, kept = self._state, detached(conflict.kept)
        if conflict.kind == "name" and conflict.losses:
            field = conflict.losses[0].node
            if field not in state.schema.owners or not state.schema.field(field).node:
                return None, "removed"
            name = state.schema.field(field).name
            return name, None if name == kept else "changed"
        cells = [place if place and _is_cell(state, place) else None for place in places]
        if conflict.kind == "overwritten" and cells:
            if not cells[0]:
                return None, "removed"
            return read(state, cells[0]), None if same(state.cell(*cells[0]), kept) else "changed"
        if conflict.kind == "removed" and any(cell and _is_set(state, cell) for cell in cells):
            values = [cell and read(state, cell) for cell in cells]
            return values[0] if len(values) == 1 else values, "changed"
        return kept, None

    def _places(self, conflict: Conflict) -> Places:
        if self._history and self._needs_tracing(conflict):
            # All are traced at once, so that a loop over them reads the history only once.
            wanted = filter(self._needs_tracing, (conflict, *self._state.conflicts()))
            self._traced.update(_traced(self._history(), {each.id: each for each in wanted}))
        state = self._state
        traced = self._traced.get(conflict.id) or [None] * len(conflict.losses)
        found: Places = []
        for loss, place in zip(conflict.losses, traced, strict=True):
            if _is_in_place(state, loss) or not (place and state.knows(*place)):
                place = undoing.place_now(state.schema, loss)
            found.append(place if place and state.knows(*place) else None)
        return found

    def _needs_tracing(self, conflict: Conflict) -> bool:
        if conflict.kind not in _ABOUT_CELLS or conflict.id in self._traced:
            return False
        return not all(_is_in_place(self._state, loss) for loss in conflict.losses)


def _traced(history: History, conflicts: dict[str, Conflict]) -> dict[str, Places]:
    """Where the losses of these conflicts are now. It is empty for one that no reshaping met."""
    found: dict[str, Places] = {name: [] for name in conflicts}
    recorded: dict[str, int] = {}
    for index, change in find(history, lambda change: bool(_flagged(change))):
        recorded = dict.fromkeys(_flagged(change) & conflicts.keys(), index) | recorded
        if len(recorded) == len(conflicts):
            break
    start = min(recorded.values(), default=len(history)) + 1
    changes = history.since(start)
    while changes and not _reshapes(changes[-1]):
        changes.pop()
    state = history.state_at(start) if changes else State()
    for index, change in enumerate(changes, start):
        if not _reshapes(change):
            for operation in change.operations:
                operation.apply(state)
            continue
        segments = segments_of(state, steps_of([change]))
        for turn in (segment for segment in segments if isinstance(segment, Turn)):
            for name in (name for name, at in recorded.items() if at < index):
                found[name] = _followed(turn, conflicts[name].losses, found[name])
        state = segments[-1].after.fork()
    return found


def _followed(turn: Turn, losses: Sequence[Loss], places: Places) -> Places:
    """A place that is gone is looked for by its IDs again, since an undo can bring it back."""
    result: Places = []
    for loss, place in zip(losses, places or [None] * len(losses), strict=True):
        place = place or undoing.place_now(turn.before.schema, loss)
        onward = turn.follow(place) if place and turn.before.knows(*place) else []
        result.append(onward[0] if onward else None)
    return result


def _flagged(change: Change) -> set[str]:
    return {op.conflict.id for op in change.operations if isinstance(op, Flag)}


def _reshapes(change: Change) -> bool:
    return any(isinstance(operation, Reshaping) for operation in change.operations)


def _is_in_place(state: State, loss: Loss) -> bool:
    return state.schema.lists.get(loss.node) == loss.lists and state.shows(loss.node, loss.rows)


def _is_cell(state: State, place: Place) -> bool:
    return isinstance(state.schema.nodes[place.node], Atom) and state.shows(*place)


def _is_set(state: State, cell: Place) -> bool:
    return not same(read(state, cell), INITIAL[state.schema.expect(cell.node, Atom).kind])
