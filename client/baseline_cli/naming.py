"""Finds the change, conflict or difference that a person means by an ID, or by a part of one."""

import shlex
from collections.abc import Collection, Iterable, Sequence

from baseline import Conflict, Difference, Document
from baseline_engine.errors import brief

from .failures import Failure
from .internals import name_of

_SHORTEST = 4
_CANDIDATES_LISTED = 5


def change_named(document: Document, doc: str, name: str) -> str:
    """The ID of a change, be that the one it has here or in the copy that it came from."""
    ids = {each: None for change in document.history for each in (change.id, change.source) if each}
    return _completed(name, ids, "change", doc, "log")


def conflicts_named(document: Document, doc: str, names: Iterable[str]) -> list[Conflict]:
    """Each one once, however often it is named."""
    conflicts = {conflict.id: conflict for conflict in document.conflicts}
    ids = (_completed(name, conflicts, "open conflict", doc, "conflicts") for name in names)
    return [conflicts[each] for each in dict.fromkeys(ids)]


def differences_named(
    differences: Sequence[Difference], doc: str, doc2: str, name: str
) -> list[Difference]:
    """All that a diff lists under a change or, with CHANGE:POSITION, those of one operation."""
    found = [each for each in differences if name_of(each) == name]
    if not found:
        changes = {each.change: None for each in differences}
        change = _completed(name, changes, "difference", doc, "diff", doc2)
        found = [each for each in differences if each.change == change]
    return found


def _completed(
    name: str, ids: Collection[str], noun: str, doc: str, listing: str, doc2: str = ""
) -> str:
    if name in ids:
        return name
    # The changes that one process makes start alike, so it takes their ends to tell them apart.
    found = [each for each in ids if each.startswith(name) or each.endswith(name)]
    if not found:
        hint = f"see 'baseline {listing} {shlex.join(filter(None, (doc, doc2)))}'"
        raise Failure(f"{doc} has no {noun} {brief(name)}", hint=hint)
    if len(name) < _SHORTEST:
        hint = f"give at least {_SHORTEST} characters of its start or its end"
        raise Failure(f"{brief(name)} is too little of an ID", hint=hint)
    if len(found) > 1:
        message = f"{len(found):,} IDs start or end with {brief(name)}"
        raise Failure(message, *found[-_CANDIDATES_LISTED:], hint="give the whole ID, or its end")
    return found[0]
