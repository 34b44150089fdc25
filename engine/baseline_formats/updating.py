"""The operations that turn what a document has into what a newer file has, keeping its IDs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import accumulate, groupby, pairwise

from baseline_engine.atoms import INITIAL, Value, converted, same
from baseline_engine.blocks import Rows
from baseline_engine.delta import moves
from baseline_engine.errors import InvalidOperation
from baseline_engine.notation.paths import format_path
from baseline_engine.notation.scanner import quoted
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Delete, Insert, Reorder, Restore, Write
from baseline_engine.operations.fields import DeleteField, Rename, ReorderField
from baseline_engine.operations.types import Convert
from baseline_engine.order import END
from baseline_engine.reading import read_column
from baseline_engine.schema import Atom, Formula, ListNode, Node, Record, noun
from baseline_engine.state import Place, State
from baseline_engine.values import assign

from .adding import scripted
from .data import Data, Lists, Records, Values, plain, type_text
from .errors import FormatError
from .likeness import Columns, Pairs, Tokens, match_columns, match_rows, tokens
from .options import Options
from .shapes import data_of

RowIds = Callable[[Sequence[Value]], list[str]]
"""Makes an ID for each of these new rows."""


class Update:
    """Applies the operations to a fork as it finds them, so each is made on the last one's state.

    With `is_strict`, a cell that does not fit its column is an error. Otherwise the column changes.
    """

    def __init__(self, state: State, options: Options, row_ids: RowIds, *, is_strict: bool) -> None:
        self.state = state.fork()
        self.operations: list[Operation] = []
        self.notes: list[str] = []
        self._before, self._options = state.fork(), options
        self._row_ids, self._is_strict = row_ids, is_strict
        self._unused = {*options.matches, *((name, name) for name in options.keep)}
        self._later: list[Callable[[], None]] = []

    def value(
        self, node: Node, data: Data, addresses: Sequence[Rows], *, is_partial: bool = False
    ) -> None:
        """Give the node these values. If `is_partial`, fields that they lack are left alone."""
        if isinstance(node, Formula):
            return
        if node.id in self.state.schema.links:
            self._later.append(
                lambda: self._links(node, data, addresses)
            )  # their rows may be to come
        elif isinstance(node, Atom):
            self._cells(node, data, addresses)
        elif isinstance(data := self._unpacked(node, data), Records) and isinstance(node, Record):
            self._record(node, data, addresses, is_partial)
        elif isinstance(data, Lists) and isinstance(node, ListNode):
            self._lists(node, data, addresses)
        else:
            raise FormatError(
                f"{self._path(node)} is {noun(node)} in the document, and not in the file",
                hint="update a copy that has the file's shape, and transfer from that",
            )

    def finish(self) -> None:
        for deferred in self._later:
            deferred()
        for was, name in sorted(self._unused):
            raise FormatError(
                f"there is no column {was!r} in the document, or none {name!r} in the file"
                if was and name and was != name
                else f"there is no column {was or name!r} to match or keep"
            )

    def make(self, operations: Iterable[Operation]) -> None:
        for operation in operations:
            operation.apply(self.state)
            self.operations.append(operation)

    # Columns

    def _record(
        self, record: Record, data: Records, addresses: Sequence[Rows], is_partial: bool
    ) -> None:
        schema = self.state.schema
        had, fields = dict(schema.members[record.id]), schema.holders
        known = [n for n, at in enumerate(addresses) if self._before.shows(record.id, at)]
        old, new = self._tokens(record, [addresses[n] for n in known]), _columns(data)
        new = {
            name: column for name, column in new.items() if not isinstance(had.get(name), Formula)
        }
        matches = self._matches(old, new, {here: there for there, here in enumerate(known)})
        if is_partial:
            matches = {name: name for name in new if name in old}
        for name in (name for name in old if name not in matches.values()):
            self._unused.discard((name, name))
            if not (is_partial or name in self._options.keep):
                self.make([DeleteField(fields[had[name].id].id)])
        for name, was in matches.items():
            if was != name:
                self.make([Rename(fields[had[was].id].id, name)])
                self.notes.append(
                    f"took {name!r} for {was!r}; if it is another column, give --match {was + '='!r}"
                )
        if any(self.state.schema.namesakes()):
            raise FormatError(f"two columns of {self._path(record)} would have one name")
        added = (
            f"{self._path(record)} Append {quoted(n)} as {type_text(data.members[n])}"
            for n in new
            if n not in matches
        )
        self.make(scripted(self.state.schema, list(added))[0])
        schema = self.state.schema
        members = schema.members[record.id]
        present, wanted = (
            [schema.holders[members[n].id].id for n in names] for names in (members, data.members)
        )
        for group, before in moves(present, wanted):
            self.make(ReorderField(field, before or None) for field in group)
        for name in new:
            self.value(members[name], data.members[name], addresses, is_partial=is_partial)

    def _matches(self, old: Columns, new: Columns, pairs: Pairs | None) -> dict[str, str]:
        given = [
            (was, name)
            for was, name in self._options.matches
            if (not was or was in old) and (not name or name in new)
        ]
        self._unused.difference_update(
            given, ((name, name) for name in self._options.keep if name in old)
        )
        kept = [(name, "") for name in self._options.keep if name not in new]
        return match_columns(
            old, new, pairs, {name: was for was, name in given if was and name}, [*given, *kept]
        )

    def _tokens(self, node: Node, addresses: Sequence[Rows]) -> Columns:
        members = self._before.schema.members.get(
            node.id, {"": node} if node.id in self._before.schema.nodes else {}
        )
        stored = {name: each for name, each in members.items() if not isinstance(each, Formula)}
        return {
            name: tokens(read_column(self._before, each, addresses, False, computed=False))
            for name, each in stored.items()
        }

    def _unpacked(self, node: Node, data: Data) -> Data:
        """A list or a record that was written into one cell as JSON, or that is blank throughout."""
        if not isinstance(data, Values):
            return data
        values = data.reread("Json").values if data.reread else data.values
        wanted = list if isinstance(node, ListNode) else dict
        if not all(value is None or type(value) is wanted for value in values):
            return data
        return _like(node, values, self.state)

    # Cells

    def _cells(self, atom: Atom, data: Data, addresses: Sequence[Rows]) -> None:
        kind, values = self._fitted(atom, data)
        if kind != atom.kind:
            self.make([Convert(atom.id, kind)])
        present, blank = (
            self.state.column(atom.id).get_many(addresses, INITIAL[kind]),
            INITIAL[kind],
        )
        is_text = isinstance(data, Values) and bool(data.reread)
        for at, old, new in zip(addresses, present, values, strict=True):
            new = blank if new is None else new
            if not same(old, new) and not _is_as_good(kind, old, new, is_text):
                self.make([Write(atom.id, at, new)])

    def _fitted(self, atom: Atom, data: Data) -> tuple[str, list[Value]]:
        """The values as the column can hold them, and the kind that it must have for that."""
        kind, base = atom.kind, atom.kind.removesuffix("?")
        asked = (
            self._options.types.get(self.state.schema.holders[atom.id].name)
            if atom.id in self.state.schema.holders
            else None
        )
        if not isinstance(data, Values):
            return "Json", plain(data)
        if asked and asked.removesuffix("?") != base:
            return data.kind, data.values
        if data.kind.removesuffix("?") != base and data.reread:
            try:
                data = data.reread(base)
            except FormatError:
                if self._is_strict:
                    raise
                data = data.reread("String")
        is_blank = all(value in (None, "") for value in data.values)
        if data.kind.removesuffix("?") == base:
            is_null_told = data.kind.endswith("?") and not (
                self._is_strict or (data.reread and base == "Boolean")
            )
            return data.kind if is_null_told and None in data.values else kind, data.values
        if is_blank or base == "Json" or (base, data.kind) == ("String", "Date"):
            return kind, [None] * len(data) if is_blank else data.values
        return data.kind, data.values

    def _links(self, node: Node, data: Data, addresses: Sequence[Rows]) -> None:
        is_single = (
            isinstance(node, Atom) and len(self.state.schema.lists.get(node.target, ())) == 0
        )
        values = plain(
            data.reread("String" if is_single else "Json")
            if isinstance(data, Values) and data.reread
            else data
        )
        present = read_column(self.state, node, addresses, False)
        for at, old, new in zip(addresses, present, values, strict=True):
            new = (
                converted("Link", new)
                if is_single
                else new or (None if isinstance(node, Atom) else [])
            )
            try:
                self.make(assign(self.state, Place(node.id, at), new, list) if new != old else ())
            except InvalidOperation as error:
                raise FormatError(
                    f"{format_path(self.state, node.id, at)}: {error.message}"
                ) from None

    # Rows

    def _lists(self, node: ListNode, data: Lists, addresses: Sequence[Rows]) -> None:
        lists = [list(self.state.order(node.id, at)) for at in addresses]
        old = self._tokens(
            node.element,
            [(*at, r) for at, rows in zip(addresses, lists, strict=True) for r in rows],
        )
        new, values = _columns(data.element), plain(data.element)
        matches = (
            self._matches(old, new, None)
            if isinstance(data.element, Records)
            else dict.fromkeys(old.keys() & new.keys(), "")
        )
        old_rows = list(zip(*(old[was] for was in matches.values()), strict=True)) or [()] * sum(
            map(len, lists)
        )
        new_rows = list(zip(*(new[name] for name in matches), strict=True)) or [()] * len(values)
        spans = (pairwise(accumulate(sizes, initial=0)) for sizes in (map(len, lists), data.sizes))
        inner: list[Rows] = []
        for at, rows, (a, b), (c, d) in zip(addresses, lists, *spans, strict=True):
            keys, key = (
                (data.ids, data.key)
                if data.ids is not None or len(lists) > 1
                else _evident_key(new, rows)
            )
            if keys is None:
                pairs = match_rows(old_rows[a:b], new_rows[c:d])
                ids = [rows[pairs[n]] if n in pairs else "" for n in range(d - c)]
            else:
                ids = _by_key(keys, rows, old.get(matches.get(key or "", "\0")), old_rows, new_rows)
            fresh = iter(
                self._row_ids(
                    [value for row, value in zip(ids, values[c:d], strict=True) if not row]
                )
            )
            ids = [row or next(fresh) for row in ids]
            self._arrange(Place(node.id, at), rows, ids)
            inner += ((*at, row) for row in ids)
        self.value(node.element, data.element, inner)

    def _arrange(self, place: Place, had: list[str], wanted: list[str]) -> None:
        if had == wanted:
            return
        order, staying, present = self.state.order(*place), set(wanted), set(had)
        # A row that returns keeps its ID, so that what others did to it still merges.
        returning = [row for row in wanted if row not in present and order.knows(row)]
        self.make(Delete(*place, ()).only(row for row in had if row not in staying))
        self.make(Restore(*place, ()).only(returning))
        now = list(self.state.order(*place))
        self.make(Reorder(*place, rows, before) for rows, before in moves(now, wanted))
        done = 0
        for is_there, group in groupby(wanted, set(now).__contains__):
            done += len(rows := tuple(group))
            if not is_there:
                self.make([Insert(*place, rows, wanted[done] if done < len(wanted) else END)])

    def _path(self, node: Node) -> str:
        return format_path(self.state, node.id)


def _columns(data: Data) -> Columns:
    members = data.members if isinstance(data, Records) else {"": data}
    return {name: tokens(plain(_compared(each))) for name, each in members.items()}


def _compared(data: Data) -> Data:
    is_json = (
        isinstance(data, Values)
        and data.reread
        and any(str(v)[:1] in ("[", "{") for v in data.values[:20])
    )
    return data.reread("Json") if is_json and isinstance(data, Values) and data.reread else data


def _like(node: Node, values: list[Value], state: State) -> Data:
    """Plain values in the shape of a node, as far as they have it."""
    if (
        isinstance(node, ListNode)
        and not node.target
        and all(type(v) is list for v in values if v is not None)
    ):
        elements = [element for value in values for element in value or ()]
        return Lists([len(value or ()) for value in values], _like(node.element, elements, state))
    if isinstance(node, Record) and all(type(v) is dict for v in values if v is not None):
        members = state.schema.members[node.id]
        names = dict.fromkeys((*members, *(name for value in values for name in value or ())))
        columns = {name: [(value or {}).get(name) for value in values] for name in names}
        return Records(
            {
                n: _like(members[n], c, state) if n in members else data_of(c)
                for n, c in columns.items()
            },
            len(values),
        )
    is_whole = isinstance(node, Atom) and node.kind == "Json"
    return Values("Json", values) if is_whole else data_of(values)


def _evident_key(columns: Columns, rows: Sequence[str]) -> tuple[Sequence[str] | None, str | None]:
    """The column that the row IDs came from, if the table was imported with a key."""
    present = set(rows)
    for name, column in columns.items():
        is_key = name and all(column) and len(set(column)) == len(column)
        if is_key and 2 * len(present.intersection(column)) > min(len(present), len(column)):
            return column, name
    return None, None


def _by_key(
    keys: Sequence[str],
    rows: Sequence[str],
    cells: Sequence[str] | None,
    old: Sequence[Tokens],
    new: Sequence[Tokens],
) -> list[str]:
    """Each row's ID, or "" if it needs one. `cells` are the document's column of that key."""
    positions, wanted = {row: index for index, row in enumerate(rows)}, set(keys)
    by_cell = {c: row for c, row in zip(cells or (), rows, strict=False) if row not in wanted}
    ids = [key if key in positions else by_cell.get(key, key) for key in keys]

    def likeness(index: int) -> int:
        there = positions.get(ids[index])
        return 0 if there is None else sum(map(str.__eq__, old[there], new[index]))

    # A row that was copied in a workbook has its original's ID, which the more alike one keeps.
    owners: dict[str, int] = {}
    for index, row in enumerate(ids):
        owners[row] = max(owners[row], index, key=likeness) if row in owners else index
    return [row if owners[row] == index else "" for index, row in enumerate(ids)]


def _is_as_good(kind: str, old: Value, new: Value, is_text: bool) -> bool:
    """Whether two values differ only by what a format or a spreadsheet program does to one."""
    if kind == "Json":
        return tokens([old]) == tokens([new]) and (type(old) is type(new) or is_text)
    if old in (None, "") or new in (None, ""):
        return is_text and old in (None, "") and new in (None, "")
    if kind == "Number":
        return math.isclose(old, new, rel_tol=5e-15 if is_text and type(old) is float else 0)
    if kind == "Date":
        a, b = datetime.fromisoformat(old), datetime.fromisoformat(new)
        return a.utcoffset() == b.utcoffset() and abs((a - b).total_seconds()) < 0.001
    return (
        is_text
        and type(old) is str
        and old.replace("\r\n", "\n").replace("\r", "\n")
        == new.replace("\r\n", "\n").replace("\r", "\n")
    )
