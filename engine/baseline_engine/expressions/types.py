"""The types of expressions, and the errors that take a value's place."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final

ANY: Final = "Json"
"""Fits everywhere, and is checked when the value is used."""
NULL: Final = "Null"


@dataclass(frozen=True, slots=True)
class ListType:
    element: Type


@dataclass(frozen=True, slots=True)
class RecordType:
    fields: tuple[tuple[str, Type], ...]


Type = str | ListType | RecordType


class Fault(Exception):
    """An expression has no value here, as when it divides by zero."""


class Failure(dict[str, str]):
    """What a cell shows for a fault: `{"error": why}`."""

    __slots__ = ()

    def __init__(self, reason: object) -> None:
        super().__init__(error=str(reason))


def fits(given: Type, wanted: Type) -> bool:
    if given in (ANY, NULL) or wanted == ANY:
        return True
    if isinstance(given, ListType) and isinstance(wanted, ListType):
        return fits(given.element, wanted.element)
    return given == wanted or (given, wanted) == ("Date", "String")


def common(a: Type, b: Type) -> Type | None:
    """The type that holds the values of both, if they are alike."""
    if ANY in (a, b):
        return ANY
    return b if fits(a, b) and b != NULL else a if fits(b, a) else None


def described(kind: Type) -> str:
    if isinstance(kind, str):
        return "null" if kind == NULL else f"a {kind}"
    if isinstance(kind, RecordType):
        return "a record"
    is_named = isinstance(kind.element, str) and kind.element not in (ANY, NULL)
    return f"a list of {kind.element}s" if is_named else "a list"
