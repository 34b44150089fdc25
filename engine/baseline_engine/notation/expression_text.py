"""Printing expressions, with the names that their fields have now."""

import re
from typing import Final

from ..expressions.trees import EACH, Call, Expression, Hop, Literal, Reference
from ..schema import Node, Record, Schema
from .expressions import COMPARISONS, KEYWORDS, Scope
from .scanner import literal, quoted

_BINDING: Final = {
    "if": 0,
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/%", 6),
}
_SIGN: Final = 7
_BARE = re.compile(r"[^\W\d]\w*")


def format_expression(expression: Expression, schema: Schema, node: Node) -> str:
    """As it is written at a node. It must fit the schema."""
    return _text(expression, Scope(schema, node), 0)


def _text(expression: Expression, scope: Scope, around: int) -> str:
    if isinstance(expression, Literal):
        return literal(expression.value)
    if isinstance(expression, Reference):
        return _reference(expression, scope)
    if expression.name not in _BINDING:
        return f"{expression.name}({', '.join(_text(a, scope, 0) for a in expression.arguments)})"
    text, binding = _operator(expression, scope)
    return f"({text})" if binding < around else text


def _operator(call: Call, scope: Scope) -> tuple[str, int]:
    name, binding, (first, *rest) = call.name, _BINDING[call.name], call.arguments
    if name == "if":
        return "if {} then {} else {}".format(*(_text(a, scope, 0) for a in call.arguments)), 0
    if not rest:
        binding = _SIGN if name == "-" else binding
        return ("-" if name == "-" else "not ") + _text(first, scope, binding), binding
    left = _text(first, scope, binding + (binding < _BINDING["+"]))
    return f" {name} ".join([left, *(_text(a, scope, binding + 1) for a in rest)]), binding


def _reference(reference: Reference, scope: Scope) -> str:
    schema, (first, *others) = scope.schema, reference.hops
    keys = [key for hop in others for key in _keys(schema, hop, None)]
    keys += ["*" if key == EACH else quoted(key) for key in reference.inside]
    if first.up is None:
        return "." + ".".join([*_keys(schema, first, None), *keys])
    names = scope.names()
    for record in scope.records():
        is_level = len(schema.lists[record.id]) == len(scope.context) - first.up
        if is_level and first.node != record.id and schema.is_within(first.node, record.id):
            name, *inner = _keys(schema, first, record.id)
            is_bare = _BARE.fullmatch(name) and name not in KEYWORDS
            if is_bare and names[name] is schema.members[record.id][name]:
                return ".".join([name, *inner, *keys])
    return ".".join(["" if first.up else "it", *_keys(schema, first, None), *keys])


def _keys(schema: Schema, hop: Hop, start: str | None) -> list[str]:
    """The way down to a hop's node from a record, or else from the row that it starts in."""
    keys, node, rows = [], hop.node, dict(hop.down)
    while node != start and (parent := schema.parents.get(node)):
        if isinstance(parent, Record):
            keys.append(quoted(schema.holders[node].name))
        elif parent.id in rows:
            keys.append("*" if rows[parent.id] == EACH else quoted(rows[parent.id]))
        else:
            break
        node = parent.id
    return keys[::-1]
