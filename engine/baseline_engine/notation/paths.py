"""Paths: from names to permanent IDs, and back."""

from dataclasses import dataclass

from ..column import Rows
from ..errors import InvalidOperation, brief, did_you_mean
from ..order import Order
from ..schema import Field, Formula, ListNode, Node, Record, Schema, noun
from ..state import Place, State
from .scanner import Scanner, quoted

_MOST_ROWS_TO_SUGGEST_FROM = 2000


@dataclass(frozen=True, slots=True)
class Target:
    """What a path names: a node, and the rows around it, each None where the path has `*`."""

    node: Node
    rows: tuple[str | None, ...]
    raw: bool = False
    """Whether the last field was given by ID."""

    @property
    def place(self) -> Place:
        rows = tuple(row for row in self.rows if row is not None)
        if len(rows) < len(self.rows):
            raise InvalidOperation("this path names a column", hint="put a row's ID where * is")
        return Place(self.node.id, rows)

    @property
    def column(self) -> Node:
        for row in self.rows:
            if row is not None:
                raise InvalidOperation(
                    "a schema operation acts on every row", hint=f"put * where {quoted(row)} is"
                )
        return self.node


def resolve(state: State, path: str) -> Target:
    if not isinstance(path, str):
        raise InvalidOperation(f"a path is text, and {brief(path)} is not")
    scanner = Scanner(path)
    target = parse_path(scanner, state)
    require_end(scanner)
    return target


def require_end(scanner: Scanner) -> None:
    if scanner.skip() < len(scanner.text):
        scanner.expected("the end of the path", hint='quote a name with spaces: ."Unit Price"')


def parse_path(
    scanner: Scanner, state: State, start: Target | None = None, *, stop_at_formula: bool = False
) -> Target:
    target = start or Target(state.schema.root, ())
    if not scanner.take("."):
        scanner.expected("a path", hint="paths start with a dot, as in .orders")
    following = scanner.text[scanner.position : scanner.position + 1]
    if not following or following.isspace() or following in ";,)}":
        return target
    while True:
        if stop_at_formula and isinstance(target.node, Formula):
            scanner.position -= 1
            return target
        position = scanner.position
        if scanner.skip() != position:
            scanner.fail("expected a name after the dot", position)
        try:
            target = _step(scanner, state, target)
        except InvalidOperation as error:
            raise scanner.placed(error, position) from None
        if not scanner.take_adjacent("."):
            return target


def parse_row(scanner: Scanner, order: Order | None) -> str:
    """The ID of a row in the list. Only with ~ before it may the row be a deleted one."""
    position = scanner.skip()
    deleted = scanner.take("~")
    row = scanner.name("a row's ID")
    if order is not None and not (order.knows(row) if deleted else order.shows(row)):
        raise scanner.placed(no_row(order, row), position)
    return row


def parse_field(scanner: Scanner, schema: Schema, record: Record) -> str:
    """The ID of the record's field that is named next."""
    position = scanner.skip()
    try:
        if identifier := scanner.raw_id():
            return record.fields[record.position(identifier)].id
        return schema.holders[member(schema, record, scanner.name("a field's name")).id].id
    except InvalidOperation as error:
        raise scanner.placed(error, position) from None


def member(schema: Schema, record: Record, name: str) -> Node:
    members = schema.members[record.id]
    if name not in members:
        known = f"the fields are {', '.join(map(quoted, members))}" if members else None
        raise InvalidOperation(f"no field {name!r}", hint=did_you_mean(name, members) or known)
    return members[name]


def no_row(order: Order, row: str) -> InvalidOperation:
    if order.knows(row):
        return InvalidOperation(f"no row {row!r}: it was deleted")
    small = len(order) <= _MOST_ROWS_TO_SUGGEST_FROM
    return InvalidOperation(f"no row {row!r}", hint=did_you_mean(row, order) if small else None)


def format_path(state: State, node: str, rows: Rows = (), *, marks: bool = True) -> str:
    """The path of a place, with * for each row not given. `marks` puts ~ before deleted rows."""
    schema, segments = state.schema, []
    while parent := schema.parents.get(node):
        if isinstance(parent, Record):
            segments.append(_field_text(schema, schema.holders[node]))
        elif len(rows) <= len(schema.lists[parent.id]):
            segments.append("*")
        else:
            rows, row = rows[:-1], rows[-1]
            segments.append(format_row(state.order(parent.id, rows), row) if marks else quoted(row))
        node = parent.id
    return "." + ".".join(reversed(segments))


def format_row(order: Order, row: str) -> str:
    return quoted(row) if order.shows(row) else "~" + quoted(row)


def format_field(schema: Schema, identifier: str) -> str:
    return _field_text(schema, schema.field(identifier))


def _field_text(schema: Schema, field: Field) -> str:
    named = schema.members[schema.owners[field.id].id].get(field.name)
    return quoted(field.name) if field.node and named is field.node else f"${field.id}"


def _step(scanner: Scanner, state: State, target: Target) -> Target:
    node = target.node
    if isinstance(node, ListNode) and not node.target:
        if scanner.take("*"):
            return Target(node.element, (*target.rows, None))
        order = None if None in target.rows else state.order(*target.place)
        return Target(node.element, (*target.rows, parse_row(scanner, order)))
    if isinstance(node, Formula):
        raise InvalidOperation("a formula's result can only be read", hint="edit what it reads")
    if not isinstance(node, Record):
        raise InvalidOperation(f"nothing is inside {noun(node)}")
    if scanner.at("*"):
        raise InvalidOperation("* stands for the rows of a list, but this is a record")
    raw = scanner.at("$")
    return Target(state.schema.content(parse_field(scanner, state.schema, node)), target.rows, raw)
