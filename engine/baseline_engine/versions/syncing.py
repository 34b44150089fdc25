"""Sync: transfers back and forth, until neither side has anything more to send."""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

from ..algebra.timeline import Turn
from ..change import VIEW_CREATED
from ..errors import InvalidOperation
from .coincidences import made_by_both
from .diffing import Diff, have_met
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
    # Going forward loses less than going back, so the side with the older shape starts.
    if choice.schema is False and _distance(diff) > _distance(diff.flipped()):
        diff, legs = diff.flipped(), legs[::-1]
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


def _distance(diff: Diff) -> tuple[int, ...]:
    """How much can get lost on the left side's way back.

    Most of all that is a new link, which goes as plain values. Next is the row that an edit to a
    joined column was made in, and then the member that a link to a merged row is for.
    """
    shared = made_by_both(diff.left.segments, diff.right.segments)
    turns = [s for s in diff.left.segments if isinstance(s, Turn) and s.origin.key not in shared]
    gained, lost = set[str](), set[str]()
    for turn in turns:
        old, new = turn.before.schema.links.keys(), turn.after.schema.links.keys()
        gained, lost = (gained | (new - old - lost)) & new, (lost | (old - new - gained)) - new
    merges = sum(turn.reshaping.moves_rows and not turn.reshaping.is_lossless for turn in turns)
    return len(gained), len(lost), merges, len(turns)
