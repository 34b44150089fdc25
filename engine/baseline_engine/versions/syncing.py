"""Sync: transfers back and forth, until neither side has anything more to send."""

from collections.abc import Iterator
from itertools import cycle, islice
from typing import Final, NamedTuple

from .diffing import Diff
from .transfer import Choice, NewChange, Transfer, transfer

_MOST_LEGS: Final = 8


class Party(NamedTuple):
    label: str
    """What the other side's history is to call it."""
    new_change: NewChange


def between(diff: Diff, choice: Choice, source: Party, target: Party, *, wins: bool) -> Transfer:
    """One transfer from left to right. `wins` is whether the source does, in a conflict."""
    note = f"transferred from {source.label}"
    return transfer(diff, choice, target.new_change, note, target_wins=not wins)


def sync(diff: Diff, choice: Choice, left: Party, right: Party) -> Iterator[tuple[Party, Transfer]]:
    """Each transfer in turn, with its target. The left side wins any conflict."""
    legs = [(left, right), (right, left)]
    # Going forward loses less than going back, so the side with the older shape starts.
    if choice.schema is False and len(diff.left.reshapings()) > len(diff.right.reshapings()):
        diff, legs = diff.flipped(), legs[::-1]
    quiet = 0
    for source, target in islice(cycle(legs), _MOST_LEGS):
        done = between(diff, choice, source, target, wins=source is left)
        yield target, done
        # The way back can itself leave something to send: a conflict, or a join's echo.
        quiet = 0 if done.changes else quiet + 1
        if quiet == len(legs):
            return
        diff = done.diff.flipped()
