"""A workbook that was imported before: what it has brought already, and which rows it added.

The file at hand may be a later save of it, or a second colleague's copy. So nothing that an earlier
import brought is taken back, and a value that it overwrites is kept in a conflict.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import blake2b

import orjson

from baseline_engine.algebra.retraction import partition
from baseline_engine.algebra.timeline import segments_of, steps_in
from baseline_engine.change import Change, Step, steps_of
from baseline_engine.codec import encode_operation
from baseline_engine.delta import delta
from baseline_engine.errors import InvalidOperation
from baseline_engine.operations.base import Operation, PlacedEdit
from baseline_engine.operations.edits import Delete, Insert, Write, unpacked
from baseline_engine.order import END
from baseline_engine.reading import read_column
from baseline_engine.schema import Formula, ListNode, derive_id
from baseline_engine.state import Place, State

from .flattening import leaves
from .likeness import Tokens, match_rows, tokens


class Earlier:
    """The imports of one workbook since it was exported, as edits of the exported state."""

    def __init__(self, base: State, since: Sequence[Change], nonce: str) -> None:
        self.source, self.is_partly_undone = _source(since, nonce)
        self.since = [_labelled(each) if each.source == self.source else each for each in since]
        self.imports = [each for each in self.since if each.source == self.source]
        self._base, self._state = base, base.fork()
        self._steps: list[Step] = []
        if self.imports:
            self._retract()

    def same_rows(
        self, operations: Sequence[Operation], state: State, made: Collection[str]
    ) -> dict[str, str]:
        """For each row ID that was `made` for these operations, any other that it should have."""
        had = _added(step.operation for step in self._steps)
        found: dict[str, str] = {}
        for place, rows in _added(operations).items():
            if place in had:
                found |= self._pairs(place, had[place], [r for r in rows if r in made], state)
        taken = set(found.values())
        return {row: derive_id(row, avoiding=taken, size=8) for row in taken if row in made} | found

    def continued(
        self, operations: Sequence[Operation], state: State
    ) -> tuple[list[Operation], list[int]]:
        """The operations that lead to `state`, going on from what earlier rows were left as.

        Each has a position that says what it does, so that rebasing matches those that came before.
        """
        had = _added(step.operation for step in self._steps)
        rows = {r for at, new in _added(operations).items() for r in {*new} & {*had.get(at, ())}}
        if not rows:
            return list(operations), fingerprints(operations)
        before = [step.operation for step in self._steps if _is_inside(step.operation, rows)]
        reached = self._base.fork()
        kept = [each for each in operations if not _is_inside(each, rows)]
        kept = [each for each in (*kept, *before) if _applies(each, reached)]
        later = list(one_by_one(delta(reached, state)))
        overwritten = {
            each.place for each in later if isinstance(each, Write) and each.value not in (None, "")
        }
        edits = [*kept, *later]
        positions = fingerprints(edits)
        # Without the earlier write in front of it, the later one meets it in a conflict.
        staying = [
            n
            for n, each in enumerate(edits)
            if n >= len(kept) or not (isinstance(each, Write) and each.place in overwritten)
        ]
        return [edits[n] for n in staying], [positions[n] for n in staying]

    def _retract(self) -> None:
        """Only a step that comes back just as it was made counts, which its position shows."""
        known = {step.origin.position for step in steps_of(self.imports)}
        segments = segments_of(self._base, steps_of(self.since))
        front = partition(self._base, segments, lambda s: s.origin.change == self.source).front
        steps = [Step(e, s.origin) for s in steps_in(front) for e in one_by_one([s.operation])]
        for step, position in zip(steps, fingerprints(s.operation for s in steps), strict=True):
            if position in known and _applies(step.operation, self._state):
                self._steps.append(step)

    def _pairs(self, place: Place, had: list[str], rows: list[str], state: State) -> dict[str, str]:
        """All rows are compared, since that shows which values are rare."""
        states = self._state, state
        orders = [list(each.order(*place)) for each in states]
        old, new = (
            _rows(each, states, place, order) for each, order in zip(states, orders, strict=True)
        )
        candidates, wanted = set(had), set(rows)
        equal: dict[Tokens, list[str]] = defaultdict(list)
        for row, cells in reversed(list(zip(orders[0], old, strict=True))):
            if row in candidates:
                equal[cells].append(row)
        found = {
            row: equal[cells].pop()
            for row, cells in zip(orders[1], new, strict=True)
            if row in wanted and equal.get(cells)
        }
        free = self._added_by_this_copy(candidates.difference(found.values()), state)
        for here, there in match_rows(old, new).items():
            row, was = orders[1][here], orders[0][there]
            if row in wanted and row not in found and was in free:
                found[row] = was
        return found

    def _added_by_this_copy(self, rows: Collection[str], state: State) -> set[str]:
        """Another's copy shows by having none of the other edits that came with such a row."""
        added: dict[str, list[str]] = defaultdict(list)
        shared: dict[str, list[bool]] = defaultdict(list)
        for edit, origin in self._steps:
            if isinstance(edit, Insert):
                added[origin.carrier] += (row for row in edit.rows if row in rows)
            elif isinstance(edit, Write) and self._base.shows(*edit.place):
                was = self._base.cell(*edit.place)
                is_edited = not state.shows(*edit.place) or state.cell(*edit.place) != was
                shared[origin.carrier].append(is_edited)
        return {row for name in added if any(shared.get(name, [True])) for row in added[name]}


def one_by_one(operations: Iterable[Operation]) -> Iterator[Operation]:
    """So that a later version of the workbook, with one row more, shares the others."""
    for operation in unpacked(operations):
        if isinstance(operation, Insert | Delete):
            yield from (replace(operation, rows=(row,)) for row in operation.rows)
        else:
            yield operation


def fingerprints(operations: Iterable[Operation]) -> list[int]:
    """Numbers that stand for what each does. One that is done again gets another."""
    found, seen = [], Counter[bytes]()
    for operation in operations:
        if isinstance(operation, Insert):  # the same row, though what follows it may have changed
            operation = replace(operation, before=END)
        text = orjson.dumps(encode_operation(operation))
        found.append(int.from_bytes(blake2b(text + b"+" * seen[text], digest_size=6).digest()))
        seen[text] += 1
    return found


def _source(since: Sequence[Change], nonce: str) -> tuple[str, bool]:
    """The name that its changes have, and whether some are undone. Once all are, it starts anew."""
    standing: list[Change] = []
    undone: set[str] = set()
    for change in reversed(since):
        if change.undoes and (change.source or change.id) not in undone:
            standing.append(change)
            undone.add(change.undoes)
    imports, undos = Counter(c.source for c in since), Counter(c.undoes for c in standing)
    source = f"workbook-{nonce}"
    while 0 < imports[source] <= undos[source]:
        source += "+"
    return source, undos[source] > 0


def _labelled(change: Change) -> Change:
    """A view shows an import's effect, and does not keep its positions."""
    if set(change.positions) != {-1}:
        return change
    operations = list(one_by_one(change.operations))
    known = {position for _, position in change.seen}
    positions = [each if each in known else -1 for each in fingerprints(operations)]
    return replace(change, operations=operations, positions=positions)


def _added(operations: Iterable[Operation]) -> dict[Place, list[str]]:
    found: dict[Place, list[str]] = {}
    for operation in operations:
        if isinstance(operation, Insert):
            found.setdefault(operation.place, []).extend(operation.rows)
    return found


def _is_inside(operation: Operation, rows: set[str]) -> bool:
    return isinstance(operation, PlacedEdit) and not rows.isdisjoint(operation.at)


def _applies(operation: Operation, state: State) -> bool:
    with suppress(InvalidOperation):
        operation.apply(state)
        return True
    return False


def _rows(state: State, both: Sequence[State], place: Place, rows: Sequence[str]) -> list[Tokens]:
    """The cells of the columns that both states have."""
    schema, addresses = both[0].schema, [(*place.rows, row) for row in rows]
    columns = [
        tokens(read_column(state, state.schema.nodes[node.id], addresses, False, computed=False))
        for _, node in leaves(schema, schema.expect(place.node, ListNode).element)
        if node.id in both[1].schema.nodes and not isinstance(node, Formula)
    ]
    return list(zip(*columns, strict=True)) if columns else [()] * len(rows)
