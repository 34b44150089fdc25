"""The exchange between a replica's file and its server."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from baseline import Change, Conflict
from baseline_engine.history import History

from .describing import alterations, headline, replayed
from .documents import conflicts_since, connected, opened
from .failures import Failure
from .internals import foreseen_conflicts, history_of, settled_history, unsent
from .review import Review
from .terminal import complain, count, say

_CHANGES_LISTED = 10


@dataclass(frozen=True, slots=True)
class Listing:
    total: int
    entries: Sequence[Sequence[str]]
    """Of the first few changes, or of all: a headline, and then what it does to values."""


@dataclass(frozen=True, slots=True)
class Exchange:
    """The changes that went out or came in, and the conflicts that this made."""

    sent: Listing
    received: Listing
    conflicts: Sequence[Conflict]


def primary_of(file: str) -> str:
    with opened(file) as document:
        if document.primary is None:
            hint = "name a second document to sync it with; 'baseline clone' makes a replica"
            raise Failure(f"{file} is not a replica", hint=hint)
        return document.primary


def exchange(file: str, url: str, review: Review) -> Exchange:
    """Send and fetch, or in a dry run only look, and say what there was."""
    done = _exchanged(file, url, review.dry_run, review.full)
    _print_changes("Would send" if review.dry_run else "Sent", done.sent)
    _print_changes("Would receive" if review.dry_run else "Received", done.received)
    review.conflicts(done.conflicts)
    if refused := sum(conflict.kind == "refused" for conflict in done.conflicts):
        hint = f"nothing is lost: see 'baseline conflicts {shlex.quote(file)}'"
        raise Failure(f"{count(refused, 'change')} had to be set aside", hint=hint)
    return done


def _exchanged(file: str, url: str, dry_run: bool, full: bool) -> Exchange:
    with opened(file) as document:
        earlier, outgoing = document.conflicts, unsent(document)
        history, own = history_of(document), set(outgoing)
        start = len(settled_history(document))
        digest = history.digest(start)
        sent = _listing(history, start, lambda change: change in own, full)

    with connected(url, None if dry_run else Path(file)) as replica:
        history, conflicts = settled_history(replica), conflicts_since(replica, earlier)
        if len(history) < start or history.digest(start) != digest:
            sends = "would send" if dry_run else "sent"
            complain("note", f"the server had lost changes; this replica {sends} its own again")
            start = len(history)
        elif dry_run:
            conflicts += foreseen_conflicts(history, start, outgoing)
        return Exchange(sent, _listing(history, start, lambda c: c not in own, full), conflicts)


def _listing(history: History, start: int, wanted: Callable[[Change], bool], full: bool) -> Listing:
    """Only those that will be shown are put into words, which takes far longer than sending."""
    lines = (
        [headline(state, change), *(f"  {text}" for text in alterations(state, change))]
        for state, change in replayed(history, start)
        if wanted(change)
    )
    total = sum(map(wanted, history.since(start)))
    return Listing(total, list(islice(lines, total if full else min(total, _CHANGES_LISTED))))


def _print_changes(verb: str, listing: Listing) -> None:
    if listing.total:
        say(f"{verb} {count(listing.total, 'change')}:", bold=True)
    for line in chain.from_iterable(listing.entries):
        say(f"  {line}")
    if more := listing.total - len(listing.entries):
        say(f"  and {more:,} more")
