"""All that the commands need of a document beyond its public API."""

from collections.abc import Callable, Sequence

from baseline import Change, Document
from baseline._ids import new_ids
from baseline_engine.history import History
from baseline_engine.operations.base import Operation
from baseline_engine.state import State
from baseline_engine.values import NewIds


def state_of(document: Document) -> State:
    """The present state, unaffected by whatever arrives later."""
    return document._snapshot()


def history_of(document: Document) -> History:
    """Every change so far. Unlike `Document.history`, it reads only those that are asked for."""
    with document._lock:
        return document._journal.whole(document._state).branch()


def settled_history(document: Document) -> History:
    """The part of a replica's history that its primary has confirmed."""
    with document._lock:
        return document._journal.history.branch()


def unsent(document: Document) -> list[Change]:
    """A replica's changes that its primary has not confirmed."""
    with document._lock:
        return list(document._journal.pending)


def commit(
    document: Document, message: str, build: Callable[[State, NewIds], Sequence[Operation]]
) -> None:
    """Make one change from operations built for the present state."""
    with document.change(message):
        document._edit(lambda state: build(state, new_ids))
