"""The bulk operations that put what a file holds into a document."""

from collections.abc import Iterator, Sequence

from baseline_engine.atoms import Value
from baseline_engine.blocks import Rows, inside
from baseline_engine.errors import InvalidOperation
from baseline_engine.notation.scanner import quoted
from baseline_engine.notation.script import run_script
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Fill, Insert
from baseline_engine.schema import ListNode, Node, Record, Schema, noun
from baseline_engine.state import State
from baseline_engine.values import NewIds

from .data import Data, Lists, Part, Records, Values, type_text


def add_parts(schema: Schema, parts: Sequence[Part], new_ids: NewIds) -> list[Operation]:
    """The operations that make each part a new field at the top of the document."""
    root = top_record(schema)
    for part in parts:
        if part.name in schema.members[root.id]:
            hint = "give --update to bring it up to date, or --table for another name"
            raise InvalidOperation(f"the document already has a field {part.name!r}", hint=hint)
        if not part.name:
            raise InvalidOperation("a table needs a name")
    statements = [f". Append {quoted(p.name)} as {type_text(p.data, links=False)}" for p in parts]
    for part in parts:
        for name, column in columns_of(part.data).items():
            if isinstance(column, Values) and column.target:
                path = f".{quoted(part.name)}.*.{quoted(name)}"
                statements.append(f"{path} Link .{quoted(column.target)}")
    operations, schema = scripted(schema, statements)
    for part in parts:
        node = schema.members[root.id][part.name]
        operations += _contents(schema, node, part.data, [()], new_ids)
    return operations


def top_record(schema: Schema) -> Record:
    if not isinstance(schema.root, Record):
        raise InvalidOperation(
            f"the document is {noun(schema.root)}, so it has no room for a table",
            hint="make it a record first: . RecordOf NAME",
        )
    return schema.root


def columns_of(data: Data) -> dict[str, Data]:
    record = data.element if isinstance(data, Lists) else data
    return record.members if isinstance(record, Records) else {}


def scripted(schema: Schema, statements: Sequence[str]) -> tuple[list[Operation], Schema]:
    """Going through the notation derives the IDs that the same script would on any other copy."""
    try:
        operations, state = run_script(State(schema), "\n".join(statements))
    except InvalidOperation as error:
        raise InvalidOperation(error.message, hint=error.hint) from None
    return operations, state.schema


def _contents(
    schema: Schema, node: Node, data: Data, addresses: Sequence[Rows], new_ids: NewIds
) -> Iterator[Operation]:
    columns: dict[str, list[Value]] = {}
    waiting = [(node, data)] if addresses else []
    for node, data in waiting:  # which grows meanwhile
        if isinstance(data, Values):
            columns[node.id] = data.values
        elif isinstance(data, Records):
            fields = schema.members[node.id]
            waiting += [(fields[name], member) for name, member in data.members.items()]
        else:
            assert isinstance(node, ListNode)
            lists = _row_ids(data, new_ids, is_nested=bool(schema.lists[node.id]))
            for at, rows in zip(addresses, lists, strict=True):
                if rows:
                    yield Insert(node.id, at, rows)
            elements = inside(addresses, lists)
            yield from _contents(schema, node.element, data.element, elements, new_ids)
    if columns:
        yield Fill(addresses, columns)


def _row_ids(data: Lists, new_ids: NewIds, *, is_nested: bool) -> list[tuple[str, ...]]:
    """Only a table's own rows get new IDs, so two imports with a key agree on all of them."""
    if is_nested or (data.ids is None and not isinstance(data.element, Records)):
        return [tuple(map(str, range(1, size + 1))) for size in data.sizes]
    if data.ids is None:
        return [tuple(new_ids(size)) for size in data.sizes]
    if data.key is not None:
        return [tuple(data.ids)]
    taken: dict[str, None] = {}
    for row in data.ids:  # a workbook's, in which rows may have been added or copied
        taken[row if row and row not in taken else new_ids(1)[0]] = None
    return [tuple(taken)]
