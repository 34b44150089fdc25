import click

from baseline_engine.change import Change
from baseline_engine.operations.edits import Flag
from baseline_engine.state import State
from baseline_engine.versions.withdrawals import closes_transfer

from .. import options
from ..describing import alterations, replayed, statements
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
            (change, [*statements(before, change, full=full), *_remarks(before, change)])
            for before, change in replayed(history, start)
        ]
    for number, (change, lines) in enumerate(reversed(entries)):
        if number:
            say()
        _print_heading(change, change in waiting)
        for line in lines:
            say(f"    {line}")
        if not (lines or change.message):
            say("    # no effect")
    if start:
        say()
        say(f"({count(start, 'earlier change')}; --limit 0 shows all)")
    elif not entries:
        say("No changes.")


def _remarks(before: State, change: Change) -> list[str]:
    """As comments, so that the statements can still be run."""
    if closes_transfer(change):
        return ["# undo this note to take the whole transfer back"]
    return [f"# {text}" for text in alterations(before, change)]


def _print_heading(change: Change, waiting: bool) -> None:
    time = f"{change.time.astimezone():%Y-%m-%d %H:%M:%S %z}"
    source = f"  (transferred{_first_id(change)})" if change.source else ""
    unconfirmed = "  (not sent yet)" if waiting else ""
    say(f"{change.id}  {time}  {change.author}{source}{unconfirmed}", bold=True)
    for line in change.message.splitlines():
        say(f"  {line}")


def _first_id(change: Change) -> str:
    """A conflict crosses by itself, and was no change where it came from."""
    is_conflict = any(
        isinstance(op, Flag) and op.conflict.id == change.source for op in change.operations
    )
    return "" if is_conflict else f"; first made as {change.source}"
