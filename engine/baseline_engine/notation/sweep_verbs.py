"""How filters, sorts and the operations on text are read and printed."""

from collections.abc import Sequence
from itertools import takewhile

from ..column import Rows
from ..errors import InvalidOperation
from ..expressions.evaluating import evaluate
from ..expressions.trees import Call, Expression, Hop, Literal, Reference, parts, references
from ..expressions.types import Failure
from ..operations.base import Operation
from ..operations.filters import (
    ColumnFilter,
    DeleteAbsent,
    DeletePresent,
    DeleteWhere,
    KeepWhere,
    Where,
)
from ..operations.sorts import Sort, Sorting, SortWith
from ..operations.sweeps import Dedupe
from ..operations.texts import Cut, Derivation, Glue, Match
from ..schema import Record
from ..state import State
from .expression_text import format_expression
from .expressions import COMPARISONS, Scope, parse_expression, quoted_field_hint
from .paths import format_field, format_path, member, parse_field
from .scanner import literal, quoted
from .statement import Statement, spelled, verb
from .types import content_id, field_id

_TESTS = (*COMPARISONS, "contains", "startsWith", "endsWith", "matches", "blank")


@verb("deletePresent")
def _delete_present(statement: Statement) -> Sequence[Operation]:
    return _filter(statement, DeletePresent)


@verb("deleteAbsent")
def _delete_absent(statement: Statement) -> Sequence[Operation]:
    return _filter(statement, DeleteAbsent)


@spelled.register
def _(operation: ColumnFilter, state: State, ids: bool) -> str:
    return f"{format_path(state, operation.column, operation.under)} {operation.verb}"


@verb("keepWhere")
def _keep_where(statement: Statement) -> Sequence[Operation]:
    return _where(statement, KeepWhere)


@verb("deleteWhere")
def _delete_where(statement: Statement) -> Sequence[Operation]:
    return _where(statement, DeleteWhere)


@spelled.register
def _(operation: Where, state: State, ids: bool) -> str:
    path = format_path(state, operation.node, operation.under)
    return f"{path} {operation.verb} {_in_rows(operation.expression, operation.node, state)}"


@verb("sortBy")
def _sort(statement: Statement) -> Sequence[Operation]:
    scanner, schema = statement.scanner, statement.schema
    table, position = schema.table(statement.target.node.id), scanner.skip()
    match key := parse_expression(scanner, statement.state, table.element):
        case Literal(str(name)):  # nobody sorts by a constant, so it is a name in quotes
            try:
                key = Reference(
                    (Hop(member(schema, schema.expect(table.element.id, Record), name).id),)
                )
            except InvalidOperation as error:
                raise scanner.placed(error, position) from None
    descending = not scanner.take_keyword("asc") and scanner.take_keyword("desc")
    match key:
        case Reference((Hop(column, 0, ()),), ()) if column not in schema.formulas:
            return [Sort(table.id, _under(statement), descending, column)]
    return [SortWith(table.id, _under(statement), descending, key)]


@spelled.register
def _(operation: Sorting, state: State, ids: bool) -> str:
    path, key = format_path(state, operation.node, operation.under), operation.key
    return f"{path} sortBy {_in_rows(key, operation.node, state)}" + " desc" * operation.descending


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


def _where(statement: Statement, kind: type[Where]) -> Sequence[Operation]:
    state, table = statement.state, statement.schema.table(statement.target.node.id)
    position = statement.scanner.skip()
    where = kind(
        table.id, _under(statement), parse_expression(statement.scanner, state, table.element)
    )
    try:
        where.check(state.schema)
        _require_no_quoted_field(where.expression, Scope(state.schema, table.element))
    except InvalidOperation as error:
        raise statement.scanner.placed(error, position) from None
    if not statement.scanner.queries:
        _require_no_failure(where, state)
    return [where]


def _require_no_quoted_field(test: Expression, scope: Scope) -> None:
    """`"Ship City" == "Bern"` compares two texts, and so would delete every row or none."""
    for part in parts(test):
        is_fixed = isinstance(part, Call) and part.name in _TESTS and not any(references(part))
        if is_fixed and (hint := quoted_field_hint(parts(part), scope)):
            raise InvalidOperation("this test reads no field", hint=hint)


def _require_no_failure(where: Where, state: State) -> None:
    """A row in which the test fails would be deleted, and that is hardly what was meant."""
    element = state.schema.table(where.node).element.id
    rows = [at for at in state.addresses(element, where.under) if state.shows(element, at)]
    values = evaluate(state, where.expression, where.context(state.schema), rows)
    for at, value in zip(rows, values, strict=True):
        if type(value) is Failure:
            raise InvalidOperation(f"{value['error']} in {format_path(state, element, at)}")


def _in_rows(expression: Expression, table: str, state: State) -> str:
    return format_expression(expression, state.schema, state.schema.table(table).element)


def _filter(statement: Statement, kind: type[ColumnFilter]) -> Sequence[Operation]:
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
