"""Finds the change or the conflict that a person means by an ID, or by a part of one."""

import shlex
from collections.abc import Collection

from baseline import Conflict, Document
from baseline_engine.errors import brief

from .failures import Failure

_SHORTEST = 4
_CANDIDATES_LISTED = 5


def change_named(document: Document, doc: str, name: str) -> str:
    """The ID of a change, be that the one it has here or in the copy that it came from."""
    ids = {each: None for change in document.history for each in (change.id, change.source) if each}
    return _completed(name, ids, "change", doc, "log")


def conflict_named(document: Document, doc: str, name: str) -> Conflict:
    conflicts = {conflict.id: conflict for conflict in document.conflicts}
    return conflicts[_completed(name, conflicts, "open conflict", doc, "conflicts")]


def _completed(name: str, ids: Collection[str], noun: str, doc: str, listing: str) -> str:
    if name in ids:
        return name
    # The changes that one process makes start alike, so it takes their ends to tell them apart.
    found = [each for each in ids if each.startswith(name) or each.endswith(name)]
    if not found:
        hint = f"see 'baseline {listing} {shlex.quote(doc)}'"
        raise Failure(f"{doc} has no {noun} {brief(name)}", hint=hint)
    if len(name) < _SHORTEST:
        hint = f"give at least {_SHORTEST} characters of its start or its end"
        raise Failure(f"{brief(name)} is too little of an ID", hint=hint)
    if len(found) > 1:
        message = f"{len(found):,} IDs start or end with {brief(name)}"
        raise Failure(message, *found[-_CANDIDATES_LISTED:], hint="give the whole ID, or its end")
    return found[0]
