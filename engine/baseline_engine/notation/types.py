"""Types in the notation. IDs that a script leaves out are derived, so every copy agrees."""

from ..atoms import INITIAL
from ..errors import did_you_mean
from ..schema import MAX_DEPTH, Atom, Field, ListNode, Node, Record, Schema, derive_id
from .scanner import Scanner, quoted


def field_id(schema: Schema, record: str, name: str) -> str:
    return derive_id(record, "field", name, avoiding=schema)


def content_id(schema: Schema, field: str) -> str:
    return derive_id(field, "content", avoiding=schema)


def parse_type(scanner: Scanner, schema: Schema, identifier: str, depth: int = 0) -> Node:
    """A type, whose outermost node has this ID unless the script gives it another."""
    if depth > MAX_DEPTH:
        scanner.fail(f"types may be nested at most {MAX_DEPTH} deep")
    identifier = scanner.raw_id() or identifier
    if scanner.take("{"):
        return _parse_record(scanner, schema, identifier, depth)
    position = scanner.position
    word = scanner.word("a type")
    if word == "List":
        element = derive_id(identifier, "element", avoiding=schema)
        return ListNode(identifier, parse_type(scanner, schema, element, depth + 1))
    if word not in INITIAL:
        known = [*INITIAL, "List"]
        hint = did_you_mean(word, known) or f"the types are {', '.join(known)} and {{name: T}}"
        scanner.fail(f"no type {word!r}", position, hint)
    return Atom(identifier, word)


def format_type(node: Node, *, ids: bool = False) -> str:
    if isinstance(node, Atom):
        text = node.kind
    elif isinstance(node, ListNode):
        text = f"List {format_type(node.element, ids=ids)}"
    else:
        text = "{" + ", ".join(_format_field(f, ids) for f in node.fields if f.node or ids) + "}"
    return f"${node.id} {text}" if ids else text


def format_new_field(field: Field, *, ids: bool) -> str:
    if not field.node:
        return f"~${field.id}"
    return f"{quoted(field.name)}${field.id}" if ids else quoted(field.name)


def _format_field(field: Field, ids: bool) -> str:
    head = format_new_field(field, ids=ids)
    return f"{head}: {format_type(field.node, ids=ids)}" if field.node else head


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
            node = parse_type(scanner, schema, content_id(schema, field), depth + 1)
            fields.append(Field(field, name, node))
        if not scanner.take(",") and not scanner.at("}"):
            scanner.expected("',' or '}'")
    scanner.nesting -= 1
    return Record(record, tuple(fields))
