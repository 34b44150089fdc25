"""Echoes: an edit that went back through a join or a match comes forward to its own side too.

Without that, one order would show a customer's new address and the others the old one.
"""

from collections.abc import Iterator

from ..algebra.audit import overwritten
from ..algebra.clashes import loss_at
from ..algebra.projection import carried_over
from ..algebra.replay import applicable_run, replay
from ..algebra.retraction import adapted
from ..algebra.timeline import Run, Segment, Turn, attributed, is_residue, joined
from ..conflicts import Conflict
from ..delta import delta
from ..operations.base import PlacedEdit
from ..operations.edits import Write, unpacked


def echoed(segments: list[Segment]) -> tuple[list[Segment], list[Conflict]]:
    """The timeline without the residue that only lags behind, and what gave way to that."""
    conflicts: list[Conflict] = []
    for index in reversed(range(1, len(segments))):
        turn, residue = segments[index - 1 : index + 1]
        if not (isinstance(turn, Turn) and isinstance(residue, Run) and is_residue(residue)):
            continue
        lag = [
            edit
            for edit in unpacked(delta(residue.after, residue.before))
            if isinstance(edit, PlacedEdit) and turn.reshaping.echoes(edit.place, turn.crossing)
        ]
        if lag:
            origin = residue.steps[0].origin
            echo = applicable_run(residue.after, attributed(lag, origin))
            later = carried_over(segments[index + 1 :], joined([echo]))
            kept = replay(residue.steps, residue.before, echo.after, origin)
            segments = [*segments[:index], *adapted([kept, *later], turn.after)]
            conflicts += _collisions(turn, residue, echo)
    return segments, conflicts


def _collisions(turn: Turn, residue: Run, echo: Run) -> Iterator[Conflict]:
    """Where two cells were written that are one cell on the other side, only one value stands."""
    for edit, _ in echo.steps:
        if not isinstance(edit, Write) or edit.at not in residue.writes.get(edit.node, ()):
            continue
        if not (writer := residue.origin(residue.writes[edit.node][edit.at])).is_fitted:
            value = residue.after.cell(*edit.place)
            if residue.after.shows(*edit.place) and value != residue.after.initial(edit.node):
                loss = loss_at(residue.after, edit.place, value)
                yield overwritten(loss, edit.value, turn.origin, writer)
