import click

from baseline_engine.change import Change

from .. import options
from ..describing import replayed, statements
from ..documents import opened
from ..internals import history_of, unsent
from ..terminal import count, say


@click.command()
@click.argument("doc")
@options.limit("changes")
@click.option("--full", is_flag=True, help="Print every statement whole, so that it can be run.")
def command(doc: str, limit: int, full: bool) -> None:
    """Each has its ID, time, author and message, and its statements in the notation."""
    with opened(doc) as document:
        history, waiting = history_of(document), set(unsent(document))
        start = max(len(history) - limit, 0) if limit else 0
        entries = [
            (change, list(statements(before, change, full=full)))
            for before, change in replayed(history, start)
        ]
    for number, (change, lines) in enumerate(reversed(entries)):
        if number:
            say()
        _print_heading(change, change in waiting)
        for line in lines:
            say(f"    {line}")
    if start:
        say()
        say(f"({count(start, 'earlier change')}; --limit 0 shows all)")
    elif not entries:
        say("No changes.")


def _print_heading(change: Change, waiting: bool) -> None:
    time = f"{change.time.astimezone():%Y-%m-%d %H:%M:%S %z}"
    say(f"{change.id}  {time}  {change.author}{'  (not sent yet)' if waiting else ''}", bold=True)
    for line in change.message.splitlines():
        say(f"  {line}")
