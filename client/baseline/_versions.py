"""Version control between any two documents: diff, transfer and sync."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from baseline_engine.atoms import detached
from baseline_engine.change import Change
from baseline_engine.collecting import no_collections
from baseline_engine.conflicts import Conflict
from baseline_engine.errors import InvalidOperation, brief
from baseline_engine.notation.paths import format_path, resolve
from baseline_engine.state import Place
from baseline_engine.versions import diffing, syncing
from baseline_engine.versions.describing import Difference, differences, transferred
from baseline_engine.versions.locating import Locator
from baseline_engine.versions.transfer import Choice, Transfer

from ._choices import Chosen, planned
from ._document import Document
from ._news import holding_news

Only = Literal["data", "schema"] | None
_ROWS_SAMPLED = 100


class Diff:
    """How two documents differed when it was made. It is false if they did not."""

    def __init__(self, diff: diffing.Diff) -> None:
        self._diff = diff
        self._sides = differences(diff)

    @property
    def left(self) -> list[Difference]:
        """What the first document has and the second lacks."""
        return self._sides[0]

    @property
    def right(self) -> list[Difference]:
        """What the second has and the first lacks, with places named as the first names them."""
        return self._sides[1]

    def locate(self, path: str) -> list[str]:
        """The paths in the second document that correspond to a place or column in the first."""
        mine, theirs = self._diff.left.state, self._diff.right.state
        target = resolve(mine, path)
        if None not in target.rows:
            return [format_path(theirs, *place) for place in self._locator.across(target.place)]
        node = target.node.id
        places = (Place(node, at) for at in mine.addresses(node)[:_ROWS_SAMPLED])
        nodes = [there.node for place in places for there in self._locator.across(place)]
        nodes = nodes or [node] * (node in theirs.schema.nodes)
        return [format_path(theirs, node) for node in dict.fromkeys(nodes)]

    def __bool__(self) -> bool:
        return bool(self.left or self.right)

    def __repr__(self) -> str:
        return f"<Diff: {len(self.left)} left, {len(self.right)} right>"

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._diff)


@dataclass(frozen=True, slots=True)
class Skipped:
    """An operation that could not cross, and the one that it has no meaning without."""

    statement: str
    needs: str
    change: str
    author: str

    def __str__(self) -> str:
        return f"{brief(self.statement, 120)} depends on {brief(self.needs, 120)}"


class Outcome:
    """What a transfer or a sync did or, in a dry run, would do."""

    def __init__(
        self, before: diffing.Diff, sent: Sequence[Transfer], received: Sequence[Transfer] = ()
    ) -> None:
        self._before, self._sent, self._received = before, sent, received
        self.conflicts: list[Conflict] = [
            replace(conflict, kept=detached(conflict.kept))
            if isinstance(conflict.kept, dict | list)
            else conflict
            for done in (*sent, *received)
            for conflict in done.conflicts
        ]
        self.skipped = [
            Skipped(statement, needs, origin.change, origin.author)
            for done in (*sent[-1:], *received[-1:])
            for origin, statement, needs in done.skipped
        ]

    @cached_property
    def sent(self) -> list[Difference]:
        """What happened to the second document."""
        return transferred((done.post for done in self._sent), self._before)

    @cached_property
    def received(self) -> list[Difference]:
        """What happened to the first document, which is nothing in a transfer."""
        return transferred((done.post for done in self._received), self._before)

    def __repr__(self) -> str:
        return f"<Outcome: {len(self.conflicts)} conflicts, {len(self.skipped)} skipped>"


def diff(a: Document, b: Document) -> Diff:
    """The differences between two documents, found from their histories alone."""
    with _both(a, b):
        return Diff(_diff(a, b))


def transfer(
    a: Document,
    b: Document,
    changes: Chosen | None = None,
    *,
    dependencies: bool = False,
    only: Only = None,
    dry_run: bool = False,
) -> Outcome:
    """Bring `a`'s differences into `b`, where they win any conflict. `a` is not changed.

    With `changes`, just those, or DependencyError if they need others and `dependencies` is off.
    A `Difference` among them brings all that it shows, whichever changes that took.
    """
    with _both(a, b):
        choice = Choice(None, _sort(only), dependencies)
        target = b._twin() if dry_run else b
        _require_apart(target, a)
        with target._writing() as added:
            found, parties = _diff(a, target), (_party(a), _party(target))
            done = planned(
                a, found, changes, choice, lambda c: syncing.between(found, c, *parties, wins=True)
            )
            _take(done, target, added)
        return Outcome(found, [done])


def sync(a: Document, b: Document, *, only: Only = None, dry_run: bool = False) -> Outcome:
    """Transfer both ways. `a` wins any conflict."""
    with _both(a, b):
        choice = Choice(schema=_sort(only))
        if a is b or dry_run:
            a, b = a._twin(), b._twin()
        _require_apart(a, b)
        _require_apart(b, a)
        if (
            a._journal.file
            and b._journal.file
            and a._journal.file.path.samefile(b._journal.file.path)
        ):
            return transfer(a, b, dry_run=True)
        sent, received, first = list[Transfer](), list[Transfer](), _party(a)
        with a._writing() as added_to_a, b._writing() as added_to_b:
            found = _diff(a, b)
            for target, done in syncing.sync(found, choice, first, _party(b)):
                if target is first:
                    received.append(done)
                    _take(done, a, added_to_a)
                else:
                    sent.append(done)
                    _take(done, b, added_to_b)
        return Outcome(found, sent, received)


@contextmanager
def _both(a: Document, b: Document) -> Iterator[None]:
    for document in (a, b):
        if not isinstance(document, Document):
            raise InvalidOperation(f"{brief(document)} is not a document", hint="open it first")
    first, second = sorted((a, b), key=id)  # one order for all threads, so none deadlocks
    with first._lock, second._lock, holding_news(), no_collections():
        for document in (a, b):
            document._require_no_group("compare")
            document.refresh()
        yield


def _require_apart(view: Document, source: Document) -> None:
    if view._shows(source):
        raise InvalidOperation("a view is always up to date with its source, and needs no transfer")


def _diff(a: Document, b: Document) -> diffing.Diff:
    return diffing.diff(a._whole_history(), b._whole_history())


def _party(document: Document) -> syncing.Party:
    return syncing.Party(document._label(), document._new_change)


def _take(done: Transfer, target: Document, added: list[Change]) -> None:
    if done.changes:
        operations = [operation for change in done.changes for operation in change.operations]
        target._advance(operations, done.diff.right.state.fork())
        added += done.changes


def _sort(only: Only) -> bool | None:
    if only not in (None, "data", "schema"):
        raise InvalidOperation(f'only is "data" or "schema", not {brief(only)}')
    return None if only is None else only == "schema"
