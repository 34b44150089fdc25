"""Evaluation. An expression whose type has been checked becomes a function of a row."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from ..atoms import INITIAL, Value
from ..column import Rows
from ..errors import brief
from ..links import targets
from ..reading import read_column
from ..schema import Atom, Formula, ListNode, Node
from ..state import State
from .budget import CHARACTERS_PER_VALUE, Budget, Exhausted, budgeted
from .checking import Context, is_countable, is_plural, outline_of, route, step_inside
from .functions import FUNCTIONS
from .trees import EACH, Call, Expression, Hop, Literal, Reference, counted_in, is_constant
from .types import Failure, Fault, ListType, RecordType, Type

Reader = Callable[[Rows], Value]
"""Raises Fault where there is no value."""
_Found = list[tuple[Rows, Rows]]
"""Addresses, each after the rows that were chosen among many on the way to it."""


def evaluate(
    state: State,
    expression: Expression,
    context: Context,
    addresses: Sequence[Rows],
    *,
    ids: bool = False,
    totals: Mapping[Call, Value] | None = None,
) -> list[Value]:
    """Its value in each row, or a Failure. Raises Exhausted. `totals` are known already."""
    if not addresses:
        return []
    with budgeted(len(addresses)) as budget:
        reader = _Evaluator(state, budget, totals or {}).reader(expression, context, ids)
        try:
            return [_caught(reader, at) for at in addresses]
        except RecursionError:
            raise Exhausted("its formulas are nested too deep") from None


class _Evaluator:
    """Lives for one read, during which the state does not change."""

    def __init__(self, state: State, budget: Budget, totals: Mapping[Call, Value]) -> None:
        self._state = state
        self._budget = budget
        self._totals = totals
        self._formulas: dict[str, Reader] = {}

    def reader(self, expression: Expression, context: Context, ids: bool = False) -> Reader:
        if isinstance(expression, Literal):
            value = expression.value
            return lambda at: value
        if isinstance(expression, Reference):
            reader = self._reference(expression, context, ids)
        elif self._totals and expression in self._totals:
            return lambda at: _raising(self._totals[expression])
        else:
            reader = self._call(expression, context, ids)
        if not context or not is_constant(expression):
            return reader
        once = _remembering(reader)
        return lambda at: once(())

    def _call(self, call: Call, context: Context, ids: bool) -> Reader:
        name, counted = call.name, counted_in(call)
        if counted and is_countable(self._state.schema, counted, context):
            return self._counter(counted, context)
        ids = ids and name in ("if", "coalesce")
        readers = [self.reader(argument, context, ids) for argument in call.arguments]
        match name:
            case "if":
                condition, then, otherwise = readers
                return lambda at: then(at) if _truth(condition(at)) else otherwise(at)
            case "and":
                return lambda at: all(_truth(reader(at)) for reader in readers)
            case "or":
                return lambda at: any(_truth(reader(at)) for reader in readers)
            case "coalesce":
                return lambda at: next((v for r in readers if (v := r(at)) is not None), None)
        function, spend = FUNCTIONS[name], self._budget.spend

        def run(at: Rows) -> Value:
            arguments = [reader(at) for reader in readers]
            for argument in arguments:
                if type(argument) is list:
                    spend(len(argument))
                    for value in argument:
                        _raising(value)
                elif type(argument) is str and len(argument) > CHARACTERS_PER_VALUE:
                    spend(len(argument) // CHARACTERS_PER_VALUE)
            return function(name, arguments)

        return run

    def _counter(self, reference: Reference, context: Context) -> Reader:
        state, node = self._state, reference.hops[-1].node
        find = self._finder(reference, context)
        if is_plural(state.schema, reference):
            return lambda at: len(find(at))
        if node in state.schema.links:
            return lambda at: sum(len(targets(state, node, rows)) for _, rows in find(at))
        return lambda at: sum(len(state.order(node, rows)) for _, rows in find(at))

    def _reference(self, reference: Reference, context: Context, ids: bool) -> Reader:
        schema = self._state.schema
        node, plural = schema.nodes[reference.hops[-1].node], is_plural(schema, reference)
        if isinstance(node, Formula) and reference.inside:
            return self._within(reference, context, node, ids)
        cell = self._cell(node, ids)
        (first, kept), *more = route(schema, reference, context)
        if not more and not first.down:
            return cell if kept == len(context) else lambda at: cell(at[:kept])
        find = self._finder(reference, context)
        if not plural:
            return lambda at: next((cell(rows) for _, rows in find(at)), None)

        def gathered(at: Rows) -> Value:
            found = find(at)
            values = read_column(self._state, node, [rows for _, rows in found], ids)
            return _listed([chosen for chosen, _ in found], values, ids)

        return gathered

    def _cell(self, node: Node, ids: bool) -> Reader:
        state = self._state
        if isinstance(node, Formula) and not ids:
            if node.id not in self._formulas:
                self._formulas[node.id] = _remembering(self._formula(node))
            return self._formulas[node.id]
        if type(node) is Atom and not node.target and node.kind != "Json":
            return partial(state.column(node.id).get, default=INITIAL[node.kind])

        def whole(at: Rows) -> Value:
            if isinstance(node, ListNode):
                self._budget.spend(len(state.order(node.id, at)))
            return _raising(read_column(state, node, [at], ids)[0])

        return whole

    def _formula(self, node: Formula) -> Reader:
        schema = self._state.schema
        if inline := outline_of(schema, node).inline:
            return self.reader(inline, schema.lists[node.id])
        return lambda at: _raising(node.definition.values(node, self._state, [at], False)[0])

    def _within(self, reference: Reference, context: Context, node: Formula, ids: bool) -> Reader:
        schema, find = self._state.schema, self._finder(reference, context)
        whole, result = outline_of(schema, node).type, _remembering(self._cell(node, True))
        plural = is_plural(schema, reference) or EACH in reference.inside

        def run(at: Rows) -> Value:
            kind, found = whole, [(chosen, result(rows)) for chosen, rows in find(at)]
            for key in reference.inside:
                kind, found = step_inside(kind, key), list(_stepped(found, key))
                self._budget.spend(len(found))
            values = [value if ids else _without_ids(value, kind) for _, value in found]
            if plural:
                return _listed([chosen for chosen, _ in found], values, ids)
            return _raising(values[0]) if values else None

        return run

    def _finder(self, reference: Reference, context: Context) -> Callable[[Rows], _Found]:
        state, hops = self._state, list(route(self._state.schema, reference, context))

        def find(at: Rows) -> _Found:
            found: _Found = [((), at)]
            for number, (hop, kept) in enumerate(hops):
                if number:
                    link = hops[number - 1][0].node
                    many = isinstance(state.schema.nodes[link], ListNode)
                    found = self._counted(
                        ((*chosen, *row) if many else chosen, row)
                        for chosen, rows in found
                        for row in targets(state, link, rows)
                    )
                found = self._entered([(chosen, rows[:kept]) for chosen, rows in found], hop)
            return found

        return find

    def _entered(self, found: _Found, hop: Hop) -> _Found:
        order = self._state.order
        for outer, row in hop.down:
            if row == EACH:
                found = self._counted(
                    ((*chosen, each), (*at, each))
                    for chosen, at in found
                    for each in order(outer, at)
                )
            else:
                found = [
                    (chosen, (*at, row)) for chosen, at in found if order(outer, at).shows(row)
                ]
        return found

    def _counted(self, entries: Iterator[tuple[Rows, Rows]]) -> _Found:
        found = []
        for entry in entries:  # one by one, since links that fan out could fill the memory
            self._budget.spend(1)
            found.append(entry)
        return found


def _caught(reader: Reader, at: Rows) -> Value:
    try:
        return reader(at)
    except Fault as fault:
        return Failure(fault)


def _raising(value: Value) -> Value:
    if type(value) is Failure:
        raise Fault(value["error"])
    return value


def _remembering(reader: Reader) -> Reader:
    known: dict[Rows, Value] = {}

    def read(at: Rows) -> Value:
        if at not in known:
            known[at] = _caught(reader, at)
        return _raising(known[at])

    return read


def _truth(value: Value) -> bool:
    if value is not None and type(value) is not bool:
        raise Fault(f"{brief(value)} is not a Boolean")
    return bool(value)


def _listed(chosen: list[Rows], values: list[Value], ids: bool) -> Value:
    return dict(zip(map("/".join, chosen), values, strict=True)) if ids else values


def _stepped(found: list[tuple[Rows, Value]], key: str) -> Iterator[tuple[Rows, Value]]:
    for chosen, value in found:
        if isinstance(_raising(value), dict) and key == EACH:
            yield from (((*chosen, row), inner) for row, inner in value.items())
        elif isinstance(value, dict) and key in value:
            yield chosen, value[key]


def _without_ids(value: Value, kind: Type) -> Value:
    if type(value) is dict and isinstance(kind, ListType):
        return [_without_ids(inner, kind.element) for inner in value.values()]
    if type(value) is dict and isinstance(kind, RecordType):
        return {name: _without_ids(value[name], inner) for name, inner in kind.fields}
    return value
