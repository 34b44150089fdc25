"""Finding a change or a conflict by what a program or a person calls it."""

from collections.abc import Sequence
from dataclasses import replace

from baseline_engine.atoms import detached
from baseline_engine.change import Change
from baseline_engine.conflicts import Conflict
from baseline_engine.errors import InvalidOperation, brief
from baseline_engine.history import History
from baseline_engine.notation.paths import format_path
from baseline_engine.state import State
from baseline_engine.versions.undoing import find, place_now


def find_change(history: History, change: Change | str) -> tuple[int, Change]:
    """A change and its index, by itself or its ID, be that the one it has in another copy."""
    if not isinstance(change, Change | str):
        raise InvalidOperation(f"{brief(change)} is not a change")
    name = change if isinstance(change, str) else change.id
    original = name if isinstance(change, str) else change.source or name
    for wanted in (lambda c: c.id == name, lambda c: original in (c.source, c.id)):
        for found in find(history, wanted):
            return found
    if next(find(history, lambda c: any(seen == original for seen, _ in c.seen)), None):
        raise InvalidOperation(f"the change {name!r} arrived here but had no effect")
    raise InvalidOperation(f"the history has no change {name!r}")


def find_conflict(conflicts: Sequence[Conflict], conflict: Conflict | str) -> Conflict:
    """An open conflict, by itself or by the start of its ID."""
    name = conflict.id if isinstance(conflict, Conflict) else conflict
    found = [c for c in conflicts if isinstance(name, str) and name and c.id.startswith(name)]
    if len(found) != 1:
        raise InvalidOperation(f"{len(found) or 'no'} open conflicts have the ID {brief(name)}")
    return found[0]


def renamed(conflict: Conflict, state: State) -> Conflict:
    """The conflict with its places under the names that they have now."""
    losses = []
    for loss in conflict.losses:
        place = place_now(state.schema, loss)
        known = place and state.knows(*place)
        losses.append(
            replace(loss, path=format_path(state, *place, marks=False)) if place and known else loss
        )
    path = losses[0].path if losses and conflict.path == conflict.losses[0].path else conflict.path
    return replace(conflict, path=path, losses=tuple(losses), kept=detached(conflict.kept))
