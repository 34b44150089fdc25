"""Any place in a document for reading: a list as a table, a record as an outline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from baseline_engine.column import Rows
from baseline_engine.errors import InvalidOperation
from baseline_engine.expressions.checking import node_type
from baseline_engine.expressions.types import Failure, Type
from baseline_engine.formulas.definitions import problem_of
from baseline_engine.links import targets
from baseline_engine.notation.looking import opened
from baseline_engine.notation.paths import Target
from baseline_engine.notation.scanner import literal, quoted
from baseline_engine.notation.types import format_type
from baseline_engine.reading import read
from baseline_engine.schema import Atom, Formula, ListNode, Node, Record, Schema
from baseline_engine.state import Place, State

from .tables import Column, print_table
from .terminal import count, cut, say

_INDENT = "  "
_CELL_LENGTH = 40
_LINE_LENGTH = 200
_ROWS_IN_A_CELL = 3


@dataclass(frozen=True, slots=True)
class Outline:
    """Reads only the rows that it shows: at most `limit` of each table."""

    state: State
    limit: int | None

    def show(self, target: Target) -> None:
        node = target.node
        if None in target.rows:
            self._column(node, target.rows)
        elif node.id in self.state.schema.links:
            at = target.place.rows
            for line in self._linked(node, at) or [self._link_summary(node, at)]:
                say(line)
        elif isinstance(node, ListNode):
            self._list(node, target.place.rows, "")
        elif isinstance(node, Atom):
            for line in self._text(node, target.place.rows).split("\n"):
                say(line)
        elif self.state.schema.members[node.id]:
            self._record(node, target.place.rows, "")
        else:
            say("{}")

    def _record(self, record: Record, at: Rows, indent: str) -> None:
        for name, node in self.state.schema.members[record.id].items():
            label = f"{indent}{quoted(name)}:"
            if isinstance(node, Formula) and (table := self._table_in(node, at)):
                say(label, bold=True)
                replace(self, state=table[0])._list(table[1], table[2], indent + _INDENT)
            elif isinstance(node, ListNode) and not node.target:
                say(label, bold=True)
                self._list(node, at, indent + _INDENT)
            elif isinstance(node, Record) and self.state.schema.members[node.id]:
                say(label, bold=True)
                self._record(node, at, indent + _INDENT)
            else:
                say(f"{label} {cut(self._summary(node, at), _LINE_LENGTH)}")

    def _table_in(self, formula: Formula, at: Rows) -> tuple[State, ListNode, Rows] | None:
        found = opened(self.state, Target(formula, at))
        if found and isinstance(node := found[1].node, ListNode) and None not in found[1].rows:
            return None if node.target else (found[0], node, found[1].place.rows)
        return None

    def _list(self, node: ListNode, at: Rows, indent: str) -> None:
        order = self.state.order(node.id, at)
        addresses = [(*at, row) for row in islice(order, self.limit)]
        self._table(node.element, addresses, len(at), len(order), indent)

    def _column(self, node: Node, rows: Sequence[str | None]) -> None:
        depth = rows.index(None)
        if any(rows[depth:]):
            raise InvalidOperation("after a * in a path, every later row must be * too")
        every = self._addresses(node, tuple(filter(None, rows)))
        addresses = list(islice(every, self.limit))
        self._table(node, addresses, depth, len(addresses) + sum(1 for _ in every), "")

    def _addresses(self, node: Node, at: Rows) -> Iterator[Rows]:
        lists = self.state.schema.lists[node.id]
        if len(at) == len(lists):
            yield at
            return
        for row in self.state.order(lists[len(at)], at):
            yield from self._addresses(node, (*at, row))

    def _table(
        self, element: Node, addresses: Sequence[Rows], depth: int, total: int, indent: str
    ) -> None:
        """The first `depth` rows of each address are the same, and are not shown."""
        schema = self.state.schema
        if isinstance(element, Record):
            members = schema.members[element.id]
        else:
            field = schema.holders.get(element.id)
            members = {field.name if field else "value": element}
        ids = Column(("ID", ""), [_row_name(at[depth:]) for at in addresses])
        columns = [
            Column(
                (cut(quoted(name), _CELL_LENGTH), cut(_heading(node, schema), _CELL_LENGTH)),
                [cut(self._text(node, at), _CELL_LENGTH) for at in addresses],
                numeric=isinstance(node, Atom) and _result(node, schema) == "Number",
            )
            for name, node in members.items()
        ]
        print_table([ids, *columns], indent=indent)
        rows = count(total, "row")
        if len(addresses) < total:
            rows = f"{len(addresses):,} of {rows}; --limit 0 shows all"
        say(f"{indent}({rows})")

    def _text(self, node: Node, at: Rows) -> str:
        """Like `_summary`, but a text that stands alone needs no quotes."""
        is_plain = isinstance(node, Atom) and not node.target
        value = read(self.state, Place(node.id, at)) if is_plain else None
        return value if isinstance(value, str) else self._summary(node, at)

    def _summary(self, node: Node, at: Rows) -> str:
        if node.id in self.state.schema.links:
            return self._link_summary(node, at)
        if isinstance(node, Atom):
            value = read(self.state, Place(node.id, at))
            return f"#error: {value['error']}" if type(value) is Failure else literal(value)
        if isinstance(node, Record):
            members = self.state.schema.members[node.id].items()
            fields = (f"{quoted(name)}: {self._summary(inner, at)}" for name, inner in members)
            return f"{{{', '.join(fields)}}}"
        order = self.state.order(node.id, at)
        if len(order) <= _ROWS_IN_A_CELL:
            text = f"[{', '.join(self._summary(node.element, (*at, row)) for row in order)}]"
            if len(text) <= _CELL_LENGTH:
                return text
        return f"[{count(len(order), 'row')}]"

    def _link_summary(self, node: Node, at: Rows) -> str:
        rows = self._linked(node, at)
        if isinstance(node, Atom):
            return rows[0] if rows else "null"
        text = f"[{', '.join(rows)}]"
        return text if len(text) <= _CELL_LENGTH else f"[{count(len(rows), 'link')}]"

    def _linked(self, node: Node, at: Rows) -> list[str]:
        """The rows that a Link or Links points at, as the ID column of their table shows them."""
        return [_row_name(rows) for rows in targets(self.state, node.id, at)]


def _heading(node: Node, schema: Schema) -> str:
    return "Formula" if isinstance(node, Formula) else format_type(node, schema)


def _result(atom: Atom, schema: Schema) -> Type | None:
    is_broken = isinstance(atom, Formula) and problem_of(atom, schema)
    return None if is_broken else node_type(schema, atom)


def _row_name(rows: Rows) -> str:
    return ".".join(map(quoted, rows))
