"""Rebasing changes over log entries when the log already has some of them, perhaps rewritten.

In each function the changes and the entries are two lists that both apply to `start`.
"""

from collections.abc import Sequence
from dataclasses import replace

from baseline_engine.algebra.topping import invert_all, top_up
from baseline_engine.change import Change, applied
from baseline_engine.operations.base import Operation
from baseline_engine.schema import same_shape
from baseline_engine.state import State
from baseline_engine.versions.rebasing import Rebased, rebase

from .sifting import operations_of, sift


def acknowledged(
    start: State, local: Sequence[Change], missed: Sequence[Change], logged: Sequence[Change]
) -> list[Change]:
    """What leads from the state after `local` to the log's, which has `missed` and then `logged`.

    `logged` is the log's form of `local`. Where that is not what rebasing gives, the log is right.
    """
    expected, rest = local, list[Change]()
    if missed:
        rebased = rebase(start, local, missed)
        expected, rest = rebased.pending, rebased.committed
    if not alike(expected, logged):
        before = applied(start, operations_of(missed))
        correction = _correction(before, operations_of(expected), operations_of(logged))
        last = logged[-1]
        rest.append(Change(last.id, last.author, last.millis, "", correction))
    return rest


def woven(
    start: State, changes: Sequence[Change], entries: Sequence[Change], end: State | None = None
) -> Rebased:
    """As `rebase`, but a change that is among the entries is left out of both results.

    After a restore, thousands of each kind can alternate. Halving keeps that from costing their
    square.
    """
    ids = {change.id for change in changes}
    shared = [index for index, entry in enumerate(entries) if entry.id in ids]
    if not shared:
        return _plainly(start, changes, entries, end)
    first = shared[0]
    if len(changes) == 1:
        rest = acknowledged(start, changes, entries[:first], [entries[first]])
        return Rebased([], [*rest, *entries[first + 1 :]], applied(start, operations_of(entries)))
    if first:
        middle = applied(start, operations_of(entries[:first]))
        early = rebase(start, changes, entries[:first], middle)
        late = woven(middle, early.pending, entries[first:])
        return Rebased(late.pending, early.committed + late.committed, late.state)

    front, back = changes[: len(changes) // 2], changes[len(changes) // 2 :]
    ids = {change.id for change in front}
    cut = max((index + 1 for index in shared if entries[index].id in ids), default=0)
    middle = applied(start, operations_of(entries[:cut]))
    early = woven(start, front, entries[:cut], middle)
    late = _onward(middle, early.pending, entries[cut:])
    last = woven(applied(start, operations_of(front)), back, early.committed + late.committed)
    return Rebased(late.pending + last.pending, last.committed, last.state)


def alike(ours: Sequence[Change], theirs: Sequence[Change]) -> bool:
    return len(ours) == len(theirs) and all(
        a is b or (a.id == b.id and list(a.operations) == list(b.operations))
        for a, b in zip(ours, theirs, strict=True)
    )


def _plainly(
    start: State, changes: Sequence[Change], entries: Sequence[Change], end: State | None = None
) -> Rebased:
    if changes and entries:
        return rebase(start, changes, entries, end)
    return Rebased([*changes], [*entries], applied(start, operations_of([*changes, *entries])))


def _onward(start: State, changes: Sequence[Change], entries: Sequence[Change]) -> Rebased:
    """Rebase changes that have been through a correction, and may need a tombstone that it left.

    One that does is passed on as it is, for the caller's last check to set aside.
    """
    result = _plainly(start, sift(start, changes).kept, entries)
    rebased = {change.id: change for change in result.pending}
    return replace(result, pending=[rebased.get(change.id, change) for change in changes])


def _correction(
    before: State, expected: Sequence[Operation], actual: Sequence[Operation]
) -> list[Operation]:
    """What leads from the state after `expected` to the state after `actual`."""
    pairs = enumerate(zip(expected, actual, strict=False))
    shared = next((n for n, (a, b) in pairs if a != b), min(len(expected), len(actual)))
    before, expected, actual = applied(before, actual[:shared]), expected[shared:], actual[shared:]
    old, new = applied(before, expected), applied(before, actual)
    if same_shape(old.schema.root, new.schema.root):
        return top_up(old, new)
    return [*invert_all(expected, before), *actual]
