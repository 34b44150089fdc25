"""What an expression means in a schema: whether it fits, its type, and what it reads.

A context is the lists around the row that an expression is evaluated in, outermost first.
"""

from collections.abc import Iterator
from functools import reduce

from ..computed import Circular, Outline
from ..errors import Gone, InvalidOperation, brief, did_you_mean
from ..links import shown_through
from ..schema import Atom, Formula, ListNode, Node, Record, Schema
from .functions import CHOICES, FUNCTIONS
from .trees import EACH, Call, Expression, Hop, Literal, Reference, counted_in, references
from .types import ANY, NULL, ListType, RecordType, Type, common, described, fits

Context = tuple[str, ...]


def outline_of(schema: Schema, formula: Formula) -> Outline:
    return formula.definition.outline(formula, schema)


def route(schema: Schema, reference: Reference, context: Context) -> Iterator[tuple[Hop, int]]:
    """Each hop, with how many of the rows that it starts from it keeps. Raises if one is amiss."""
    for number, hop in enumerate(reference.hops):
        if number:
            table = schema.linked(schema.link(reference.hops[number - 1].node).id)
            if table is None:
                raise Gone("the list that a link pointed into is gone")
            context = schema.lists[table.element.id]
        if hop.node not in schema.nodes:
            raise Gone("a field that it reads is gone")
        kept = 0 if hop.up is None else len(context) - hop.up
        entered = tuple(outer for outer, _ in hop.down)
        if kept < 0 or schema.lists[hop.node] != context[:kept] + entered:
            raise InvalidOperation("a field that it reads is in another list now")
        yield hop, kept


def is_plural(schema: Schema, reference: Reference) -> bool:
    """Whether it gathers the values of many places into a list."""
    links = (schema.nodes[hop.node] for hop in reference.hops[:-1])
    rows = (row for hop in reference.hops for _, row in hop.down)
    return EACH in rows or any(isinstance(link, ListNode) for link in links)


def mentions(schema: Schema, expression: Expression, context: Context) -> frozenset[str]:
    """The nodes that it reads itself, as opposed to through formulas."""
    found: set[str] = set()
    for reference, deep in references(expression):
        for hop, _ in route(schema, reference, context):
            found.update([hop.node], (outer for outer, _ in hop.down))
            if deep or hop.node in schema.links:
                found |= shown_through(schema, hop.node)
    return frozenset(found)


def inputs(schema: Schema, expression: Expression, context: Context) -> frozenset[str]:
    """All the nodes whose data can matter to its value."""
    own = mentions(schema, expression, context)
    return own.union(*(outline.inputs for outline in outlines(schema, own)))


def outlines(schema: Schema, nodes: frozenset[str]) -> Iterator[Outline]:
    """Of those of these nodes that are formulas with a meaning."""
    for node in nodes & schema.formulas.keys():
        try:
            yield outline_of(schema, schema.formulas[node])
        except Circular:
            raise
        except InvalidOperation:
            continue


def is_row_bound(schema: Schema, expression: Expression, context: Context) -> bool:
    """Whether an edit can only matter to the rows that it is in, or that link to those."""
    if any(reference.is_absolute for reference, _ in references(expression)):
        return False
    used = mentions(schema, expression, context)
    return all(outline.is_row_bound for outline in outlines(schema, used))


def type_of(schema: Schema, expression: Expression, context: Context) -> Type:
    """Raises InvalidOperation if it has none."""
    if isinstance(expression, Literal):
        return expression.kind
    if isinstance(expression, Reference):
        return _referred(schema, expression, context)
    if (counted := counted_in(expression)) and is_countable(schema, counted, context):
        return "Number"  # whatever the rows hold, which may be this very formula
    return result_type(expression, [type_of(schema, a, context) for a in expression.arguments])


def is_countable(schema: Schema, reference: Reference, context: Context) -> bool:
    *_, (last, _) = route(schema, reference, context)
    return is_plural(schema, reference) or isinstance(schema.nodes[last.node], ListNode)


def result_type(call: Call, given: list[Type]) -> Type:
    name = call.name
    if name in CHOICES:
        return _chosen(name, given)
    if name not in FUNCTIONS:
        hint = did_you_mean(name, [*FUNCTIONS, "coalesce"])
        raise InvalidOperation(f"no function {brief(name)}", hint=hint)
    results = [
        form.gives
        for form in FUNCTIONS[name].forms
        if (wanted := form.parameters(len(given))) is not None and all(map(fits, given, wanted))
    ]
    if not results or (name in ("==", "!=") and not common(*given)):
        raise _mismatch(name, given)
    is_open = ANY in given or ListType(ANY) in given
    return ANY if is_open and len(set(results)) > 1 else results[0]


def step_inside(kind: Type, key: str) -> Type:
    """The type of a field or a row of a formula's result."""
    if isinstance(kind, ListType):
        return kind.element
    fields = dict(kind.fields) if isinstance(kind, RecordType) else {}
    if key not in fields:
        raise InvalidOperation(f"the result has no field {key!r}", hint=did_you_mean(key, fields))
    return fields[key]


def node_type(schema: Schema, node: Node) -> Type:
    if isinstance(node, Formula):
        return next((outline.type for outline in outlines(schema, frozenset([node.id]))), ANY)
    if isinstance(node, Record):
        members = schema.members[node.id].items()
        return RecordType(tuple((name, node_type(schema, inner)) for name, inner in members))
    if node.target:
        key = ANY if schema.lists.get(node.target) else "String"  # a nested row has a list of IDs
        return key if isinstance(node, Atom) else ListType(key)
    if isinstance(node, Atom):
        return node.kind.removesuffix("?")
    return ListType(node_type(schema, node.element))


def _referred(schema: Schema, reference: Reference, context: Context) -> Type:
    *_, (last, _) = route(schema, reference, context)
    node = schema.nodes[last.node]
    if reference.inside and not isinstance(node, Formula):
        raise InvalidOperation("a field that it reads is no longer a formula")
    kind = outline_of(schema, node).type if isinstance(node, Formula) else node_type(schema, node)
    kind = reduce(step_inside, reference.inside, kind)
    return ListType(kind) if is_plural(schema, reference) or EACH in reference.inside else kind


def _chosen(name: str, given: list[Type]) -> Type:
    conditions = {"if": given[:1], "coalesce": []}.get(name, given)
    outcomes = {"if": given[1:], "coalesce": given}.get(name, ["Boolean"])
    if len(given) < 2 or (name == "if" and len(given) != 3):
        raise _mismatch(name, given)
    for kind in conditions:
        if not fits(kind, "Boolean"):
            raise InvalidOperation(f"{name!r} needs a Boolean, not {described(kind)}")
    result: Type = NULL
    for kind in outcomes:
        if (both := common(result, kind)) is None:
            raise InvalidOperation(
                f"{name!r} gives {described(result)} or {described(kind)}",
                hint="give each outcome the same type",
            )
        result = both
    return result


def _mismatch(name: str, given: list[Type]) -> InvalidOperation:
    hint = None
    if any(isinstance(kind, ListType) for kind in given) and not name.isalpha():
        hint = "to work on each row, add a formula column to its table"
    elif {"String", "Number"} <= set(given):
        hint = "text() and number() convert"
    taken = " and ".join(map(described, given)) or "nothing"
    return InvalidOperation(f"{name!r} cannot take {taken}", hint=hint)
