"""What a formula is: a query, and an expression for what it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Final, NamedTuple

from ..atoms import Value
from ..column import Rows
from ..computed import Circular, Definition, Outline, Refactoring, strings_in
from ..errors import InvalidOperation
from ..expressions.budget import PER_FORMULA, budgeted
from ..expressions.checking import mentions
from ..expressions.trees import Call, Expression, Hop, Literal, Reference, mapped, references
from ..expressions.types import Failure
from ..operations.base import Reshaping
from ..schema import Atom, Formula, Record, Schema
from ..state import State
from .plans import MAX_CHAIN, Plan, context_of, too_long
from .queries import Query, end_of, sketches
from .rewriting import Result, prefixed, redefines, shape_of, way_back

_MAX_QUERIES: Final = 200

_Name = tuple[str, str]
"""A formula's ID and key, which it keeps in the schemas that steps lead to."""


class _Planning(NamedTuple):
    name: _Name
    met: set[_Name]
    """Itself, and each formula that planning it has looked at."""
    queries: Iterator[int]
    """Counts the formulas with steps that are planned for its sake."""


_planning: Final[ContextVar[tuple[_Planning, ...]]] = ContextVar("planning", default=())


class Text(NamedTuple):
    query: Query
    result: Expression


class _Rewriting(NamedTuple):
    earlier: Recipe
    rewrite: Callable[[Recipe], Recipe]


class _Reach(NamedTuple):
    """What a formula depends on. It stays so while refactorings leave all that alone."""

    named: frozenset[str]
    records: frozenset[str]
    """Those that it reads whole."""


class Recipe(Definition):
    """It is rewritten only when it is looked at, since most schemas in a merge never are."""

    __slots__ = ("_content", "_reach")

    def __init__(self, content: Text | _Rewriting) -> None:
        self._content = content
        self._reach: _Reach | None = None

    @classmethod
    def failing(cls, reason: str) -> Recipe:
        return cls(Text(Query(), Call("error", (Literal(reason),))))

    @property
    def text(self) -> Text:
        recipe, waiting = self, []
        while isinstance(content := recipe._content, _Rewriting):
            waiting.append((recipe, content))
            recipe = content.earlier
        for recipe, (earlier, rewrite) in reversed(waiting):
            rewritten = rewrite(earlier)
            recipe._content = content = rewritten.text
            recipe._reach = rewritten._reach
        return content

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Recipe) and self.text == other.text)

    def __hash__(self) -> int:
        return 0  # a formula's key tells it apart, and needs no rewriting

    def after(self, node: str, refactoring: Refactoring) -> Recipe:
        text = self._content
        is_plain = isinstance(text, Text) and not text.query.steps
        if (self._reach or is_plain) and self._is_apart(node, refactoring):
            return self
        return Recipe(_Rewriting(self, lambda earlier: earlier._rewritten(node, refactoring)))

    def _rewritten(self, node: str, refactoring: Refactoring) -> Recipe:
        is_apart = self._is_apart(node, refactoring)
        return self if is_apart else Recipe(_rewritten(self.text, node, refactoring))

    def _is_apart(self, node: str, refactoring: Refactoring) -> bool:
        old, new = refactoring.before.nodes, refactoring.after.nodes
        reach = self._reach = self._reach or _reach(self.text, node, refactoring.before)
        return (
            reach is not None
            and reach.named.isdisjoint(refactoring.changed)
            and all(old.get(record) is new.get(record) for record in reach.records)
        )

    def before(self, node: str, refactoring: Refactoring) -> Recipe:
        """The same query, for the schema before."""
        if _is_untouched(self.text, node, refactoring):
            return Recipe(self.text)
        return Recipe(_prefixed([refactoring.reshaping], self.text, node, refactoring.before))

    def afresh(self) -> Recipe:
        return Recipe(_Rewriting(self, lambda earlier: Recipe(earlier.text)))

    def copied(self, twins: Mapping[str, str]) -> Recipe:
        # Not now: this may be a step of the very formula, tried while that is rewritten.
        return Recipe(_Rewriting(self, lambda earlier: Recipe(_copied(earlier.text, twins))))

    def plan(self, formula: Formula, schema: Schema) -> Plan:
        """Raises InvalidOperation."""
        if formula.id not in schema.plans:
            own = _Planning(name := (formula.id, formula.key), {name}, count(1))
            schema.plans[formula.id] = self._planned(formula, schema, own), own.met
        remembered: tuple[Plan | str, set[_Name]] = schema.plans[formula.id]
        found, met = remembered
        # Even through a plan that is remembered, or a result would depend on what was read first.
        for outer in _planning.get():
            if outer.name in met:
                raise _circular()
            outer.met.update(met)
        if isinstance(found, str):
            raise InvalidOperation(found)
        return found

    def outline(self, formula: Formula, schema: Schema) -> Outline:
        try:
            return self.plan(formula, schema).outline
        except Circular as error:
            if _planning.get():
                raise
            # To a filter or a sort, which is no part of the cycle, it is an error like any other.
            raise InvalidOperation(error.message) from None

    def mentions(self, formula: Formula, schema: Schema) -> frozenset[str]:
        if problem_of(formula, schema):  # then any change may be the one that mends it
            return frozenset(schema.nodes)
        return self.plan(formula, schema).outline.inputs.union(strings_in(self.text))

    def values(
        self, formula: Formula, state: State, addresses: Sequence[Rows], ids: bool
    ) -> list[Value]:
        try:
            with budgeted(len(addresses)) as budget:
                budget.spend(PER_FORMULA)
                return (
                    self.plan(formula, state.schema).values(state, addresses, ids)
                    if addresses
                    else []
                )
        except InvalidOperation as error:
            return [Failure(error.message) for _ in addresses]

    def _planned(self, formula: Formula, schema: Schema, own: _Planning) -> Plan | str:
        """A cycle is raised and never remembered, since where it is noticed depends on who asks."""
        outer = _planning.get()
        if any(each.name == own.name for each in outer):
            raise _circular()
        if len(outer) >= MAX_CHAIN:
            raise too_long()
        # Each is planned anew after the steps of each that uses it: that can double at each level.
        if outer and self.text.query.steps and next(outer[0].queries) > _MAX_QUERIES:
            raise Circular(f"a formula may run the steps of others at most {_MAX_QUERIES} times")
        token = _planning.set((*outer, own))
        try:
            return Plan(formula.id, *self.text, schema)
        except Circular:
            raise
        except RecursionError:
            raise too_long() from None
        except InvalidOperation as error:
            return error.message
        finally:
            _planning.reset(token)


def recipe_of(formula: Formula) -> Recipe:
    assert isinstance(formula.definition, Recipe)
    return formula.definition


def plan_of(formula: Formula, schema: Schema) -> Plan:
    return recipe_of(formula).plan(formula, schema)


def problem_of(formula: Formula, schema: Schema) -> InvalidOperation | None:
    try:
        plan_of(formula, schema)
    except InvalidOperation as error:
        return error
    return None


def _circular() -> Circular:
    return Circular("the formula needs its own result")


def _rewritten(text: Text, formula: str, refactoring: Refactoring) -> Text:
    reshaping, before, after = refactoring.reshaping, refactoring.before, refactoring.after
    if redefines(reshaping, before, Atom):
        return text  # like a spreadsheet's, it goes on to read what the column holds now
    if _is_untouched(text, formula, refactoring):
        return text
    try:
        steps = way_back(reshaping, State(before), after)
    except InvalidOperation:
        return text
    return _prefixed(steps, text, formula, after)


def _reach(text: Text, formula: str, schema: Schema) -> _Reach | None:
    """None if it has no meaning in the schema."""
    try:
        steps = list(sketches(text.query.steps, schema))
        result = _result(text.result, formula, end_of(steps, schema))
    except InvalidOperation:
        return None
    data = result.nodes.union(*(step.reads | step.writes for step in steps))
    records = frozenset(node for node in data if isinstance(schema.nodes.get(node), Record))
    return _Reach(data.union(strings_in(text), [formula]), records)


def _copied(text: Text, twins: Mapping[str, str]) -> Text:
    def twinned(reference: Reference) -> Reference:
        first, *rest = reference.hops
        if first.up is None or first.node not in twins:
            return reference
        down = tuple((twins.get(outer, outer), row) for outer, row in first.down)
        return replace(reference, hops=(Hop(twins[first.node], first.up, down), *rest))

    query, result = text
    if query.steps and mapped(result, twinned) != result:
        return Recipe.failing("a formula with steps cannot be copied with its row").text
    return Text(query, mapped(result, twinned))


def _is_untouched(text: Text, formula: str, refactoring: Refactoring) -> bool:
    """It needs no way back if what it reads is as it was, or has only moved along with it."""
    reshaping, before = refactoring.reshaping, refactoring.before
    if text.query.steps:
        return False
    try:
        old, new = (_result(text.result, formula, each) for each in (before, refactoring.after))
    except InvalidOperation:
        return False
    is_altered = reshaping.alters_values and not old.nodes.isdisjoint(reshaping.scope(before))
    return old.shape == new.shape and not is_altered


def _prefixed(steps: Sequence[Reshaping], text: Text, formula: str, schema: Schema) -> Text:
    goal = partial(_result, text.result, formula)
    return Text(prefixed(steps, text.query, schema, goal), text.result)


def _result(expression: Expression, formula: str, schema: Schema) -> Result:
    nodes = mentions(schema, expression, context_of(schema, formula))
    read = (reference.hops[-1].node for reference, deep in references(expression) if deep)
    counted = (reference.hops[-1].node for reference, deep in references(expression) if not deep)
    kinds = [type(schema.nodes[node]) for node in counted]
    return Result(([shape_of(schema.nodes[node]) for node in read], kinds), nodes)
