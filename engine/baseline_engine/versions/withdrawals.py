"""Transfers that were taken back, by undoing their closing notes.

To a diff such a transfer never happened. So its differences are on offer again, and the undo is no
difference that could erase them where they were made.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from ..change import Change, carried_id
from ..history import History
from ..marks import Mark
from ..operations.edits import Flag
from ..state import State
from .search import find

NOTE: Final = "transferred from "
"""How the message of a transfer's closing note starts."""


def closes_transfer(change: Change) -> bool:
    """Whether it is the note that ends a transfer, whose undo takes the whole transfer back."""
    is_note = all(isinstance(operation, Flag) for operation in change.operations)
    return is_note and not change.source and change.message.startswith(NOTE)


def carried_by(history: History, index: int) -> list[int]:
    """The indexes of the changes that a closing note's transfer added, if the change is one."""
    [note] = history.changes(index, index + 1)
    if not closes_transfer(note):
        return []
    earlier, found = history.branch(index), list[int]()
    for number, change in find(earlier, lambda change: change.id.startswith(f"{note.id}.")):
        found.append(number)
        if change.id == carried_id(note, 0):
            break
    if found:
        return found[::-1]
    # In the first release they had IDs of their own, and came right before the note.
    first = next((n + 1 for n, _ in find(earlier, lambda change: not change.source)), 0)
    return list(range(first, index))


def first_withdrawn(history: History, latest: Sequence[Change]) -> int:
    """Where the first transfer starts that its latest changes take back, or else its length."""
    first = len(history)
    notes = _withdrawn_notes(latest)
    found = find(history, lambda change: change.id in notes)
    for _, (index, _) in zip(notes, found, strict=False):
        first = min(first, index, *carried_by(history, index))
    return first


def without_withdrawn(changes: list[Change]) -> list[Change]:
    """The changes, with each transfer that was taken back as one change of this side's own.

    Its undo then cancels it, as any undo does.
    """
    if not (notes := _withdrawn_notes(changes)):
        return changes
    history, result = History(), list(changes)
    history.extend(changes, State())
    for index, note in enumerate(changes):
        done = 0
        for n in carried_by(history, index) if note.id in notes else ():
            positions = range(done, done := done + len(changes[n].operations))
            result[n] = replace(changes[n], source=note.id, positions=positions, undoes="", seen=())
        if note.id in notes:
            result[index] = replace(note, seen=())
    return result


def _withdrawn_notes(changes: Sequence[Change]) -> set[str]:
    """Their IDs. An undo that was itself undone takes nothing back."""
    undone, notes = set[str](), set[str]()
    for change in reversed([change for change in changes if change.undoes]):
        if change.id not in undone:
            undone.add(change.undoes)
            notes.update([change.undoes] if Mark.WITHDRAWAL in change.marks else ())
    return notes
