"""How each schema operation is read and printed."""

from collections.abc import Callable, Sequence

from ..change import applied
from ..errors import InvalidOperation
from ..expressions.mappings import IT, world_of
from ..expressions.trees import Expression
from ..operations.base import Operation
from ..operations.fields import (
    DeleteField,
    InsertField,
    MoveField,
    Rename,
    ReorderField,
)
from ..operations.types import Convert, Define, Rewrite
from ..operations.wrappers import IntoField, IntoFirst, ListOf, RecordOf
from ..schema import Atom, Field, Node, Record, derive_id
from ..state import State
from .expression_text import format_expression
from .expressions import parse_expression
from .paths import format_field, format_path, parse_field
from .scanner import literal, quoted
from .statement import Statement, spelled, verb
from .types import content_id, field_id, format_new_field, format_type, installed_by, parse_type


@verb("Define")
def _define(statement: Statement) -> Sequence[Operation]:
    return [Define(statement.target.column.id, _type_in_place(statement))]


@verb("Link")
def _link(statement: Statement) -> Sequence[Operation]:
    node = statement.target.column.id
    return [Define(node, Atom(node, "Link", statement.schema.table(statement.path().column.id).id))]


@spelled.register
def _(operation: Define, state: State, ids: bool) -> str:
    after = installed_by(operation, state)
    return (
        f"{format_path(state, operation.node)} Define {format_type(operation.type, after, ids=ids)}"
    )


@verb("Convert")
def _convert(statement: Statement) -> Sequence[Operation]:
    node, wanted = statement.column(Atom).id, _type_in_place(statement)
    if type(wanted) is not Atom:
        raise InvalidOperation("Convert needs an atomic type", hint="ListOf and RecordOf wrap one")
    scanner, old = statement.scanner, statement.column(Atom).kind
    if old == "Formula" or not scanner.take_keyword("using"):
        return [Convert(node, wanted.kind, wanted.target)]
    using = _mapping(statement, old)
    scanner.need_keyword("back")
    return [Convert(node, wanted.kind, wanted.target, using, _mapping(statement, wanted.kind))]


@spelled.register
def _(operation: Convert, state: State, ids: bool) -> str:
    wanted = format_type(Atom("", operation.kind, operation.target), state.schema)
    text = f"{format_path(state, operation.node)} Convert {wanted}"
    old = state.schema.expect(operation.node, Atom).kind
    ways = (("using", operation.using, old), ("back", operation.back, operation.kind))
    for word, mapping, kind in ways:
        if mapping:
            world = world_of(kind)
            text += f" {word} ({format_expression(mapping, world, world.node(IT))})"
    return text


@spelled.register
def _(operation: Rewrite, state: State, ids: bool) -> str:
    """It is only ever made by a merge or an undo, so it has no statement but the encoded one."""
    return f"{format_path(state, operation.formula.id)} Rewrite"


@verb("Rename")
def _rename(statement: Statement) -> Sequence[Operation]:
    field = statement.field()
    position, name = statement.scanner.skip(), statement.scanner.name("the new name")
    if name != field.name and not statement.target.raw:
        statement.require_free(statement.schema.owner(field.id), name, position)
    return [Rename(field.id, name)]


@spelled.register
def _(operation: Rename, state: State, ids: bool) -> str:
    return f"{_field_path(state, operation.field, ids)} Rename {literal(operation.name)}"


@verb("Append")
def _append(statement: Statement) -> Sequence[Operation]:
    return _add(statement, lambda field: None)


@verb("Insert")
def _insert(statement: Statement) -> Sequence[Operation]:
    return _add(statement, lambda field: _anchor(statement))


@verb("Restore")
def _restore(statement: Statement) -> Sequence[Operation]:
    return _add(statement, lambda field: field)


@spelled.register
def _(operation: InsertField, state: State, ids: bool) -> str:
    field, before = operation.field, operation.before
    words = f"Append {format_new_field(field, ids=ids)}"
    if before == field.id:
        words = f"Restore {format_new_field(field, ids=True)}"
    elif before:
        anchor = format_field(state.schema, before)
        words = f"Insert {format_new_field(field, ids=ids)} before {anchor}"
    if field.node and (ids or field.node != Record(field.node.id)):
        words += f" as {format_type(field.node, installed_by(operation, state), ids=ids)}"
    return f"{format_path(state, operation.record)} {words}"


@verb("Delete")
def _delete(statement: Statement) -> Sequence[Operation]:
    return [DeleteField(_member(statement))]


@verb("IntoField")
def _into_field(statement: Statement) -> Sequence[Operation]:
    return [IntoField(_member(statement))]


@verb("Reorder")
def _reorder(statement: Statement) -> Sequence[Operation]:
    field = _member(statement)
    last = statement.scanner.take_keyword("last")
    return [ReorderField(field, None if last else _anchor(statement))]


@spelled.register
def _(operation: DeleteField | IntoField | ReorderField, state: State, ids: bool) -> str:
    path = format_path(state, state.schema.owner(operation.field).id)
    text = f"{path} {operation.verb} {format_field(state.schema, operation.field)}"
    if not isinstance(operation, ReorderField):
        return text
    anchor = operation.before
    return f"{text} before {format_field(state.schema, anchor)}" if anchor else f"{text} last"


@verb("Move")
def _move(statement: Statement) -> Sequence[Operation]:
    schema, source, target = statement.schema, statement.target.column.id, statement.path()
    move = MoveField(statement.field().id, statement.field(target).id)
    around = source != target.node.id and schema.is_within(source, target.node.id)
    if not around or schema.lists[source] != schema.lists[target.node.id]:
        return [move]
    # Onto a field around it, which is to unwrap each record in between.
    unwrapping = []
    while source != target.node.id:
        unwrapping.append(IntoField(schema.holders[source].id))
        source = schema.parents[source].id
    return unwrapping


@spelled.register
def _(operation: MoveField, state: State, ids: bool) -> str:
    source, target = (_field_path(state, f, False) for f in (operation.source, operation.target))
    return f"{source} Move {target}"


@verb("ListOf")
def _list_of(statement: Statement) -> Sequence[Operation]:
    node, given = statement.target.column.id, statement.scanner.raw_id()
    return [ListOf(node, given or derive_id(node, "ListOf", avoiding=statement.schema))]


@spelled.register
def _(operation: ListOf, state: State, ids: bool) -> str:
    return f"{format_path(state, operation.node)} ListOf" + (
        f" ${operation.wrapper}" if ids else ""
    )


@verb("IntoFirst")
def _into_first(statement: Statement) -> Sequence[Operation]:
    return [IntoFirst(statement.schema.table(statement.target.column.id).id)]


@spelled.register
def _(operation: IntoFirst, state: State, ids: bool) -> str:
    return f"{format_path(state, operation.node)} IntoFirst"


@verb("RecordOf")
def _record_of(statement: Statement) -> Sequence[Operation]:
    scanner, schema, node = statement.scanner, statement.schema, statement.target.column.id
    name = scanner.name("a name for the field")
    # Neither ID depends on the name: wrapping one node twice makes one record, not two.
    field, record = (
        scanner.raw_id(),
        scanner.raw_id() or derive_id(node, "RecordOf", avoiding=schema),
    )
    return [RecordOf(node, record, field or derive_id(record, "wrapped", avoiding=schema), name)]


@spelled.register
def _(operation: RecordOf, state: State, ids: bool) -> str:
    text = f"{format_path(state, operation.node)} RecordOf {quoted(operation.name)}"
    return f"{text}${operation.field} ${operation.wrapper}" if ids else text


def _type_in_place(statement: Statement) -> Node:
    node = statement.target.column.id

    def installed(content: Node) -> State:
        return applied(statement.state, [Define(node, content)])

    return parse_type(statement.scanner, statement.schema, node, installed)


def _mapping(statement: Statement, kind: str) -> Expression:
    scanner, world = statement.scanner, world_of(kind)
    scanner.need("(")
    scanner.nesting += 1
    expression = parse_expression(scanner, State(world), world.node(IT))
    scanner.need(")")
    scanner.nesting -= 1
    return expression


def _add(statement: Statement, anchor: Callable[[str], str | None]) -> Sequence[Operation]:
    scanner, schema, record = statement.scanner, statement.schema, statement.column(Record)
    if scanner.take("~"):
        field = scanner.need_raw_id()
        return [InsertField(record.id, Field(field), anchor(field))]
    position, name = scanner.skip(), scanner.name("a name for the new field")
    given = scanner.raw_id()
    if not given:
        statement.require_free(record, name, position)
    field = given or field_id(schema, record.id, name)
    before, node = anchor(field), content_id(schema, field)

    def installed(content: Node) -> State:
        return applied(
            statement.state, [InsertField(record.id, Field(field, name, content), before)]
        )

    typed = scanner.take_keyword("as")
    content = parse_type(scanner, schema, node, installed) if typed else Record(node)
    if typed and not given:  # as two steps, so that it merges with the same done in two statements
        return [
            InsertField(record.id, Field(field, name, Record(node)), before),
            Define(node, content),
        ]
    return [InsertField(record.id, Field(field, name, content), before)]


def _member(statement: Statement) -> str:
    return parse_field(statement.scanner, statement.schema, statement.column(Record))


def _anchor(statement: Statement) -> str:
    statement.scanner.need_keyword("before")
    return _member(statement)


def _field_path(state: State, field: str, raw: bool) -> str:
    if not raw:
        return format_path(state, state.schema.content(field).id)
    return f"{format_path(state, state.schema.owner(field).id).removesuffix('.')}.${field}"
