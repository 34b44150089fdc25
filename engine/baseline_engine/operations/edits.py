"""The edits: writing cells, and inserting, deleting and reordering rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import ClassVar, Self, TypeGuard, TypeVar

from ..atoms import Value, all_checked, is_text, same
from ..blocks import BULK, Cells, Siblings
from ..column import Rows
from ..conflicts import Conflict
from ..errors import InvalidOperation, brief
from ..order import END, Order
from ..schema import Atom, ListNode
from ..state import CONFLICTS, RESOLVED, State
from .base import Edit, Operation, PlacedEdit

_BULK = 8
_O = TypeVar("_O", bound=Operation)


@dataclass(slots=True)
class Write(PlacedEdit):
    verb: ClassVar[str] = "write"

    node: str
    at: Rows
    value: Value

    def __eq__(self, other: object) -> bool:
        """Unlike the generated one, it tells writing 1 from writing true."""
        return type(other) is Write and self.place == other.place and same(self.value, other.value)

    def apply(self, state: State) -> None:
        state.write(self.node, self.at, self.value)

    def inverse(self, before: State) -> list[Edit]:
        return [Write(self.node, self.at, before.cell(self.node, self.at))]

    def moved(self, node: str, at: Rows) -> Write:
        return Write(node, at, self.value)

    def link_keys(self) -> Iterable[str]:
        return [self.value] if self.value else []

    def rekeyed(self, new_key: Callable[[str], str | None]) -> list[PlacedEdit]:
        return [Write(self.node, self.at, self.value and new_key(self.value))]


@dataclass(slots=True)
class Fill(Edit):
    """Many writes as one: for each column, a value at each of `addresses`."""

    verb: ClassVar[str] = "fill"

    addresses: Sequence[Rows]
    columns: dict[str, list[Value]]

    def __eq__(self, other: object) -> bool:
        if type(other) is not Fill or self.addresses != other.addresses:
            return False
        return self.columns == other.columns and all(
            all(map(same, values, other.columns[node])) for node, values in self.columns.items()
        )

    def apply(self, state: State) -> None:
        if not self.addresses or not self.columns:
            raise InvalidOperation("a fill needs at least one row and one column")
        stored = {}
        for node, values in self.columns.items():
            kind = state.schema.expect(node, Atom).kind
            if len(values) != len(self.addresses):
                raise InvalidOperation("a fill needs one value for each row in each column")
            stored[node] = all_checked(kind, values)
        if len({state.schema.lists[node] for node in stored}) > 1:
            raise InvalidOperation("the columns of a fill must be in the same list")
        addresses = self.addresses
        state.require_all(next(iter(stored)), addresses)
        for node, values in stored.items():
            if isinstance(addresses, Siblings) and len(addresses) >= BULK:
                state.writable(node).add(Cells(addresses, values))
            else:
                state.writable(node).top.update(zip(addresses, values, strict=True))

    def inverse(self, before: State) -> list[Edit]:
        old = {
            n: before.column(n).get_many(self.addresses, before.initial(n)) for n in self.columns
        }
        return [Fill(self.addresses, old)]

    def writes(self, node: str) -> Iterator[Write]:
        for at, value in zip(self.addresses, self.columns[node], strict=True):
            yield Write(node, at, value)

    def singles(self) -> Iterator[Write]:
        return (write for node in self.columns for write in self.writes(node))

    def without(self, nodes: Iterable[str]) -> list[Edit]:
        dropped = set(nodes)
        rest = {node: values for node, values in self.columns.items() if node not in dropped}
        return [Fill(self.addresses, rest)] if rest else []


@dataclass(slots=True)
class RowEdit(PlacedEdit):
    """An edit of some rows of one list."""

    node: str
    at: Rows
    rows: tuple[str, ...]

    def moved(self, node: str, at: Rows) -> Self:
        return replace(self, node=node, at=at)

    def link_keys(self) -> Iterable[str]:
        return self.rows

    def rekeyed(self, new_key: Callable[[str], str | None]) -> list[PlacedEdit]:
        return self.only(dict.fromkeys(filter(None, map(new_key, self.rows))))

    def only(self, rows: Iterable[str]) -> list[PlacedEdit]:
        """This edit for just these rows: no edit, if there are none."""
        kept = tuple(rows)
        return [replace(self, rows=kept)] if kept else []

    def _order(self, state: State) -> Order:
        state.schema.expect(self.node, ListNode)
        state.require(self.node, self.at)
        if not self.rows or len(set(self.rows)) != len(self.rows):
            raise InvalidOperation("name at least one row, and each row once")
        return state.order(self.node, self.at)

    def _require_rows(self, state: State) -> None:
        order = self._order(state)
        for row in self.rows:
            if not order.knows(row):
                raise InvalidOperation(f"no row {brief(row)}")


@dataclass(slots=True)
class Placement(RowEdit):
    """Puts rows, in the order given, in front of the row `before` or at the END."""

    before: str = END

    def rekeyed(self, new_key: Callable[[str], str | None]) -> list[PlacedEdit]:
        anchor = self.before and new_key(self.before)
        is_apart = anchor and anchor not in map(new_key, self.rows)
        anchored = replace(self, before=anchor if anchor and is_apart else END)
        return RowEdit.rekeyed(anchored, new_key)

    def _require_anchor(self, order: Order) -> None:
        if self.before != END and not order.knows(self.before):
            raise InvalidOperation(f"no row {brief(self.before)}")
        if self.before in self.rows:
            raise InvalidOperation("a row cannot go before itself")

    def _put_back(self, before: State, rows: Sequence[str]) -> list[Edit]:
        scratch = before.fork().writable_order(self.node, self.at)
        undo: list[Edit] = []
        for row in rows:
            undo.append(Reorder(self.node, self.at, (row,), scratch.after(row)))
            scratch.move(row, self.before)
        return undo[::-1]


@dataclass(slots=True)
class Insert(Placement):
    """Adds blank rows. The ID of a tombstone brings that row back."""

    verb: ClassVar[str] = "insert"

    def apply(self, state: State) -> None:
        if len(self.rows) == 1 and state.add_row(self.node, self.at, self.rows[0], self.before):
            return
        order = self._order(state)
        if (
            set(map(type, self.rows)) != {str}
            or not all(self.rows)
            or not is_text("".join(self.rows))
        ):
            row = next(row for row in self.rows if not row or not is_text(row))
            raise InvalidOperation(f"{brief(row)} cannot be the ID of a row")
        self._require_anchor(order)
        known = order.known(self.rows)
        for row in known:
            if order.shows(row):
                raise InvalidOperation(f"there is already a row {brief(row)}")
        order = state.writable_order(self.node, self.at)
        if not known:
            order.insert(self.rows, self.before)
            return
        for revived, rows in groupby(self.rows, known.__contains__):
            if not revived:
                order.insert(list(rows), self.before)
                continue
            for row in rows:
                order.move(row, self.before)
                order.set_alive(row, True)

    def inverse(self, before: State) -> list[Edit]:
        revived = list(filter(before.order(self.node, self.at).knows, self.rows))
        return [Delete(self.node, self.at, self.rows), *self._put_back(before, revived)]


@dataclass(slots=True)
class Reorder(Placement):
    verb: ClassVar[str] = "reorder"

    def apply(self, state: State) -> None:
        self._require_rows(state)
        self._require_anchor(state.order(self.node, self.at))
        state.writable_order(self.node, self.at).move_all(self.rows, self.before)

    def inverse(self, before: State) -> list[Edit]:
        return self._put_back(before, self.rows)


@dataclass(slots=True)
class Liveness(RowEdit):
    alive: ClassVar[bool]

    part_of: str = field(default="", compare=False)
    """The merged row that they go into or come out of, if any. It only matters to a merge."""

    def apply(self, state: State) -> None:
        if len(self.rows) == 1 and state.mark_row(self.node, self.at, self.rows[0], self.alive):
            return
        self._require_rows(state)
        order = state.writable_order(self.node, self.at)
        for row in self.rows:
            order.set_alive(row, self.alive)

    def inverse(self, before: State) -> list[Edit]:
        order = before.order(self.node, self.at)
        changed = [row for row in self.rows if order.shows(row) != self.alive]
        return [*set_alive(self.node, self.at, changed, not self.alive)]


@dataclass(slots=True)
class Delete(Liveness):
    verb: ClassVar[str] = "delete"
    alive: ClassVar[bool] = False


@dataclass(slots=True)
class Restore(Liveness):
    """Brings deleted rows back where they were, with their cells."""

    verb: ClassVar[str] = "restore"
    alive: ClassVar[bool] = True


class Remark(Edit):
    """An edit that leaves the data alone. It passes through everything."""

    __slots__ = ()


@dataclass(slots=True)
class Noop(Remark):
    """Stands for an undo that had nothing to restore, and must still cancel what it undoes."""

    verb: ClassVar[str] = "noop"

    def apply(self, state: State) -> None:
        pass

    def inverse(self, before: State) -> list[Edit]:
        return []


@dataclass(slots=True)
class Flag(Remark):
    """Records a conflict, unless it is on record already."""

    verb: ClassVar[str] = "flag"

    conflict: Conflict

    def apply(self, state: State) -> None:
        if state.column(CONFLICTS).get((self.conflict.id,)) is None:
            state.writable(CONFLICTS).top[(self.conflict.id,)] = self.conflict

    def inverse(self, before: State) -> list[Edit]:
        return []  # the conflict may hold the only copy of a value, so it stays open


@dataclass(slots=True)
class Resolve(Remark):
    """Closes a conflict, or opens it again."""

    verb: ClassVar[str] = "resolve"

    conflict: str
    closed: bool

    def apply(self, state: State) -> None:
        state.writable(RESOLVED).top[(self.conflict,)] = self.closed

    def inverse(self, before: State) -> list[Edit]:
        return [Resolve(self.conflict, before.column(RESOLVED).get((self.conflict,), False))]


def is_mark(edit: Operation) -> TypeGuard[Delete]:
    """Whether it says which merged row its rows are in, and so matters even if they are hidden."""
    return isinstance(edit, Delete) and bool(edit.part_of)


def set_alive(node: str, at: Rows, rows: Iterable[str], alive: bool) -> list[PlacedEdit]:
    return (Restore if alive else Delete)(node, at, ()).only(rows)


def unpacked(operations: Iterable[Operation]) -> Iterator[Operation]:
    """The same operations, with each fill as its single writes."""
    for operation in operations:
        yield from operation.singles() if isinstance(operation, Fill) else [operation]


def packed(edits: Iterable[_O]) -> list[_O | Fill]:
    """The same edits, with each long run of writes to one column as a fill."""
    result: list[_O | Fill] = []
    for node, group in groupby(edits, lambda edit: isinstance(edit, Write) and edit.node):
        run: list[_O | Fill] = list(group)
        if isinstance(node, str) and len(run) >= _BULK:
            writes = [edit for edit in run if isinstance(edit, Write)]
            run = [Fill([write.at for write in writes], {node: [write.value for write in writes]})]
        result += run
    return result
