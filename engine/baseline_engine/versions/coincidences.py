"""Matching by effect: the same change, made on both sides without either knowing of the other.

Projection sees that two runs end alike. It cannot see that one side made the other's change and
then went on from it, as when two people import one file and one of them edits it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..algebra.timeline import Run, Segment
from ..atoms import same
from ..change import Key, Step
from ..operations.base import Operation, Reshaping
from ..operations.edits import Insert, RowEdit, Write


@dataclass(slots=True, eq=False)
class _Made:
    """One change, as far as a timeline holds it."""

    steps: list[Step] = field(default_factory=list)
    stands: bool = False
    """Whether it is more than a value that its side put back or a row that it deleted again."""
    is_last_word: bool = True
    """Whether it is only writes that its side left as they were."""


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
        for other in candidates:
            if [step.operation for step in made.steps] == [step.operation for step in other.steps]:
                candidates.remove(other)
                if not (made.is_last_word and other.is_last_word):
                    found.update(step.origin.key for step in (*made.steps, *other.steps))
                break
    return found


def _outline(made: _Made) -> object:
    """Equal for equal changes, and seldom for others."""
    first = made.steps[0].operation
    if isinstance(first, Write):
        return len(made.steps), first.node, first.at, repr(first.value)
    if isinstance(first, RowEdit):
        return len(made.steps), first.place, first.rows[0]
    return len(made.steps), first if isinstance(first, Reshaping) else first.verb


def _changes(segments: Sequence[Segment], common: set[Key]) -> list[_Made]:
    changes: dict[str, _Made] = {}
    undone: set[str] = set()
    for segment in segments:
        for step in segment.steps:
            edit, origin = step
            if origin.undoes:
                undone.add(origin.undoes)
            if origin.residue or (common and origin.key in common):
                continue
            made = changes.get(origin.change) or changes.setdefault(origin.change, _Made())
            made.steps.append(step)
            made.stands = made.stands or not isinstance(segment, Run) or _stands(edit, segment)
            made.is_last_word &= (
                isinstance(edit, Write)
                and isinstance(segment, Run)
                and segment is segments[-1]
                and segment.writes[edit.node][edit.at] is step
            )
    return [made for name, made in changes.items() if made.stands and name not in undone]


def _stands(edit: Operation, run: Run) -> bool:
    if isinstance(edit, Write):
        return not same(run.before.cell(*edit.place), run.after.cell(*edit.place))
    return not isinstance(edit, Insert) or any(map(run.after.order(*edit.place).shows, edit.rows))
