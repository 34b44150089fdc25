"""A typed table from any format, and the bulk operations that add it to a document."""

from collections.abc import Sequence
from dataclasses import dataclass

from baseline_engine.atoms import Value
from baseline_engine.errors import InvalidOperation
from baseline_engine.notation.scanner import quoted
from baseline_engine.notation.script import run_script
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Fill, Insert
from baseline_engine.schema import ListNode, Record, noun
from baseline_engine.state import State
from baseline_engine.values import NewIds


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: str
    values: Sequence[Value]
    remark: str = ""
    """Why it has this kind, where that may come as a surprise."""


@dataclass(frozen=True, slots=True)
class Table:
    """At least one column, all of one length. Without `ids`, its rows get generated ones."""

    columns: Sequence[Column]
    ids: Sequence[str] | None = None
    notes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.columns[0].values)


def add_table(state: State, name: str, table: Table, new_ids: NewIds) -> list[Operation]:
    """The operations that make the table a new field at the top of the document."""
    root = state.schema.root
    if not isinstance(root, Record):
        raise InvalidOperation(
            f"the document is {noun(root)}, so it has no room for a table",
            hint="make it a record first: . RecordOf NAME",
        )
    if name in state.schema.members[root.id]:
        raise InvalidOperation(
            f"the document already has a field {name!r}", hint="give the table another name"
        )
    if not name:
        raise InvalidOperation("a table needs a name")
    # Going through the notation derives the IDs that the same script would on any other copy.
    fields = ", ".join(f"{quoted(column.name)}: {column.kind}" for column in table.columns)
    try:
        operations, defined = run_script(state, f". Append {quoted(name)} as List {{{fields}}}")
    except InvalidOperation as error:
        raise InvalidOperation(error.message, hint=error.hint) from None
    if not table:
        return operations
    schema = defined.schema
    node = schema.expect(schema.members[root.id][name].id, ListNode)
    members = schema.members[node.element.id]
    rows = tuple(table.ids or new_ids(len(table)))
    values = {members[column.name].id: list(column.values) for column in table.columns}
    return [*operations, Insert(node.id, (), rows), Fill([(row,) for row in rows], values)]
