"""Changes that a replica has set aside: conflicts that it alone has, outside the primary's log."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from baseline_engine.algebra.clashes import refusal
from baseline_engine.atoms import same
from baseline_engine.change import Change
from baseline_engine.conflicts import Loss
from baseline_engine.operations.edits import Flag, Resolve
from baseline_engine.schema import Atom
from baseline_engine.state import State

from .branch import Landing


class Aside(NamedTuple):
    change: Change
    notice: Change
    """A change that is never sent, and only records the conflict. It has the conflict's ID."""


def revised(
    aside: Mapping[str, Aside], landing: Landing, logged: Iterable[Change]
) -> dict[str, Aside] | None:
    """What is aside, by ID, after this landing and those log entries. None if it is the same."""
    # Another copy of the replica, or its author after a restore, can still get a change in.
    returned = {change.id for change in logged if change.id in aside} if aside else set()
    if not landing.dropped and not returned:
        return None
    result = {key: each for key, each in aside.items() if key not in returned}
    by_conflict = {each.notice.id: key for key, each in result.items()}
    for change, made_on, cause in landing.dropped:
        # Who may not write must still be able to close these conflicts, without getting new ones.
        closed = [
            by_conflict[operation.conflict]
            for operation in change.operations
            if isinstance(operation, Resolve) and operation.closed
            if operation.conflict in by_conflict
        ]
        for key in closed:
            result.pop(key, None)
        if not closed or len(closed) < len(change.operations):
            conflict = refusal(made_on, change, str(cause))
            hidden = _hidden(change, landing.moves[-1].state)
            conflict = replace(conflict, losses=(*conflict.losses, *hidden))
            message = f"set aside: {cause}"
            notice = Change(conflict.id, change.author, change.millis, message, [Flag(conflict)])
            result[change.id] = Aside(change, notice)
    return result


def _hidden(change: Change, state: State) -> Iterator[Loss]:
    """The values in the conflicts that go aside with the change, unless they show again."""
    flags = (operation for operation in change.operations if isinstance(operation, Flag))
    for loss in (loss for flag in flags for loss in flag.conflict.losses):
        is_cell = isinstance(state.schema.nodes.get(loss.node), Atom)
        is_shown = is_cell and state.shows(loss.node, loss.rows)
        if not (is_shown and same(state.cell(loss.node, loss.rows), loss.value)):
            yield loss
