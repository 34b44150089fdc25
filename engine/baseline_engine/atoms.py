"""Atomic types: which values each holds, and how they convert into each other."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, Final, Self

import orjson

from .errors import InvalidOperation, brief

Value = Any
"""A JSON value. Those held by a state are never mutated."""

INITIAL: Final[dict[str, Value]] = {
    "String": "",
    "String?": None,
    "Boolean": False,
    "Boolean?": None,
    "Number": None,
    "Date": None,
    "Json": None,
    "Link": None,
    "Formula": None,
}
STORED_KINDS: Final = tuple(kind for kind in INITIAL if kind != "Formula")
MAX_INTEGER: Final = 2**53
MAX_JSON_DEPTH: Final = 100
UNCONVERTIBLE: Final = object()

_EXPECTED = {
    "String": "text",
    "String?": "text or null",
    "Boolean": "true or false",
    "Boolean?": "true, false or null",
    "Number": "a finite number (an integer up to 2^53) or null",
    "Date": 'ISO 8601 text such as "2025-01-31" or "2025-01-31T09:30:00", or null',
    "Json": f"a JSON value nested at most {MAX_JSON_DEPTH} deep",
    "Link": "a row's ID or null",
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?", re.A)
_INTEGER = re.compile(r"[+-]?\d{1,400}", re.A)
_DECIMAL = re.compile(r"[+-]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][+-]?\d+)?", re.A)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def checked(kind: str, value: object) -> Value:
    """The value as a cell of this kind stores it, or InvalidOperation."""
    if type(value) is str and kind == "String" and value.isascii():
        return value
    if type(value) is int and kind == "Number" and -MAX_INTEGER <= value <= MAX_INTEGER:
        return value
    if type(value) is float and kind == "Number" and value % 1 > 0:  # which no infinity has
        return value
    if kind == "Formula":
        raise InvalidOperation("a formula's result cannot be written", hint="edit what it reads")
    stored = _stored(kind, value)
    if stored is UNCONVERTIBLE:
        raise InvalidOperation(f"{brief(value)} is not a {kind}", hint=f"write {_EXPECTED[kind]}")
    return stored


class Checked(list[Value]):
    """Values that are known to be as cells of one kind store them."""

    kind = ""

    @classmethod
    def of(cls, kind: str, values: Iterable[object]) -> Self:
        made = cls([checked(kind, value) for value in values])
        made.kind = kind
        return made


def all_checked(kind: str, values: list[Value]) -> list[Value]:
    """As `checked` for each. It gives the very same list if that needs no change."""
    if type(values) is Checked and values.kind == kind:
        return values
    types = set(map(type, values))
    if INITIAL[kind] is None:
        types.discard(type(None))
    if kind.startswith("String") or kind == "Link":
        is_stored = types <= {str} and is_text("".join(filter(None, values)))
    elif kind == "Number":
        is_stored = types <= {int, float} and _are_stored_numbers(values, types)
    elif kind == "Date":
        is_stored = types <= {str} and all(_date(each) == each for each in set(values) - {None})
    else:
        is_stored = kind.startswith("Boolean") and types <= {bool}
    return values if is_stored else [checked(kind, value) for value in values]


def converted(kind: str, value: Value) -> Value:
    """A stored value of any kind as one of this kind, or UNCONVERTIBLE."""
    if value is None:
        return INITIAL[kind]
    if kind in ("Json", "Formula"):
        return value if kind == "Json" else UNCONVERTIBLE
    if kind.startswith("String") or kind == "Link":
        text = value if isinstance(value, str) else orjson.dumps(value).decode()
        return None if kind == "Link" and not text else text
    if isinstance(value, str):
        value = value.strip()
        if not value:
            return INITIAL[kind]
    if kind == "Number":
        return _stored(kind, _as_number(value))
    if kind == "Date":
        return _stored(kind, value)
    return _TRUTH.get(str(value).lower(), UNCONVERTIBLE)


def same(a: Value, b: Value) -> bool:
    """Equality that, unlike Python's, tells 1 from true."""
    if a is b:
        return True
    if type(a) is not type(b) or a != b:
        return False
    return not isinstance(a, dict | list) or orjson.dumps(a) == orjson.dumps(b)


def detached(value: Value) -> Value:
    """A value that its receiver may mutate."""
    return orjson.loads(orjson.dumps(value)) if isinstance(value, dict | list) else value


def is_text(value: object) -> bool:
    """Whether this is a string that UTF-8 can hold, which rules out lone surrogates."""
    if not isinstance(value, str):
        return False
    try:
        return value.isascii() or bool(value.encode())
    except UnicodeEncodeError:
        return False


def _stored(kind: str, value: object) -> Value:
    if value is None:
        return None if INITIAL[kind] is None else UNCONVERTIBLE
    if kind == "Number":
        return _number(value)
    if kind == "Json":
        return detached(value) if _is_json(value, MAX_JSON_DEPTH) else UNCONVERTIBLE
    if kind == "Date":
        return _date(value)
    if kind.startswith("Boolean"):
        return value if isinstance(value, bool) else UNCONVERTIBLE
    return str.__str__(value) if isinstance(value, str) and is_text(value) else UNCONVERTIBLE


def _number(value: object) -> Value:
    if isinstance(value, float) and math.isfinite(value):
        # One spelling for each number, so that 7.0 and 7 are the same write.
        return int(value) if value.is_integer() and abs(value) <= MAX_INTEGER else float(value)
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) <= MAX_INTEGER:
        return int(value)
    return UNCONVERTIBLE


def _are_stored_numbers(values: list[Value], types: set[type]) -> bool:
    numbers = list(filter(None, values))
    if not -MAX_INTEGER <= min(numbers, default=0) <= max(numbers, default=0) <= MAX_INTEGER:
        return False
    floats = [value for value in values if type(value) is float] if float in types else []
    return math.isfinite(sum(floats)) and not any(map(float.is_integer, floats))


def _as_number(value: Value) -> Value:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, str) and _INTEGER.fullmatch(value):
        return int(value)
    if isinstance(value, str) and _DECIMAL.fullmatch(value):
        return float(value)
    return value


def _date(value: object) -> Value:
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, str) or not _DATE.fullmatch(value):
        return UNCONVERTIBLE
    try:
        datetime.fromisoformat(value)
    except ValueError:
        return UNCONVERTIBLE
    return str(value)


def _is_json(value: object, depth: int) -> bool:
    if isinstance(value, dict):
        return depth > 0 and all(
            type(key) is str and is_text(key) and _is_json(inner, depth - 1)
            for key, inner in value.items()
        )
    if isinstance(value, list):
        return depth > 0 and all(_is_json(inner, depth - 1) for inner in value)
    if type(value) is float:
        return math.isfinite(value)
    if type(value) is int:
        return -(2**63) <= value < 2**64
    return value is None or type(value) is bool or (type(value) is str and is_text(value))
