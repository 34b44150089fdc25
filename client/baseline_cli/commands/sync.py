from collections.abc import Sequence
from pathlib import Path

import click

from baseline import Unreachable

from ..describing import headline, print_conflicts, replayed
from ..documents import conflicts_since, connected, is_url, opened
from ..failures import Failure
from ..internals import history_of, unsent
from ..terminal import count, say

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
        url, outgoing, earlier = document.primary, set(unsent(document)), document.conflicts
        settled = len(history_of(document)) - len(outgoing)
    if url is None:
        raise Failure(f"{file} is not a replica of anything", hint="'baseline clone' makes one")

    sent: list[str] = []
    received: list[str] = []
    try:
        with connected(url, Path(file)) as replica:
            history, conflicts = history_of(replica), conflicts_since(replica, earlier)
            for before, change in replayed(history, min(settled, len(history))):
                (sent if change in outgoing else received).append(headline(before, change))
    except Unreachable as error:
        hint = f"nothing is lost: {file} keeps its changes until a sync succeeds"
        raise Failure(error.message, hint=hint) from error

    _print_changes("Sent", sent)
    _print_changes("Received", received)
    if conflicts:
        say(f"{count(len(conflicts), 'new conflict')}:")
        say()
        print_conflicts(conflicts)
    if refused := sum(conflict.kind == "refused" for conflict in conflicts):
        hint = f"{file} keeps what was refused; see 'baseline conflicts'"
        raise Failure(f"the server refused {count(refused, 'change')}", hint=hint)
    say(f"{file} is up to date with {url}")


def _print_changes(verb: str, headlines: Sequence[str]) -> None:
    if headlines:
        say(f"{verb} {count(len(headlines), 'change')}:")
    for line in headlines[:_CHANGES_LISTED]:
        say(f"  {line}")
    if len(headlines) > _CHANGES_LISTED:
        say(f"  and {len(headlines) - _CHANGES_LISTED:,} more")
