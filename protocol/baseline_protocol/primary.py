"""The server's end: the one path by which a submitted change gets its place in the log."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Sequence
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
from .index import EVERYTHING, Index
from .messages import Refusal, Submit
from .rules import UNRESTRICTED, Role, Rules
from .sifting import sift_into
from .tail import Entry, Tail, lines_of
from .trails import Trail, continued


class Receipt(NamedTuple):
    trail: Trail
    refusals: list[Refusal]


class Onward(Protocol):
    """Where changes go on to, if the log is a view's."""

    def objections(self, changes: Sequence[Change]) -> dict[str, BaselineError]:
        """Why some of these cannot go on, if they were the next to."""

    def accept(self) -> None:
        """Those that it was last asked about are staged."""


class Primary:
    """Stages changes at the end of the log. Its host stores them, then calls `commit`.

    Readers go by `head` and `state`, which never include what is only staged.
    """

    def __init__(self, tail: Tail) -> None:
        self.tail = tail
        self.head = tail.version(tail.length)
        self.state = tail.state(tail.length)
        self._index = Index()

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
        receipt = self._submit(submit, trail, known, rules, onward, is_quick=False)
        assert receipt
        return receipt

    def submit_untouched(
        self, chain: Sequence[Submit], trail: Trail | None, known: Collection[str], rules: Rules
    ) -> Receipt | None:
        """As `submit` for a connection's next submits together, in time that their size bounds.

        None, with nothing staged, unless each follows the last on one base, nothing is wrong with
        them, and nothing has to be rebased.
        """
        whole = chain[0]
        if len(chain) > 1:
            for previous, submit in pairwise(chain):
                if submit.base != whole.base or submit.after != previous.changes[-1]["id"]:
                    return None
            whole = Submit(whole.base, [c for each in chain for c in each.changes], whole.after)
        try:
            return self._submit(whole, trail, known, rules, None, is_quick=True)
        except BaselineError:  # taken one at a time, those before the faulty one still count
            return None

    def staged(self) -> list[Entry]:
        return self.tail.entries(self.head.length, self.tail.length)

    def commit(self, length: int | None = None) -> None:
        """What is staged has been stored, or as much as makes a log of this length."""
        previous, length = self.head.length, self.tail.length if length is None else length
        self.head, self.state = self.tail.version(length), self.tail.state(length)
        self.tail.trim(previous)

    def roll_back(self) -> None:
        self.tail.truncate(self.head.length)
        self._index.truncate(self.head.length)

    def _submit(
        self,
        submit: Submit,
        trail: Trail | None,
        known: Collection[str],
        rules: Rules,
        onward: Onward | None,
        *,
        is_quick: bool,
    ) -> Receipt | None:
        """If it `is_quick`, it gives None rather than rebase, replay or refuse anything."""
        tail, index, (base, digest) = self.tail, self._index, submit.base
        if base > self.head.length or tail.digest(base) != digest:
            raise Diverged("the version that these changes were made on is not in the log")

        # Bring the client's earlier changes to the base that it made these on.
        trail = continued(submit, trail)
        is_indexed = index.cover(tail, trail.base, may_replay=not is_quick)
        if trail.base < base:
            overlap = index.overlap_until(trail, base) if is_indexed else EVERYTHING
            if overlap and is_quick:
                return None
            trail = self._moved(trail, base, overlap)
            is_indexed = is_indexed or index.cover(tail, base, may_replay=True)

        # Rebase these over what they overlap.
        changes, refused = self._read(submit, trail, known, rules)
        footprints = index.footprints(changes) if is_indexed else None
        overlap = EVERYTHING if footprints is None else index.overlap(footprints, trail)
        if overlap and is_quick:
            return None
        kept, placed, state = self._placed(changes, trail, overlap, rules, onward, refused)
        if refused and is_quick:
            return None

        tail.extend(placed, lines_of(placed, kept), state)
        if footprints:
            index.extend(placed, {} if overlap else footprints)
        if onward:
            onward.accept()

        # One that the log has took effect, whatever is wrong with this sending of it.
        for change in tail.changes(base, tail.length) if refused else ():
            refused.pop(change.id, None)
        run, rebased = {} if overlap is EVERYTHING else dict(trail.changes), dict(trail.rebased)
        for change in kept:
            if change.id not in refused:
                run[change.id] = change
                if overlap and change.id not in trail.changes:
                    rebased[change.id] = footprints[change.id] if footprints else None
        return Receipt(
            Trail(base, run, rebased, submit.changes[-1]["id"], tail.length),
            [Refusal(name, error.code, str(error)) for name, error in refused.items()],
        )

    def _moved(self, trail: Trail, base: int, overlap: Container[str]) -> Trail:
        """The trail as it is on a later base, which may have some of its changes."""
        tail, run = self.tail, {} if overlap is EVERYTHING else dict(trail.changes)
        while run and self._index.places[first := next(iter(run))] <= base:
            del run[first]
        if overlap:
            branch = Branch(tail.state(trail.base), _among(trail.changes.values(), overlap))
            missed = _among(tail.changes(trail.base, base), overlap)
            branch.follow(missed, tail.state(base), are_all=overlap is EVERYTHING)
            branch.land()
            run |= {change.id: change for change in branch.changes}
        return Trail(base, run, {name: f for name, f in trail.rebased.items() if name in run})

    def _read(
        self, submit: Submit, trail: Trail, known: Collection[str], rules: Rules
    ) -> tuple[list[Change], dict[str, BaselineError]]:
        """The changes of a submit, and why some cannot even be tried."""
        changes: list[Change] = []
        ids, resent = set(), None
        refused: dict[str, BaselineError] = {}
        for data in submit.changes:
            if (name := data["id"]) in ids or name in trail.changes:
                raise ProtocolError("a change is submitted twice in one run of changes")
            ids.add(name)
            if name in known:
                resent = resent or {c.id for c in self.tail.changes(trail.base, self.tail.length)}
                if name not in resent:
                    refused[name] = Duplicate("the version that it was made on has it already")
                    continue
            try:
                changes.append(rules.signed(decode_change(data)))
            except MalformedData as error:
                refused[name] = error
        return changes, refused

    def _placed(
        self,
        run: Sequence[Change],
        trail: Trail,
        overlap: Container[str],
        rules: Rules,
        onward: Onward | None,
        refused: dict[str, BaselineError],
    ) -> tuple[list[Change], list[Change], State]:
        """Rebase what the rules allow of a run of changes, and judge the outcome as well.

        Gives those that are kept as they were made, those that the log lacks as they go at its end,
        and the state then. The others are added to `refused`.

        A change that the log has is only context for the rest, whichever token it first came on.
        Its sender may have made that context up, so it is the second look that guards the log.
        """
        tail, missed = self.tail, []
        if overlap:
            run = [*_among(trail.changes.values(), overlap), *run]
            missed = _among(tail.changes(trail.base, tail.length), overlap)
            start, end = tail.state(trail.base), tail.state(tail.length)
        context = {change.id for change in missed} if missed and rules.role is Role.EDIT else ()
        objections = _objections(rules, run, context)
        while True:
            # What overlaps nothing does at the log's end just what it did on its base.
            state = start.fork() if overlap else tail.draft()
            kept, state, causes = sift_into(state, run, objections, rules)
            placed, further = kept, {}
            if missed:
                branch = Branch(start, kept)
                branch.follow(missed, end, are_all=overlap is EVERYTHING)
                landing = branch.land()
                causes |= {change.id: cause for change, _, cause in landing.dropped}
                placed = list(branch.changes)
                state = landing.moves[-1].state if landing.moves else state
                further = _objections(rules, placed)
            if not (further := further or (onward.objections(placed) if onward else {})):
                break
            objections |= further
        refused |= causes
        if overlap and placed:
            placed = list(map(rules.disarmed, placed))
            if repairs := _name_repairs(end, state, placed[-1]):
                placed[-1], state = _extended(placed[-1], repairs), applied(state, repairs)
        return kept, placed, state


def _among(changes: Iterable[Change], ids: Container[str]) -> list[Change]:
    return [change for change in changes if change.id in ids]


def _objections(
    rules: Rules, changes: Iterable[Change], exempt: Collection[str] = ()
) -> dict[str, BaselineError]:
    if rules.role is Role.DESIGN:
        return {}
    causes = ((c.id, rules.objection(c.operations)) for c in changes if c.id not in exempt)
    return {name: cause for name, cause in causes if cause}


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
