"""The schema that a view's readers have, and the operations that bring it up to date."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import orjson

from ..algebra.layout import schema_delta
from ..change import applied
from ..codec import encode_node
from ..errors import InvalidOperation
from ..formulas.definitions import Recipe, Text, plan_of, recipe_of
from ..formulas.queries import Query
from ..operations.base import Reshaping
from ..operations.fields import DeleteField, InsertField, Rename
from ..operations.types import Define
from ..schema import (
    Atom,
    Formula,
    ListNode,
    Node,
    Record,
    Schema,
    derive_id,
    same_shape,
    with_formulas,
)
from ..state import State


def public_schema(schema: Schema) -> Schema:
    """Without the traces that tombstones and formulas' bridges have of what was removed."""
    formulas = {node: _public(formula, schema) for node, formula in schema.formulas.items()}
    mentioned = orjson.dumps([encode_node(formula) for formula in formulas.values()]).decode()
    return Schema(_without_tombstones(with_formulas(schema.root, formulas), mentioned))


def migration(old: Schema, new: Schema) -> list[Reshaping]:
    """What they share keeps its data, and edits to it that are on their way still land."""
    steps = list(_steps(old.root, new.root))
    # All that goes does so first, since a node can turn up somewhere else.
    ordered = [step for adds in (False, True) for is_new, step in steps if is_new == adds]
    return [*ordered, *schema_delta(applied(State(old), ordered).schema, new)]


def _public(formula: Formula, schema: Schema) -> Formula:
    try:
        plan = plan_of(formula, schema)
    except InvalidOperation:
        return replace(formula, definition=Recipe.failing("it needs what the view does not have"))
    steps = tuple(sketch.step for sketch in plan.sketches)
    # What is left of the bridge stays one, or it would be rewritten otherwise than the source's.
    query = recipe_of(formula).text.query
    own = query.steps[query.bridge :]
    bridge = next((n for n, step in enumerate(steps) if any(step is o for o in own)), len(steps))
    return replace(formula, definition=Recipe(Text(Query(steps, bridge), plan.result)))


def _without_tombstones(node: Node, mentioned: str) -> Node:
    if isinstance(node, Atom):
        return node
    if isinstance(node, ListNode):
        return replace(node, element=_without_tombstones(node.element, mentioned))
    kept = (field for field in node.fields if field.node or f'"{field.id}"' in mentioned)
    fields = (replace(f, node=f.node and _without_tombstones(f.node, mentioned)) for f in kept)
    return Record(node.id, tuple(fields))


def _steps(old: Node, new: Node) -> Iterator[tuple[bool, Reshaping]]:
    """Each step, after whether it adds anything."""
    if old.id == new.id and isinstance(old, Record) and isinstance(new, Record):
        yield from _field_steps(old, new)
    elif old.id == new.id and isinstance(old, Atom) and isinstance(new, Atom):
        yield from [] if same_shape(old, new) else [(True, Define(old.id, new))]
    elif (
        isinstance(old, ListNode)
        and isinstance(new, ListNode)
        and replace(old, element=new.element) == new
    ):
        yield from _steps(old.element, new.element)
    else:
        vacant = Record(derive_id(old.id, new.id, "vacant"))
        yield from ((False, Define(old.id, vacant)), (True, Define(vacant.id, new)))


def _field_steps(old: Record, new: Record) -> Iterator[tuple[bool, Reshaping]]:
    had, wanted = ({field.id: field for field in r.fields if field.node} for r in (old, new))
    yield from ((False, DeleteField(field)) for field in had if field not in wanted)
    for field in wanted.values():
        present = had.get(field.id)
        if not (present and present.node and field.node):
            yield True, InsertField(new.id, field, None)
            continue
        if present.name != field.name:
            yield True, Rename(field.id, field.name)
        yield from _steps(present.node, field.node)
