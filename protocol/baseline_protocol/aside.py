"""Changes that a replica has set aside: conflicts that it alone has, outside the primary's log."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from baseline_engine.algebra.clashes import refusal
from baseline_engine.change import Change
from baseline_engine.conflicts import Conflict, Loss
from baseline_engine.operations.edits import Flag, Resolve
from baseline_engine.schema import derive_id
from baseline_engine.state import Place, State

from .branch import Landing
from .stranding import shows, unearthed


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
            hidden = _hidden(change, made_on, landing.moves[-1].state)
            conflict = replace(conflict, losses=(*conflict.losses, *hidden))
            message = f"set aside: {cause}"
            notice = Change(conflict.id, change.author, change.millis, message, [Flag(conflict)])
            result[change.id] = Aside(change, notice)
    if landing.stranded and landing.dropped:
        notice = _stranded(landing.dropped[0].change, landing.stranded)
        result[notice.id] = Aside(replace(notice, operations=[]), notice)
    return result


def _stranded(dropped: Change, losses: Sequence[Loss]) -> Change:
    """A notice of its own, since the values need not show again if the dropped change returns."""
    name = derive_id("stranded", dropped.id, *(loss.path for loss in losses), size=8)
    message = "a change that was set aside left no place for what was written here"
    conflict = Conflict(name, "removed", losses[0].path, message, "", dropped.author, tuple(losses))
    return Change(name, dropped.author, dropped.millis, message, [Flag(conflict)])


def _hidden(change: Change, made_on: State, state: State) -> Iterator[Loss]:
    """The values in the conflicts and restored rows that go aside with it, unless they show."""
    flags = (operation for operation in change.operations if isinstance(operation, Flag))
    flagged = (loss for flag in flags for loss in flag.conflict.losses)
    for loss in (*flagged, *unearthed(made_on, change)):
        if not shows(state, Place(loss.node, loss.rows), loss.value):
            yield loss
