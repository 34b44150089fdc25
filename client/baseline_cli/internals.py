"""All that the commands need of a document beyond its public API."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from baseline import Change, Conflict, Difference, Document
from baseline._past import conflict_reader
from baseline._queries import differences_of
from baseline._versions import Only
from baseline_engine.history import History
from baseline_engine.operations.edits import Flag
from baseline_engine.state import State
from baseline_engine.versions.open_conflicts import OpenConflict
from baseline_protocol.branch import Branch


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


def foreseen_conflicts(primary: History, start: int, pending: Sequence[Change]) -> list[Conflict]:
    """Those that changes made after the primary's first `start` would have with the rest."""
    branch = Branch(primary.state_at(start), pending)
    branch.follow(primary.since(start), primary.state_at(len(primary)))
    branch.land({}, apart=0)
    operations = (operation for change in branch.changes for operation in change.operations)
    return [operation.conflict for operation in operations if isinstance(operation, Flag)]


def script_of(a: Document, b: Document, only: Only) -> str:
    """The statements that would make `a`'s differences in `b`."""
    return str(differences_of(a, b, only))


def find_change(document: Document, name: str) -> Change:
    with document._lock:
        return document._find(name)[1]


def open_conflicts(document: Document) -> list[OpenConflict]:
    """As `Document.conflicts`, each with what has become of the value that won."""
    with document._lock:
        return conflict_reader(document).all()


def name_of(difference: Difference) -> str:
    """What 'transfer --difference' takes: its change, and its operation's position there."""
    assert difference._source
    return f"{difference.change}:{difference._source.origin.position}"


def changes_in(difference: Difference) -> set[str]:
    """The IDs of all the changes that it sums up."""
    return {difference.change, *(change for change, _ in difference._parts)}


def scratch_copy(document: Document) -> Document:
    """A copy in memory to try things on. Unlike `Document.copy`, it adds no note."""
    return document._twin()


def undisturbed(document: Document) -> AbstractContextManager[object]:
    """A replica neither sends nor takes in changes during the block."""
    return document._lock
