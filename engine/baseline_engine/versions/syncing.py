"""Sync: transfers back and forth, until neither side has anything more to send."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

from ..change import VIEW_CREATED
from ..errors import InvalidOperation
from .diffing import Diff, have_met
from .precedence import nearer_on_the_right
from .transfer import Choice, NewChange, Transfer, transfer
from .withdrawals import NOTE


class Party(NamedTuple):
    label: str
    """What the other side's history is to call it."""
    new_change: NewChange


def between(
    diff: Diff,
    choice: Choice,
    source: Party,
    target: Party,
    *,
    wins: bool,
    is_answered: bool = False,
) -> Transfer:
    """One transfer from left to right. `wins` is whether the source does, in a conflict."""
    note, new_change = NOTE + source.label, target.new_change
    done = transfer(diff, choice, new_change, note, target_wins=not wins, is_answered=is_answered)
    if any(conflict.kind == "schema" for conflict in done.conflicts):
        _require_no_stray_view(diff)
    return done


def _require_no_stray_view(diff: Diff) -> None:
    """A view's history starts afresh, so its tables would replace its source's, hidden data too."""
    histories = diff.left.history, diff.right.history
    firsts = (history.changes(0, 1)[0] for history in histories if len(history))
    if any(first.message == VIEW_CREATED for first in firsts) and not have_met(*histories):
        raise InvalidOperation(
            "a view shares no history with its source, so one's tables would replace the other's",
            hint="edits to a view reach its source anyway; sync a copy of a view with that view",
        )


def sync(diff: Diff, choice: Choice, left: Party, right: Party) -> Iterator[tuple[Party, Transfer]]:
    """Each transfer in turn, with its target. The left side wins any conflict."""
    legs = [(left, right), (right, left)]
    if choice.schema is False and (nodes := nearer_on_the_right(diff)):
        done = between(diff.flipped(), replace(choice, within=nodes), right, left, wins=False)
        yield left, done
        diff = done.diff.flipped()
    quiet = 0
    for source, target in cycle(legs):
        done = between(
            diff, choice, source, target, wins=source is left, is_answered=choice == Choice()
        )
        yield target, done
        # The way back can itself leave something to send: a conflict, or a join's echo.
        quiet = 0 if done.changes else quiet + 1
        if quiet == len(legs):
            return
        diff = done.diff.flipped()
