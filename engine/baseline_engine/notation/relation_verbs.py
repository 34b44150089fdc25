"""How links, and the operations between tables, are read and printed."""

from collections.abc import Iterator, Sequence

from ..change import applied
from ..errors import InvalidOperation
from ..links import key_for, links_into
from ..operations.base import Operation
from ..operations.copies import Copy
from ..operations.edits import Delete, Write
from ..operations.extracts import Extract, Nest
from ..operations.fields import DeleteField, Rename
from ..operations.joins import Join
from ..operations.linking import linked_table
from ..operations.pushes import Pull, Push, Shift
from ..operations.splits import Split
from ..operations.unions import Separate, Union
from ..schema import (
    Atom,
    Field,
    ListNode,
    Node,
    Record,
    Schema,
    derive_id,
    free_name,
    noun,
)
from ..state import State
from ..values import link
from .paths import format_field, format_path, parse_field
from .scanner import quoted
from .statement import Statement, spelled, verb


@verb("link")
def _link(statement: Statement) -> Sequence[Operation]:
    node, place = statement.schema.link(statement.target.node.id), statement.target.place
    key = None if statement.scanner.take("*") else _key(statement)
    if isinstance(node, Atom):
        return [Write(*place, key)]
    if key is None:
        return Delete(*place, ()).only(statement.state.order(*place))
    return link(statement.state, place, [key])


@verb("unlink")
def _unlink(statement: Statement) -> Sequence[Operation]:
    node, place = statement.schema.link(statement.target.node.id), statement.target.place
    if isinstance(node, Atom):
        raise InvalidOperation("unlink needs Links", hint="'link *' clears a single link")
    key = _key(statement)
    if not statement.state.order(*place).shows(key):
        raise InvalidOperation("there is no such link to remove")
    return [Delete(*place, (key,))]


@verb("Split")
def _split(statement: Statement) -> Sequence[Operation]:
    scanner, schema, first = statement.scanner, statement.schema, statement.field()
    record, destination = schema.owner(first.id), statement.path().column.id
    fields = tuple(field.id for field in record.fields[record.position(first.id) :] if field.node)
    if scanner.take_keyword("taking"):
        named = statement.several(lambda: parse_field(scanner, schema, record))
        fields = tuple(dict.fromkeys(named if first.id in named else (first.id, *named)))
    table, element, link_field, link_node = (
        derive_id(first.id, "Split", part, avoiding=schema)
        for part in ("table", "element", "field", "link")
    )
    return [
        Split(record.id, fields, destination, table, element, link_field, first.name, link_node)
    ]


@spelled.register
def _(operation: Split, state: State, ids: bool) -> str:
    schema, fields = state.schema, operation.fields
    live = [field.id for field in schema.expect(operation.record, Record).fields if field.node]
    first = next((f for f in fields if schema.field(f).name == operation.link_name), None)
    path = format_path(state, schema.content(first).id if first else operation.record)
    text = f"{path} Split {format_path(state, operation.destination)}"
    if first and tuple(live[live.index(first) :]) == fields:
        return text
    return f"{text} taking {', '.join(format_field(schema, field) for field in fields)}"


@verb("Join")
def _join(statement: Statement) -> Sequence[Operation]:
    schema = statement.schema
    node = schema.link(statement.target.column.id)
    kind = Join if isinstance(node, Atom) else Nest
    table = linked_table(schema, node.id)
    needed = links_into(schema, frozenset([table.id])) != {node.id}
    stays = needed or schema.is_within(node.id, table.id) or table.id not in schema.holders
    stays = statement.scanner.take_keyword("keeping") or stays
    copies = stays or not kind.can_take_table(schema, node.id)
    operations: list[Operation] = [kind(node.id, copies)]
    if kind is Join:
        operations += _prefixed(statement.state, operations, schema.holder(node.id))
    if copies and not stays:
        operations.append(DeleteField(schema.holder(table.id).id))
    return operations


@spelled.register
def _(operation: Join | Nest, state: State, ids: bool) -> str:
    node = operation.link if isinstance(operation, Join) else operation.links
    return f"{format_path(state, node)} Join" + " keeping" * operation.copies


@verb("Extract")
def _extract(statement: Statement) -> Sequence[Operation]:
    node = statement.schema.table(statement.target.column.id).id
    links = derive_id(node, "Extract", avoiding=statement.schema)
    return [Extract(node, statement.path().column.id, links)]


@verb("Copy")
def _copy(statement: Statement) -> Sequence[Operation]:
    return [Copy(statement.target.column.id, statement.path().column.id)]


@spelled.register
def _(operation: Extract | Copy, state: State, ids: bool) -> str:
    source, destination = (format_path(state, n) for n in (operation.node, operation.destination))
    return f"{source} {operation.verb} {destination}"


@verb("Push")
def _push(statement: Statement) -> Sequence[Operation]:
    field, node = statement.field(), statement.path().column.id
    record = linked_table(statement.schema, node).element
    if not isinstance(record, Record):
        raise InvalidOperation("the linked rows are not records", hint="RecordOf makes them so")
    return _shifted(statement, Push(field.id, node, record.id))


@verb("Pull")
def _pull(statement: Statement) -> Sequence[Operation]:
    field, holder = statement.field(), statement.field(target := statement.path())
    return _shifted(statement, Pull(field.id, target.node.id, statement.schema.owner(holder.id).id))


@spelled.register
def _(operation: Shift, state: State, ids: bool) -> str:
    source = format_path(state, state.schema.content(operation.field).id)
    return f"{source} {operation.verb} {format_path(state, operation.link)}"


@verb("Union")
def _union(statement: Statement) -> Sequence[Operation]:
    schema = statement.schema
    source, target = (
        schema.table(statement.target.column.id),
        schema.table(statement.path().column.id),
    )
    pairs = tuple(_paired(schema, source.element, target.element, "a row"))
    return [Union(source.id, target.id, pairs, schema.holder(source.id).name)]


@spelled.register
def _(operation: Union, state: State, ids: bool) -> str:
    return f"{format_path(state, operation.source)} Union {format_path(state, operation.target)}"


@spelled.register
def _(operation: Separate, state: State, ids: bool) -> str:
    """It is only ever made by an undo, so it has no statement but the encoded one."""
    return f"{format_path(state, operation.target)} Separate {quoted(operation.field.name)}"


def _key(statement: Statement) -> str:
    scanner = statement.scanner
    position = scanner.skip()
    row = scanner.value() if scanner.at("[") else scanner.name("a row's ID")
    try:
        return key_for(statement.state, statement.target.node.id, row) or ""
    except InvalidOperation as error:
        raise scanner.placed(error, position) from None


def _prefixed(state: State, operations: Sequence[Operation], link: Field) -> Iterator[Rename]:
    """Renames for the joined columns whose names their new table has already."""
    host = state.schema.owner(link.id)
    own = {field.id: field.name for field in host.fields if field.node and field is not link}
    joined = applied(state, operations).schema.expect(host.id, Record).fields
    taken = {field.name for field in joined}
    for field in joined:
        if field.node and field.id not in own and field.name in own.values():
            name = free_name(f"{link.name}_{field.name}", taken)
            taken.add(name)
            yield Rename(field.id, name)


def _shifted(statement: Statement, shift: Shift) -> Sequence[Operation]:
    name = statement.schema.field(shift.field).name
    there = statement.schema.members[shift.record]
    if name in there and statement.schema.holders[there[name].id].id != shift.field:
        raise InvalidOperation(f"the other table has a field {name!r}", hint="rename one first")
    return [shift]


def _paired(schema: Schema, source: Node, target: Node, what: str) -> Iterator[tuple[str, str]]:
    """The nodes of two types that go together by name."""
    if isinstance(source, Record) and isinstance(target, Record):
        for name, inner in schema.members[source.id].items():
            if there := schema.members[target.id].get(name):
                yield from _paired(schema, inner, there, f"the column {name!r}")
    elif (
        isinstance(source, ListNode)
        and isinstance(target, ListNode)
        and not (source.target or target.target)
    ):
        yield from _paired(schema, source.element, target.element, what)
    elif not _fits(schema, source, target):
        kinds = f"{noun(source)} in one table and {noun(target)} in the other"
        raise InvalidOperation(f"{what} is {kinds}", hint="give both the same type first")
    yield source.id, target.id


def _fits(schema: Schema, source: Node, target: Node) -> bool:
    if isinstance(source, Atom) and isinstance(target, Atom) and not source.target:
        return target.kind in (source.kind, f"{source.kind}?", source.kind.removesuffix("?"))
    both_link = source.id in schema.links and target.id in schema.links
    return both_link and type(source) is type(target) and _same_target(schema, source.id, target.id)


def _same_target(schema: Schema, a: str, b: str) -> bool:
    return schema.links[a].target == schema.links[b].target
