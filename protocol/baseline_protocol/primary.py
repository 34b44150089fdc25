"""The server's end: the one path by which a submitted change gets its place in the log."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, Protocol

from baseline_engine.algebra.clashes import name_repairs
from baseline_engine.change import Change, Origin, applied
from baseline_engine.codec import decode_change
from baseline_engine.errors import BaselineError, MalformedData
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Flag
from baseline_engine.state import State

from .branch import Branch
from .errors import Diverged, Duplicate, ProtocolError
from .messages import Refusal, Submit, Version
from .rules import UNRESTRICTED, Role, Rules
from .sifting import sift
from .tail import Entry, Tail, lines_of
from .trails import Trail, continued, places_of
from .writes import WriteStager


class Receipt(NamedTuple):
    trail: Trail
    refusals: list[Refusal]


class Onward(Protocol):
    """Where changes go on to, if the log is a view's."""

    def objections(self, changes: Sequence[Change]) -> dict[str, BaselineError]:
        """Why some of these cannot go on, if they were the next to."""

    def accept(self) -> None:
        """Those that it was last asked about are staged."""


class _Placement(NamedTuple):
    kept: list[Change]
    """As they were made."""
    placed: list[Change]
    """Those that the log lacks, as they go at its end."""
    state: State
    refused: dict[str, BaselineError]


class Primary:
    """Stages changes at the end of the log. Its host stores them, then calls `commit`.

    Readers go by `head` and `state`, which never include what is only staged.
    """

    def __init__(self, tail: Tail) -> None:
        self.tail = tail
        self.head = tail.version(tail.length)
        self.state = tail.state(tail.length)
        self._writes = WriteStager()

    def reach(self, submit: Submit, trail: Trail | None) -> int:
        """How far back the tail must go for this submit."""
        base = submit.base.length
        is_continued = trail and submit.after is not None and trail.base <= base < trail.stop
        return trail.base if trail and is_continued else base

    def submit(
        self,
        submit: Submit,
        trail: Trail | None,
        known: Collection[str],
        rules: Rules = UNRESTRICTED,
        onward: Onward | None = None,
    ) -> Receipt:
        """Stage what is new and acceptable in a submit. If this raises, nothing was staged.

        `trail` is from the connection's previous receipt. `known` must hold those of the submit's
        IDs that are in the stored log.
        """
        tail, base = self.tail, submit.base.length
        if not self._has(submit.base):
            raise Diverged("the version that these changes were made on is not in the log")
        trail = continued(submit, trail)
        if not onward and (
            passed := self._writes.stage(tail, submit, trail, known, rules, may_collide=True)
        ):
            return Receipt(passed, [])
        earlier = self._earlier(trail, base) if trail else []
        missed = tail.changes(base, tail.length)
        changes, refused = _read(submit, earlier, known, missed)

        run = [*earlier, *map(rules.signed, changes)]
        kept, placed, state, objections = self._placed(base, run, missed, rules, onward)
        refused |= objections
        if placed and (repairs := _name_repairs(tail.state(tail.length), state, placed[-1])):
            placed, state = [*placed[:-1], _extended(placed[-1], repairs)], applied(state, repairs)
        tail.extend(placed, lines_of(placed, kept), state)
        if onward:
            onward.accept()

        # One that the log has took effect, whatever is wrong with this sending of it.
        for change in (*earlier, *missed) if refused else ():
            refused.pop(change.id, None)
        accepted = [change for change in kept if change.id not in refused]
        places = places_of(accepted, [*missed, *placed], base)
        return Receipt(
            Trail(base, accepted, submit.changes[-1]["id"], tail.length, places),
            [Refusal(change, error.code, str(error)) for change, error in refused.items()],
        )

    def submit_untouched(
        self, chain: Sequence[Submit], trail: Trail | None, known: Collection[str], rules: Rules
    ) -> Receipt | None:
        """As `submit` for each of a connection's next submits, at little more than the cost of one.

        None, with nothing staged, unless each follows the last on one base and none needs rebasing.
        """
        first = chain[0]
        for previous, submit in pairwise(chain):
            if submit.base != first.base or submit.after != previous.changes[-1]["id"]:
                return None
        if not self._has(first.base):
            return None
        try:
            trail = continued(first, trail)
        except ProtocolError:
            return None
        whole = Submit(first.base, [change for submit in chain for change in submit.changes])
        passed = self._writes.stage(self.tail, whole, trail, known, rules, may_collide=False)
        return passed and Receipt(passed, [])

    def staged(self) -> list[Entry]:
        return self.tail.entries(self.head.length, self.tail.length)

    def commit(self, length: int | None = None) -> None:
        """What is staged has been stored, or as much as makes a log of this length."""
        previous, length = self.head.length, self.tail.length if length is None else length
        self.head, self.state = self.tail.version(length), self.tail.state(length)
        self.tail.trim(previous)

    def roll_back(self) -> None:
        self.tail.truncate(self.head.length)

    def _has(self, version: Version) -> bool:
        length = version.length
        return length <= self.head.length and self.tail.digest(length) == version.digest

    def _placed(
        self,
        base: int,
        run: Sequence[Change],
        missed: Sequence[Change],
        rules: Rules,
        onward: Onward | None,
    ) -> _Placement:
        """Rebase what the rules allow of a run of changes, and judge the outcome as well.

        A change that the log has is only context for the rest, whichever token it first came on.
        Its sender may have made that context up, so it is the second look that guards the log.
        """
        start, end = self.tail.state(base), self.tail.state(self.tail.length)
        context = {change.id for change in missed} if rules.role is Role.EDIT else ()
        objections = _objections(rules, (change for change in run if change.id not in context))
        while True:
            kept, state, refused = sift(start, run, objections, rules)
            placed = kept
            if missed:
                branch = Branch(start, kept)
                branch.follow(missed, end)
                landing = branch.land()
                refused |= {change.id: cause for change, _, cause in landing.dropped}
                placed = list(branch.changes)
                state = landing.moves[-1].state if landing.moves else state
            further = _objections(rules, placed) if missed else {}
            if not (further := further or (onward.objections(placed) if onward else {})):
                return _Placement(kept, list(map(rules.disarmed, placed)), state, refused)
            objections |= further

    def _earlier(self, trail: Trail, base: int) -> list[Change]:
        """The client's earlier changes that lie between a submit's base and its own."""
        branch = Branch(self.tail.state(trail.base), trail.changes)
        branch.follow(self.tail.changes(trail.base, base), self.tail.state(base))
        branch.land()
        return list(branch.changes)


def _read(
    submit: Submit, earlier: Sequence[Change], known: Collection[str], missed: Sequence[Change]
) -> tuple[list[Change], dict[str, BaselineError]]:
    """The changes of a submit, and why some cannot even be tried."""
    ids = [*(change.id for change in earlier), *(data["id"] for data in submit.changes)]
    if len(set(ids)) < len(ids):
        raise ProtocolError("a change is submitted twice in one run of changes")
    resent = {change.id for change in missed} if known else ()
    changes: list[Change] = []
    refused: dict[str, BaselineError] = {}
    for data in submit.changes:
        if data["id"] in known and data["id"] not in resent:
            refused[data["id"]] = Duplicate("the version that it was made on has it already")
            continue
        try:
            changes.append(decode_change(data))
        except MalformedData as error:
            refused[data["id"]] = error
    return changes, refused


def _objections(rules: Rules, changes: Iterable[Change]) -> dict[str, BaselineError]:
    return {each.id: cause for each in changes if (cause := rules.objection(each.operations))}


def _name_repairs(before: State, after: State, last: Change) -> list[Operation]:
    """What makes the names in each record distinct again.

    Equal names cannot be refused: a rebase mends them in its last change, which may come later.
    """
    if after.schema is before.schema:
        return []
    winner, loser = Origin("", 0), Origin(last.id, 0, last.author)
    repairs = name_repairs(after, before, winner, loser)
    return [operation for rename, conflict in repairs for operation in (rename, Flag(conflict))]


def _extended(change: Change, added: Sequence[Operation]) -> Change:
    positions = [*(change.positions or range(len(change.operations))), *(-1 for _ in added)]
    return replace(change, operations=[*change.operations, *added], positions=positions)
