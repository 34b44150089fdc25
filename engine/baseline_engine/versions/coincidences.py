"""Matching by effect: the same change, made on both sides without either knowing of the other.

Projection sees that two runs end alike. It cannot see that one side made the other's change and
then went on from it, as when two people import one file and one of them edits it.
"""

from collections.abc import Sequence

from ..algebra.timeline import Run, Segment
from ..atoms import same
from ..change import Key, Step
from ..operations.base import Operation, Reshaping
from ..operations.edits import Insert, RowEdit, Write

_Made = list[tuple[Step, Segment]]
"""One change, as far as a timeline holds it: its steps, each with its segment."""


def coincidences(left: Sequence[Segment], right: Sequence[Segment], common: set[Key]) -> set[Key]:
    """The steps of the changes that have an equal on the other side."""
    if not (left and right):
        return set()
    waiting: dict[object, list[_Made]] = {}
    for made in _changes(right, common):
        waiting.setdefault(_outline(made), []).append(made)
    found: set[Key] = set()
    for made in _changes(left, common) if waiting else ():
        candidates = waiting.get(_outline(made), [])
        other = next((c for c in candidates if _operations(c) == _operations(made)), None)
        if other and _stands(made) and _stands(other):
            candidates.remove(other)
            if not (_is_last_word(made, left[-1]) and _is_last_word(other, right[-1])):
                found.update(step.origin.key for step, _ in (*made, *other))
    return found


def _operations(made: _Made) -> list[Operation]:
    return [step.operation for step, _ in made]


def _outline(made: _Made) -> object:
    """Equal for equal changes, and seldom for others."""
    first = made[0][0].operation
    if isinstance(first, Write):
        return len(made), first.node, first.at, repr(first.value)
    if isinstance(first, RowEdit):
        return len(made), first.place, first.rows[0]
    return len(made), first if isinstance(first, Reshaping) else first.verb


def _changes(segments: Sequence[Segment], common: set[Key]) -> list[_Made]:
    changes: dict[str, _Made] = {}
    undone: set[str] = set()
    for segment in segments:
        for step in segment.steps:
            origin = step.origin
            undone.add(origin.undoes)
            if not (origin.residue or (common and origin.key in common)):
                changes.setdefault(origin.change, []).append((step, segment))
    return [made for name, made in changes.items() if name not in undone]


def _stands(made: _Made) -> bool:
    """Whether it is more than values that its side put back and rows that it deleted again."""

    def stands(edit: Operation, segment: Segment) -> bool:
        if isinstance(edit, Write):
            return not same(segment.before.cell(*edit.place), segment.after.cell(*edit.place))
        if isinstance(edit, Insert):
            return any(map(segment.after.order(*edit.place).shows, edit.rows))
        return True

    return any(stands(step.operation, segment) for step, segment in made)


def _is_last_word(made: _Made, last: Segment) -> bool:
    """Whether it is only writes that its side left as they were, which projection will match."""
    return isinstance(last, Run) and all(
        segment is last
        and isinstance(edit := step.operation, Write)
        and last.writes[edit.node][edit.at] is step
        for step, segment in made
    )
