import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from baseline import Change, Unreachable
from baseline_engine.history import History

from ..describing import headline, print_conflicts, replayed
from ..documents import conflicts_since, connected, is_url, opened
from ..failures import Failure
from ..internals import history_of, settled_history, unsent
from ..terminal import complain, count, say

_CHANGES_LISTED = 10


@click.command()
@click.argument("file")
def command(file: str) -> None:
    """FILE is what 'baseline clone' made. Its offline edits follow whatever has happened to the
    schema meanwhile. If the server cannot be reached they stay in FILE for next time.
    """
    if is_url(file):
        raise Failure("sync needs a replica's file, not a URL", hint="'baseline clone' makes one")
    with opened(file) as document:
        url, earlier, outgoing = document.primary, document.conflicts, set(unsent(document))
        if url is None:
            raise Failure(f"{file} is not a replica", hint="'baseline clone' makes one")
        history = history_of(document)
        start = len(settled_history(document))
        digest = history.digest(start)
        sent = _headlines(history, start, lambda change: change in outgoing)

    try:
        with connected(url, Path(file)) as replica:
            history, conflicts = settled_history(replica), conflicts_since(replica, earlier)
            if len(history) < start or history.digest(start) != digest:
                complain("note", "the server had lost changes; this replica sent its own again")
                start = len(history)
            received = _headlines(history, start, lambda change: change not in outgoing)
    except Unreachable as error:
        hint = f"nothing is lost: {file} keeps its changes until a sync succeeds"
        raise Failure(error.message, hint=hint) from error

    _print_changes("Sent", sent)
    _print_changes("Received", received)
    if conflicts:
        say(f"{count(len(conflicts), 'new conflict')}:")
        say()
        print_conflicts(conflicts)
        say()
    if refused := sum(conflict.kind == "refused" for conflict in conflicts):
        hint = f"nothing is lost: see 'baseline conflicts {shlex.quote(file)}'"
        raise Failure(f"{count(refused, 'change')} had to be set aside", hint=hint)
    say(f"{file} is up to date with {url}")


def _headlines(history: History, start: int, wanted: Callable[[Change], bool]) -> list[str]:
    return [headline(state, change) for state, change in replayed(history, start) if wanted(change)]


def _print_changes(verb: str, headlines: Sequence[str]) -> None:
    if headlines:
        say(f"{verb} {count(len(headlines), 'change')}:")
    for line in headlines[:_CHANGES_LISTED]:
        say(f"  {line}")
    if len(headlines) > _CHANGES_LISTED:
        say(f"  and {len(headlines) - _CHANGES_LISTED:,} more")
