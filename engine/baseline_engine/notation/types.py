"""Types in the notation. IDs that a script leaves out are derived, so every copy agrees."""

from collections.abc import Callable
from dataclasses import replace

from ..atoms import INITIAL
from ..change import applied
from ..errors import InvalidOperation, did_you_mean
from ..formulas.definitions import problem_of
from ..operations.base import Operation
from ..schema import (
    MAX_DEPTH,
    Atom,
    Field,
    Formula,
    ListNode,
    Node,
    Record,
    Schema,
    derive_id,
    walk,
    with_formulas,
)
from ..state import State
from .formulas import format_formula, parse_formula, skip_formula, start_of
from .paths import format_path, parse_path
from .scanner import Scanner, quoted

_UNRESOLVED = "?"


def field_id(schema: Schema, record: str, name: str) -> str:
    return derive_id(record, "field", name, avoiding=schema)


def content_id(schema: Schema, field: str) -> str:
    return derive_id(field, "content", avoiding=schema)


def parse_type(
    scanner: Scanner, schema: Schema, identifier: str, installed: Callable[[Node], State]
) -> Node:
    """A type, whose outermost node has this ID unless the script gives it another.

    Links and formulas may refer to the type itself, so they are read in the state that
    `installed` gives.
    """
    node, end = _parse(scanner, schema, identifier, 0), scanner.position
    if any(_is_unresolved(inner) for inner in walk(node)):
        node = _resolved(node, scanner, installed(node))
    stand_ins = sorted((n for n in walk(node) if isinstance(n, Formula)), key=start_of)
    for stand_in in stand_ins:
        node = with_formulas(node, {stand_in.id: parse_formula(scanner, installed(node), stand_in)})
    present = installed(node).schema if stand_ins else schema
    for stand_in in stand_ins:
        if problem := problem_of(present.formulas[stand_in.id], present):
            raise scanner.placed(problem, start_of(stand_in))
    scanner.position = end
    return node


def parse_link(scanner: Scanner, identifier: str, many: bool) -> Node:
    target = scanner.raw_id() or f"{_UNRESOLVED}{scanner.skip_path()}"
    if many:
        return ListNode(identifier, Record(derive_id(identifier, "element")), target)
    return Atom(identifier, "Link", target)


def format_type(node: Node, schema: Schema | None = None, *, ids: bool = False) -> str:
    """With the schema that the node is in, links are given by path."""
    if isinstance(node, Record):
        fields = (_format_field(f, schema, ids) for f in node.fields if f.node or ids)
        text = "{" + ", ".join(fields) + "}"
    elif isinstance(node, Formula):
        text = format_formula(node, schema)
    elif node.target:
        found = schema and not ids and isinstance(schema.nodes.get(node.target), ListNode)
        target = format_path(State(schema), node.target) if schema and found else f"${node.target}"
        text = f"{'Link' if isinstance(node, Atom) else 'Links'} {target}"
    elif isinstance(node, Atom):
        text = node.kind
    else:
        text = f"List {format_type(node.element, schema, ids=ids)}"
    return f"${node.id} {text}" if ids else text


def installed_by(operation: Operation, state: State) -> Schema:
    """The schema in which the type that an operation brings is to be printed."""
    return applied(State(state.schema), [operation]).schema


def format_new_field(field: Field, *, ids: bool) -> str:
    if not field.node:
        return f"~${field.id}"
    return f"{quoted(field.name)}${field.id}" if ids else quoted(field.name)


def _format_field(field: Field, schema: Schema | None, ids: bool) -> str:
    head = format_new_field(field, ids=ids)
    return f"{head}: {format_type(field.node, schema, ids=ids)}" if field.node else head


def _parse(scanner: Scanner, schema: Schema, identifier: str, depth: int) -> Node:
    if depth > MAX_DEPTH:
        scanner.fail(f"types may be nested at most {MAX_DEPTH} deep")
    identifier = scanner.raw_id() or identifier
    if scanner.take("{"):
        return _parse_record(scanner, schema, identifier, depth)
    position = scanner.position
    word = scanner.word("a type")
    if word == "List":
        element = derive_id(identifier, "element", avoiding=schema)
        return ListNode(identifier, _parse(scanner, schema, element, depth + 1))
    if word in ("Link", "Links"):
        return parse_link(scanner, identifier, many=word == "Links")
    if word == "Formula":
        return skip_formula(scanner, identifier)
    if word not in INITIAL:
        known = [*INITIAL, "Links", "List"]
        hint = did_you_mean(word, known) or f"the types are {', '.join(known)} and {{name: T}}"
        scanner.fail(f"no type {word!r}", position, hint)
    return Atom(identifier, word)


def _parse_record(scanner: Scanner, schema: Schema, record: str, depth: int) -> Record:
    scanner.nesting += 1
    fields: list[Field] = []
    names: set[str] = set()
    while not scanner.take("}"):
        position = scanner.position
        if scanner.take("~"):
            fields.append(Field(scanner.need_raw_id()))
        else:
            name, given = scanner.name("a field's name or '}'"), scanner.raw_id()
            if name in names and not given:
                scanner.fail(f"there is already a field {name!r}", position)
            names.add(name)
            scanner.need(":")
            field = given or field_id(schema, record, name)
            node = _parse(scanner, schema, content_id(schema, field), depth + 1)
            fields.append(Field(field, name, node))
        if not scanner.take(",") and not scanner.at("}"):
            scanner.expected("',' or '}'")
    scanner.nesting -= 1
    return Record(record, tuple(fields))


def _is_unresolved(node: Node) -> bool:
    return not isinstance(node, Record) and node.target.startswith(_UNRESOLVED)


def _resolved(node: Node, scanner: Scanner, state: State) -> Node:
    if isinstance(node, Record):
        fields = (
            replace(f, node=f.node and _resolved(f.node, scanner, state)) for f in node.fields
        )
        return Record(node.id, tuple(fields))
    if _is_unresolved(node):
        position = scanner.position = int(node.target.removeprefix(_UNRESOLVED))
        try:
            return replace(node, target=state.schema.table(parse_path(scanner, state).column.id).id)
        except InvalidOperation as error:
            raise scanner.placed(error, position) from None
    if isinstance(node, ListNode):
        return replace(node, element=_resolved(node.element, scanner, state))
    return node
