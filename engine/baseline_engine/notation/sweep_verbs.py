"""How filters, sorts and the operations on text are read and printed."""

from collections.abc import Sequence
from itertools import takewhile

from ..column import Rows
from ..errors import InvalidOperation
from ..operations.base import Operation
from ..operations.sweeps import Dedupe, DeleteAbsent, DeletePresent, Filter, Sort
from ..operations.texts import Cut, Derivation, Glue, Match
from ..schema import Record
from ..state import State
from .paths import format_field, format_path, member, parse_field
from .scanner import literal, quoted
from .statement import Statement, spelled, verb
from .types import content_id, field_id


@verb("deletePresent")
def _delete_present(statement: Statement) -> Sequence[Operation]:
    return _filter(statement, DeletePresent)


@verb("deleteAbsent")
def _delete_absent(statement: Statement) -> Sequence[Operation]:
    return _filter(statement, DeleteAbsent)


@spelled.register
def _(operation: Filter, state: State, ids: bool) -> str:
    return f"{format_path(state, operation.column, operation.under)} {operation.verb}"


@verb("sortBy")
def _sort(statement: Statement) -> Sequence[Operation]:
    scanner, schema = statement.scanner, statement.schema
    table = schema.table(statement.target.node.id)
    column, more = table.element, not scanner.take_keyword("it") or scanner.take_adjacent(".")
    while more:
        position, name = scanner.skip(), scanner.name("'it' or a field's name")
        try:
            column = member(schema, schema.expect(column.id, Record), name)
        except InvalidOperation as error:
            raise scanner.placed(error, position) from None
        more = scanner.take_adjacent(".")
    descending = not scanner.take_keyword("asc") and scanner.take_keyword("desc")
    return [Sort(table.id, _under(statement), column.id, descending)]


@spelled.register
def _(operation: Sort, state: State, ids: bool) -> str:
    element = format_path(state, state.schema.table(operation.node).element.id)
    key = ("it" + format_path(state, operation.column).removeprefix(element)).removeprefix("it.")
    path = format_path(state, operation.node, operation.under)
    return f"{path} sortBy {key}" + " desc" * operation.descending


@verb("Dedupe")
def _dedupe(statement: Statement) -> Sequence[Operation]:
    return [Dedupe(statement.schema.table(statement.target.column.id).id, ())]


@spelled.register
def _(operation: Dedupe, state: State, ids: bool) -> str:
    return f"{format_path(state, operation.node)} Dedupe"


@verb("Cut")
def _cut(statement: Statement) -> Sequence[Operation]:
    return _derive(statement, Cut, "the separator")


@verb("Match")
def _match(statement: Statement) -> Sequence[Operation]:
    return _derive(statement, Match, "a regular expression")


@spelled.register
def _(operation: Cut | Match, state: State, ids: bool) -> str:
    argument = literal(operation.separator if isinstance(operation, Cut) else operation.pattern)
    path = format_path(state, operation.node)
    return f"{path} {operation.verb} {argument} into {quoted(operation.name)}"


@verb("Glue")
def _glue(statement: Statement) -> Sequence[Operation]:
    record = statement.schema.owner(statement.field().id)
    separator = statement.text("the separator")
    statement.scanner.need_keyword("with")
    field = parse_field(statement.scanner, statement.schema, record)
    return [Glue(statement.target.node.id, field, separator)]


@spelled.register
def _(operation: Glue, state: State, ids: bool) -> str:
    rest = format_field(state.schema, operation.field)
    return f"{format_path(state, operation.node)} Glue {literal(operation.separator)} with {rest}"


def _filter(statement: Statement, kind: type[Filter]) -> Sequence[Operation]:
    node, rows = statement.target.node, statement.target.rows
    if not rows or rows[-1] is not None:
        raise InvalidOperation(f"{kind.verb} needs a column", hint="as in .orders.*.ship_date")
    return [kind(statement.schema.lists[node.id][-1], _under(statement), node.id)]


def _under(statement: Statement) -> Rows:
    rows = statement.target.rows
    under = tuple(row for row in takewhile(bool, rows) if row)
    if any(rows[len(under) :]):
        raise InvalidOperation("after a * in a path, every later row must be * too")
    return under


def _derive(statement: Statement, kind: type[Cut | Match], what: str) -> Sequence[Derivation]:
    scanner, schema, node = statement.scanner, statement.schema, statement.target.column.id
    if node not in schema.holders:
        raise InvalidOperation(f"{kind.verb} needs a record's field", hint="RecordOf makes one")
    record, argument = schema.owner(schema.holders[node].id), statement.text(what)
    scanner.need_keyword("into")
    position, name = scanner.skip(), scanner.name("a name for the new field")
    statement.require_free(record, name, position)
    field = field_id(schema, record.id, name)
    before = record.after(schema.holders[node].id)
    return [kind(node, record.id, field, name, content_id(schema, field), before, argument)]
