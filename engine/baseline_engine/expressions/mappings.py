"""Expressions of one value, by which `Convert` maps a column."""

from functools import cache
from typing import Final

from ..atoms import UNCONVERTIBLE, Value, converted
from ..column import Rows
from ..errors import InvalidOperation
from ..schema import Atom, ListNode, Schema
from ..state import State
from .checking import type_of
from .evaluating import evaluate
from .trees import Expression
from .types import ANY, Failure, described, fits

IT: Final = "it"
"""The node that holds the value."""
CONTEXT: Final = ("values",)


@cache
def world_of(kind: str) -> Schema:
    """All that a mapping can see: a list of values of one kind."""
    return Schema(ListNode(CONTEXT[0], Atom(IT, "String?" if kind == "Link" else kind)))


def check_mapping(expression: Expression | None, old: str, new: str) -> None:
    if expression is None:
        return
    given, wanted = type_of(world_of(old), expression, CONTEXT), new.removesuffix("?")
    if not (fits(given, wanted) or "String" in (given, wanted) or wanted == ANY):
        raise InvalidOperation(f"the mapping gives {described(given)}, not a {new}")


def mapping(expression: Expression | None, old: str, new: str, values: list[Value]) -> list[Value]:
    """Each value as the new kind holds it, or UNCONVERTIBLE."""
    if expression is not None:
        state = State(world_of(old))
        addresses: list[Rows] = [(str(index),) for index in range(len(values))]
        state.reshape(state.schema, {IT: dict(zip(addresses, values, strict=True))})
        values = evaluate(state, expression, CONTEXT, addresses)
    return [UNCONVERTIBLE if type(value) is Failure else converted(new, value) for value in values]
