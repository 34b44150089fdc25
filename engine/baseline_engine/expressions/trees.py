"""Expressions as trees. They hold IDs, so renaming and moving fields leaves them as they are."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Final

from ..atoms import Value, checked
from ..errors import InvalidOperation, MalformedData, brief

MAX_DEPTH: Final = 50
MAX_SIZE: Final = 2000
EACH: Final = ""
"""Stands for every row of a list. No row has this ID."""


@dataclass(frozen=True, slots=True)
class Literal:
    value: Value
    kind: str = field(init=False)
    """Its type, which also keeps 1 from equalling true."""

    def __post_init__(self) -> None:
        kinds = {type(None): "Null", bool: "Boolean", str: "String"}
        kind = kinds.get(type(self.value), "Number")
        object.__setattr__(self, "kind", kind)
        object.__setattr__(self, "value", None if kind == "Null" else checked(kind, self.value))


@dataclass(frozen=True, slots=True)
class Hop:
    """The way from a row to a node: out of some lists, and then into others."""

    node: str
    up: int | None = 0
    """How many lists it leaves. None is all of them, for a path from the top."""
    down: tuple[tuple[str, str], ...] = ()
    """Each list that it enters, with a row's ID or EACH."""


@dataclass(frozen=True, slots=True)
class Reference:
    """Each hop but the last ends at a link, and the next one starts from the linked row."""

    hops: tuple[Hop, ...]
    inside: tuple[str, ...] = ()
    """If it ends at a formula: names and rows within the result, which keeps its names."""

    @property
    def is_absolute(self) -> bool:
        return self.hops[0].up is None


@dataclass(frozen=True, slots=True)
class Call:
    """A function, an operator or `if`."""

    name: str
    arguments: tuple[Expression, ...]


Expression = Literal | Reference | Call


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression and all that are inside it."""
    waiting = [expression]
    while waiting:
        yield (part := waiting.pop())
        if isinstance(part, Call):
            waiting += part.arguments


def references(expression: Expression) -> Iterator[tuple[Reference, bool]]:
    """Each reference, and whether its values matter rather than just how many there are."""
    if isinstance(expression, Reference):
        yield expression, True
    elif isinstance(expression, Call):
        if counted := counted_in(expression):
            yield counted, False
        else:
            for argument in expression.arguments:
                yield from references(argument)


def counted_in(call: Call) -> Reference | None:
    match call:
        case Call("count", (Reference(inside=()) as reference,)):
            return reference
    return None


def is_constant(expression: Expression) -> bool:
    """Whether it gives the same in every row."""
    return all(reference.is_absolute for reference, _ in references(expression))


def mapped(expression: Expression, change: Callable[[Reference], Reference]) -> Expression:
    if isinstance(expression, Call):
        return Call(expression.name, tuple(mapped(each, change) for each in expression.arguments))
    return change(expression) if isinstance(expression, Reference) else expression


def require_small(expression: Expression) -> None:
    level, size = [expression], 0
    for _ in range(MAX_DEPTH):
        size += sum(len(part.hops) if isinstance(part, Reference) else 1 for part in level)
        level = [inner for part in level if isinstance(part, Call) for inner in part.arguments]
    if level or size > MAX_SIZE:
        raise too_large()


def too_large() -> InvalidOperation:
    return InvalidOperation(
        f"an expression has at most {MAX_SIZE:,} parts, nested {MAX_DEPTH} deep",
        hint="give a part of it a formula of its own",
    )


def encode_expression(expression: Expression) -> Any:
    if isinstance(expression, Literal):
        return expression.value
    if isinstance(expression, Call):
        return [expression.name, *map(encode_expression, expression.arguments)]
    hops = [[hop.node, hop.up, [list(pair) for pair in hop.down]] for hop in expression.hops]
    return {"hops": hops, "inside": list(expression.inside)}


def decode_expression(data: object) -> Expression:
    try:
        require_small(expression := _decoded(data, MAX_DEPTH))
    except InvalidOperation as error:
        raise MalformedData(str(error)) from None
    return expression


def _decoded(data: object, depth: int) -> Expression:
    if not depth:
        raise too_large()
    match data:
        case None | bool() | int() | float() | str():
            return Literal(data)
        case [str(name), *arguments]:
            return Call(name, tuple(_decoded(argument, depth - 1) for argument in arguments))
        case {"hops": [_, *_] as hops, "inside": [*inside]} if _are_texts(inside):
            return Reference(tuple(map(_hop, hops)), tuple(inside))
    raise MalformedData(f"{brief(data)} is not an expression")


def _hop(data: Any) -> Hop:
    match data:
        case [str(node), None | int() as up, [*down]] if type(up) is not bool and (up or 0) >= 0:
            if all(_are_texts(pair) and len(pair) == 2 for pair in down):
                return Hop(node, up, tuple((outer, row) for outer, row in down))
    raise MalformedData(f"{brief(data)} is not part of a reference")


def _are_texts(data: object) -> bool:
    return isinstance(data, list) and all(type(item) is str for item in data)
