"""The operations that turn what a document has into what a newer file has, keeping its IDs."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import groupby, islice

from baseline_engine.atoms import INITIAL, Value, converted, same
from baseline_engine.blocks import Rows
from baseline_engine.delta import moves
from baseline_engine.errors import InvalidOperation
from baseline_engine.notation.paths import format_path, resolve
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
from .fitting import fitted, is_as_good, is_from_text, reread, unpacked
from .likeness import Columns, Pairs, match_columns, tokens
from .options import Options
from .pairing import paired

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
        self._before = state.fork()
        self._options = options
        self._row_ids = row_ids
        self._is_strict = is_strict
        self._unused = {*options.matches, *((name, "") for name in options.keep)}
        self._waiting_links: list[tuple[Node, Data, Sequence[Rows]]] = []

    def value(
        self, node: Node, data: Data, addresses: Sequence[Rows], *, is_partial: bool = False
    ) -> None:
        """Give the node these values. If `is_partial`, fields that they lack are left alone."""
        if isinstance(node, Formula):
            return
        if node.id in self.state.schema.links:  # the rows that they point at may be yet to come
            self._waiting_links.append((self._aimed(node, data), data, addresses))
            return
        if isinstance(node, Atom):
            self._cells(node, data, addresses)
            return
        data = unpacked(self.state.schema, node, data)
        if isinstance(node, Record) and isinstance(data, Records):
            self._record(node, data, addresses, is_partial)
        elif isinstance(node, ListNode) and isinstance(data, Lists):
            self._lists(node, data, addresses)
        else:
            raise FormatError(
                f"{self._path(node)} is {noun(node)} in the document, and not in the file",
                hint="update a copy that has the file's shape, and transfer from that",
            )

    def finish(self) -> None:
        for waiting in self._waiting_links:
            self._links(*waiting)
        for was, name in sorted(self._unused):
            if was and name:
                cause = f"there is no column {was!r} in the document, or none {name!r} in the file"
            else:
                cause = f"the {'document' if was else 'file'} has no column {was or name!r}"
            raise FormatError(cause)
        # Columns first, so that a new row is described with its cells. A Convert depends on those.
        self.operations.sort(key=lambda each: isinstance(each, Convert) or not each.changes_schema)

    def make(self, operations: Iterable[Operation]) -> None:
        for operation in operations:
            operation.apply(self.state)
            self.operations.append(operation)

    # Columns

    def _record(
        self, record: Record, data: Records, addresses: Sequence[Rows], is_partial: bool
    ) -> None:
        had = self.state.schema.members[record.id]
        known = [n for n, at in enumerate(addresses) if self._before.shows(record.id, at)]
        old = self._old_columns(record, [addresses[n] for n in known])
        new = {n: c for n, c in _new_columns(data).items() if not isinstance(had.get(n), Formula)}
        for name in () if self._is_strict else (n for n in data.members if n not in new):
            self.notes.append(f"left out the file's {name!r}, since that column is computed")
        if is_partial:
            matches = {name: name for name in new if name in old}
        else:
            matches = self._matches(old, new, {here: there for there, here in enumerate(known)})
            staying = {*matches.values(), *self._options.keep}
            gone = self._fields(record, [name for name in old if name not in staying])
            self.make(map(DeleteField, gone))
            self._rename(record, {was: name for name, was in matches.items() if was != name})
        self._append(record, {name: data.members[name] for name in new if name not in matches})
        self._reorder(record, data.members)
        members = self.state.schema.members[record.id]
        for name in new:
            self.value(members[name], data.members[name], addresses, is_partial=is_partial)

    def _rename(self, record: Record, names: Mapping[str, str]) -> None:
        self.make(map(Rename, self._fields(record, names), names.values()))
        if any(self.state.schema.namesakes()):
            raise FormatError(f"two columns of {self._path(record)} would have one name")
        for was, name in names.items():
            if (was, name) not in self._options.matches:
                remedy = f"if it is another column, give --match {was + '='!r}"
                self.notes.append(f"took {name!r} for {was!r}; {remedy}")

    def _append(self, record: Record, columns: Mapping[str, Data]) -> None:
        path = self._path(record)
        script = [f"{path} Append {quoted(n)} as {type_text(data)}" for n, data in columns.items()]
        self.make(scripted(self.state.schema, script)[0])

    def _reorder(self, record: Record, names: Collection[str]) -> None:
        present = self._fields(record, self.state.schema.members[record.id])
        for group, before in moves(present, self._fields(record, names)):
            self.make(ReorderField(field, before or None) for field in group)

    def _fields(self, record: Record, names: Iterable[str]) -> list[str]:
        schema = self.state.schema
        return [schema.holders[schema.members[record.id][name].id].id for name in names]

    def _matches(self, old: Columns, new: Columns, pairs: Pairs | None) -> dict[str, str]:
        given = [
            (was, name)
            for was, name in self._options.matches
            if (not was or was in old) and (not name or name in new)
        ]
        kept = [name for name in self._options.keep if name in old]
        self._unused.difference_update(given, ((name, "") for name in kept))
        settled = {name: was for was, name in given if was and name}
        if len(set(settled.values())) < sum(all(pair) for pair in set(given)):
            raise FormatError("--match gives a column two partners")
        apart = [*given, *((name, "") for name in kept if name not in new)]
        return match_columns(old, new, pairs, settled, apart)

    def _old_columns(self, node: Node, addresses: Sequence[Rows]) -> Columns:
        schema = self._before.schema
        members = schema.members.get(node.id, {"": node} if node.id in schema.nodes else {})
        return {
            name: tokens(read_column(self._before, member, addresses, False, computed=False))
            for name, member in members.items()
            if not isinstance(member, Formula)
        }

    # Cells

    def _cells(self, atom: Atom, data: Data, addresses: Sequence[Rows]) -> None:
        if self._is_strict and isinstance(data, Records) and atom.kind != "Json":
            raise FormatError(
                f"{self._path(atom)} holds single values, so it takes no other column"
            )
        holder = self.state.schema.holders.get(atom.id)
        asked = self._options.types.get(holder.name) if holder else None
        kind, values = fitted(atom.kind, data, asked, self.notes, is_strict=self._is_strict)
        if kind != atom.kind:
            self.make([Convert(atom.id, kind)])
        blank, is_text = INITIAL[kind], is_from_text(data)
        present = self.state.column(atom.id).get_many(addresses, blank)
        for at, old, new in zip(addresses, present, values, strict=True):
            new = blank if new is None else new
            if not same(old, new) and not is_as_good(kind, old, new, is_text=is_text):
                self.make([Write(atom.id, at, new)])

    def _aimed(self, link: Node, data: Data) -> Node:
        """A foreign key may have come to refer to another table."""
        schema = self.state.schema
        if not (isinstance(data, Values) and data.target):
            return link
        table = schema.members[schema.root.id].get(data.target)
        if not isinstance(table, ListNode) or table.id == schema.links[link.id].target:
            return link
        path = self._path(link)
        self.make(scripted(schema, [f"{path} Link .{quoted(data.target)}"])[0])
        return resolve(self.state, path).node

    def _links(self, node: Node, data: Data, addresses: Sequence[Rows]) -> None:
        if isinstance(node, ListNode):
            values = [value or [] for value in plain(reread(data, "Json"))]
        elif isinstance(node, Atom) and self.state.schema.lists.get(node.target):
            values = [value or None for value in plain(reread(data, "Json"))]
        else:
            values = [converted("Link", value) for value in plain(reread(data, "String"))]
        present = read_column(self.state, node, addresses, False)
        for at, old, new in zip(addresses, present, values, strict=True):
            # An untouched link may be to a row that the same file deletes.
            if new == old or (new and self._was(node, at) == [new]):
                continue
            try:
                self.make(assign(self.state, Place(node.id, at), new, self._blank_ids))
            except InvalidOperation as error:
                where = format_path(self.state, node.id, at)
                raise FormatError(f"{where}: {error.message}") from None

    def _was(self, node: Node, at: Rows) -> list[Value]:
        is_there = self._before.schema.nodes.get(node.id) == node and self._before.shows(
            node.id, at
        )
        return read_column(self._before, node, [at], False) if is_there else []

    def _blank_ids(self, wanted: int) -> list[str]:
        return self._row_ids([None] * wanted)

    # Rows

    def _lists(self, node: ListNode, data: Lists, addresses: Sequence[Rows]) -> None:
        lists = [list(self.state.order(node.id, at)) for at in addresses]
        inner = [(*at, row) for at, rows in zip(addresses, lists, strict=True) for row in rows]
        old, new = self._old_columns(node.element, inner), _new_columns(data.element)
        if isinstance(data.element, Records):
            matches = self._matches(old, new, None)
        else:
            matches = dict.fromkeys(old.keys() & new.keys(), "")
        found = paired(lists, data, old, new, matches)
        values, inner = iter(plain(data.element)), []
        for at, had, ids in zip(addresses, lists, found, strict=True):
            rows = zip(ids, islice(values, len(ids)), strict=True)
            fresh = iter(self._row_ids([value for row, value in rows if not row]))
            wanted = [row or next(fresh) for row in ids]
            self._arrange(Place(node.id, at), had, wanted)
            inner += ((*at, row) for row in wanted)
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


def _new_columns(data: Data) -> Columns:
    members = data.members if isinstance(data, Records) else {"": data}
    return {name: tokens(plain(_compared(each))) for name, each in members.items()}


def _compared(data: Data) -> Data:
    """JSON in cells is compared by what it means, however it is spaced."""
    first = data.values[:20] if isinstance(data, Values) else ()
    if any(str(value).startswith(("[", "{")) for value in first):
        with suppress(FormatError):
            return reread(data, "Json")
    return data
