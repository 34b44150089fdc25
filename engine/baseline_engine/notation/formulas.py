"""How a formula is read and printed."""

import re
from collections.abc import Iterable
from hashlib import blake2b
from typing import Final

import orjson

from ..codec import encode_query
from ..errors import InvalidOperation
from ..expressions.trees import encode_expression
from ..formulas.definitions import Recipe, Text, plan_of
from ..formulas.queries import MAX_QUERY_NESTING, Query
from ..operations.base import Operation
from ..operations.edits import Remark
from ..schema import Formula, Schema
from ..state import State
from .expression_text import format_expression
from .expressions import parse_expression
from .scanner import Scanner, literal
from .steps import format_steps

_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"|#[^\r\n]*|[()]')
_UNREAD: Final = "?"


def skip_formula(scanner: Scanner, identifier: str) -> Formula:
    """A stand-in, since a formula can only be read in the schema that it is to be part of."""
    start, depth = scanner.skip(), 0
    if not scanner.at("("):
        scanner.expected("'('", hint="write Formula(return EXPRESSION)")
    for token in _BRACKET.finditer(scanner.text, start):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if not depth:
            scanner.position = token.end()
            return Formula(identifier, key=f"{_UNREAD}{start}", definition=Recipe.failing("unread"))
    raise scanner.placed(InvalidOperation("this bracket is never closed"), start)


def start_of(stand_in: Formula) -> int:
    return int(stand_in.key.removeprefix(_UNREAD))


def parse_formula(scanner: Scanner, state: State, stand_in: Formula) -> Formula:
    from .script import run_statements  # a statement can hold a type, and a type statements

    if scanner.queries >= MAX_QUERY_NESTING - 1:
        scanner.fail("formulas are defined inside formulas too deep")
    scanner.position, nesting, scanner.nesting = start_of(stand_in) + 1, scanner.nesting, 0
    scanner.queries += 1
    state = state.fork()
    steps = run_statements(scanner, state, until=lambda: _is_at_return(scanner))
    if not scanner.take_keyword("return"):
        scanner.expected("'return'", hint="a formula ends with return EXPRESSION")
    scanner.nesting = 1
    result = parse_expression(
        scanner, state, state.schema.nodes.get(stand_in.id, state.schema.root)
    )
    scanner.take(";")
    scanner.need(")")
    scanner.nesting = nesting
    scanner.queries -= 1
    return written(stand_in.id, Text(query_of(steps), result))


def query_of(steps: Iterable[Operation]) -> Query:
    return Query(tuple(step for step in steps if not isinstance(step, Remark)))


def written(identifier: str, text: Text) -> Formula:
    encoded = orjson.dumps([encode_query(text.query), encode_expression(text.result)])
    key = blake2b(encoded, digest_size=6).hexdigest()
    return Formula(identifier, key=key, definition=Recipe(text))


def format_formula(formula: Formula, schema: Schema | None) -> str:
    """As it is run now: with the steps that lead back to its schema, less those that are moot."""
    if schema is None or formula.id not in schema.formulas:
        return "Formula"
    try:
        plan = plan_of(schema.formulas[formula.id], schema)
    except InvalidOperation as error:
        return f"Formula(return error({literal(error.message)}))"
    end = plan.schema
    result = format_expression(plan.result, end, end.nodes.get(formula.id, end.root))
    return f"Formula({'; '.join([*format_steps(plan.sketches), f'return {result}'])})"


def _is_at_return(scanner: Scanner) -> bool:
    """Anything but a path ends the steps, so that a missing `return` is named as such."""
    return not scanner.at(".")
