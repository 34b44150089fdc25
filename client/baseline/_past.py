"""Finding a change or a conflict by what a program or a person calls it, and taking it back."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Final
from weakref import WeakKeyDictionary

from baseline_engine.change import Change
from baseline_engine.conflicts import Conflict
from baseline_engine.errors import InvalidOperation, brief
from baseline_engine.history import History
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Resolve
from baseline_engine.state import State
from baseline_engine.versions.open_conflicts import ConflictReader, Places, open_conflict
from baseline_engine.versions.search import find
from baseline_engine.versions.undo_change import Undo, mark_as_undo, no_effect, plan_undo

from ._epochs import Epoch

if TYPE_CHECKING:
    from ._document import Document

_UNLOGGED: Final = re.compile(r"unlogged-([1-9][0-9]{0,17})-.+")
"""The ID of an undo that had no effect. It says how long the history was, for `Document.at`."""

_traced = WeakKeyDictionary[Epoch, dict[str, Places]]()
"""Where conflicts have been traced to, which holds for as long as no address changes."""


def find_change(history: History, change: Change | str) -> tuple[int, Change]:
    """A change and its index, by itself or its ID, be that the one it has in another copy."""
    if not isinstance(change, Change | str):
        raise InvalidOperation(f"{brief(change)} is not a change")
    name = change if isinstance(change, str) else change.id
    if (unlogged := _UNLOGGED.fullmatch(name)) and int(unlogged[1]) <= len(history):
        return int(unlogged[1]) - 1, Change(name, "", 0, "", [])
    original = name if isinstance(change, str) else change.source or name
    for wanted in (lambda c: c.id == name, lambda c: original in (c.source, c.id)):
        for found in find(history, wanted):
            return found
    if next(find(history, lambda c: any(seen == original for seen, _ in c.seen)), None):
        raise InvalidOperation(f"the change {name!r} arrived here but had no effect")
    raise InvalidOperation(f"the history has no change {name!r}")


def undo_of(document: Document, change: Change | str) -> tuple[Change, State]:
    """The undo and the state after it. One with no operations is not to be logged."""
    history, state = document._whole_history(), document._state
    index, found = find_change(history, change)
    is_unlogged = _UNLOGGED.fullmatch(found.id)
    plan = Undo([], no_effect(found), state) if is_unlogged else plan_undo(history, index, state)
    undo = document._new_change(plan.operations, plan.message)
    if plan.operations:
        mark_as_undo(undo, found)
    else:
        undo.id = f"unlogged-{len(history)}-{undo.id}"
    return undo, plan.state


def conflict_reader(document: Document) -> ConflictReader:
    """Inside a change() block the history lags behind the state, and so is not consulted."""
    history = None if document._group else document._whole_history
    return ConflictReader(document._state, history, _traced.setdefault(document._epoch, {}))


def resolution_of(
    document: Document, conflict: Conflict | str, bring_back: bool
) -> tuple[Sequence[Operation], str]:
    """The operations and the message of the change that closes a conflict."""
    found, reader = _find_conflict(document._state, conflict), conflict_reader(document)
    operations = reader.bring_back(found) if bring_back else []
    verb = "brought back what gave way in" if bring_back else "resolved"
    message = f"{verb} the conflict at {reader.one(found).conflict.path}"
    return [*operations, Resolve(found.id, True)], message


def _find_conflict(state: State, conflict: Conflict | str) -> Conflict:
    """An open conflict as it is stored, by itself or by the start of its ID."""
    name = conflict.id if isinstance(conflict, Conflict) else conflict
    is_name = isinstance(name, str) and bool(name)
    if is_name and (whole := open_conflict(state, name)):
        return whole
    found = [each for each in state.conflicts() if is_name and each.id.startswith(name)]
    if len(found) != 1:
        raise InvalidOperation(f"{len(found) or 'no'} open conflicts have the ID {brief(name)}")
    return found[0]
