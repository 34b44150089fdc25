"""The functions and operators, each with the types that it takes. None reads a clock."""

import math
import operator
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any, Final, NamedTuple

from ..atoms import MAX_INTEGER, UNCONVERTIBLE, Value, converted, same
from ..errors import InvalidOperation, brief
from ..patterns import compiled
from .types import ANY, Fault, ListType, Type

MAX_TEXT: Final = 1_000_000

_NUMBER, _TEXT, _TRUTH, _DATE = "Number", "String", "Boolean", "Date"
_ORDERED: Final = (_NUMBER, _DATE, _TEXT)
_CLASSES: Final[dict[Type, tuple[type, ...]]] = {
    _NUMBER: (int, float),
    _TEXT: (str,),
    _DATE: (str,),
    _TRUTH: (bool,),
}


class Form(NamedTuple):
    """One way to call a function."""

    takes: tuple[Type, ...]
    gives: Type
    run: Callable[..., Value]
    repeats: bool = False
    """Whether its last argument may be given again and again."""

    def parameters(self, count: int) -> Sequence[Type] | None:
        extra = count - len(self.takes)
        return (
            self.takes + self.takes[-1:] * extra
            if extra >= 0 and (self.repeats or not extra)
            else None
        )


class Function(NamedTuple):
    forms: Sequence[Form]
    on_null: Value = None
    """What it gives if an argument is null."""
    takes_null: bool = False

    def __call__(self, name: str, arguments: Sequence[Value]) -> Value:
        """The form is chosen by the values, since a Json cell has no type before it is read."""
        if not self.takes_null and None in arguments:
            return self.on_null
        for form in self.forms:
            wanted = form.parameters(len(arguments))
            if wanted is not None and all(map(_holds, arguments, wanted)):
                try:
                    return _bounded(form.run(*arguments))
                except ZeroDivisionError:
                    raise Fault("division by zero") from None
                except OverflowError:
                    raise Fault("the result is too large") from None
        raise Fault(f"{name} cannot take {' and '.join(brief(each, 30) for each in arguments)}")


def number(value: float) -> float:
    """The one spelling that cells have for a number."""
    if type(value) is int:
        return value if abs(value) <= MAX_INTEGER else float(value)
    if not math.isfinite(value):
        raise Fault("the result is too large")
    return int(value) if value.is_integer() and abs(value) <= MAX_INTEGER else value


def is_blank(value: Value) -> bool:
    return value is None or value is False or value in ("", [])


def _holds(value: Value, kind: Type) -> bool:
    if isinstance(kind, ListType):
        inner = kind.element
        return type(value) is list and (inner == ANY or all(_holds(each, inner) for each in value))
    return value is None or kind == ANY or type(value) in _CLASSES[kind]


def _bounded(value: Value) -> Value:
    if type(value) in (int, float):
        return number(value)
    if type(value) is str:
        _require_room(len(value))
    return value


def _require_room(length: int) -> None:
    if length > MAX_TEXT:
        raise Fault(f"the text would be longer than {MAX_TEXT:,} characters")


def _present(values: Sequence[Value]) -> list[Value]:
    return [value for value in values if value is not None]


def _average(values: Sequence[Value]) -> Value:
    return math.fsum(present) / len(present) if (present := _present(values)) else None


def _extreme(pick: Callable[..., Value]) -> Function:
    def of_list(values: Sequence[Value]) -> Value:
        return pick(_present(values or ()), default=None)

    lists = [Form((ListType(kind),), kind, of_list) for kind in _ORDERED]
    several = [Form((kind, kind), kind, lambda *each: of_list(each), True) for kind in _ORDERED]
    return Function([*lists, *several], takes_null=True)


def _comparison(run: Callable[[Any, Any], bool]) -> Function:
    return Function([Form((kind, kind), _TRUTH, run) for kind in (_NUMBER, _TEXT)], on_null=False)


def _conversion(kind: str) -> Form:
    def run(value: Value) -> Value:
        if (result := converted(kind, value)) is UNCONVERTIBLE:
            raise Fault(f"{brief(value)} is not a {kind}")
        return result

    return Form((ANY,), kind, run)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text[:10])
    except ValueError:
        raise Fault(f"{brief(text)} is not a Date") from None


def _date(*parts: Any) -> str:
    try:
        return date(*parts).isoformat()
    except (TypeError, ValueError):
        raise Fault(f"there is no date {'-'.join(map(str, parts))}") from None


def _shifted(text: str, days: float) -> str:
    return (_day(text) + timedelta(days=round(days))).isoformat() + text[10:]


def _rounded(value: float, digits: float = 0) -> float:
    """As a person would: by the digits that are shown, with halves going away from zero."""
    unit = Decimal(1).scaleb(-int(max(-300, min(300, digits))))
    return float(Decimal(repr(value)).quantize(unit, ROUND_HALF_UP, Context(prec=700)))


def _replaced(text: str, old: str, new: str) -> str:
    _require_room(len(text) + text.count(old) * (len(new) - len(old)) if old else 0)
    return text.replace(old, new) if old else text


def _joined(texts: Sequence[Value], separator: str) -> str:
    present = _present(texts)
    _require_room(sum(map(len, present)) + len(separator) * (len(present) - 1))
    return separator.join(present)


def _matches(text: str, pattern: str) -> bool:
    try:
        return bool(compiled(pattern).search(text))
    except InvalidOperation as error:
        raise Fault(error.message) from None


def _error(reason: str) -> Value:
    raise Fault(reason)


def _one(takes: tuple[Type, ...], gives: Type, run: Callable[..., Value]) -> Function:
    return Function([Form(takes, gives, run)], on_null=False if gives == _TRUTH else None)


_NUMBERS, _TEXTS = (_NUMBER, _NUMBER), (_TEXT, _TEXT)

FUNCTIONS: Final[dict[str, Function]] = {
    "+": Function(
        [
            Form(_NUMBERS, _NUMBER, operator.add),
            Form((_DATE, _NUMBER), _DATE, _shifted),
            Form(_TEXTS, _TEXT, operator.add),
        ]
    ),
    "-": Function(
        [
            Form(_NUMBERS, _NUMBER, operator.sub),
            Form((_NUMBER,), _NUMBER, operator.neg),
            Form((_DATE, _NUMBER), _DATE, lambda text, days: _shifted(text, -days)),
            Form((_DATE, _DATE), _NUMBER, lambda late, early: (_day(late) - _day(early)).days),
        ]
    ),
    "*": _one(_NUMBERS, _NUMBER, operator.mul),
    "/": _one(_NUMBERS, _NUMBER, operator.truediv),
    "%": _one(_NUMBERS, _NUMBER, operator.mod),
    "==": Function([Form((ANY, ANY), _TRUTH, same)], takes_null=True),
    "!=": Function([Form((ANY, ANY), _TRUTH, lambda a, b: not same(a, b))], takes_null=True),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "not": Function([Form((_TRUTH,), _TRUTH, operator.not_)], takes_null=True),
    "count": _one((ListType(ANY),), _NUMBER, len),
    "sum": _one((ListType(_NUMBER),), _NUMBER, lambda values: math.fsum(_present(values))),
    "avg": _one((ListType(_NUMBER),), _NUMBER, _average),
    "min": _extreme(min),
    "max": _extreme(max),
    "abs": _one((_NUMBER,), _NUMBER, abs),
    "floor": _one((_NUMBER,), _NUMBER, math.floor),
    "ceil": _one((_NUMBER,), _NUMBER, math.ceil),
    "round": Function([Form((_NUMBER,), _NUMBER, _rounded), Form(_NUMBERS, _NUMBER, _rounded)]),
    "lower": _one((_TEXT,), _TEXT, str.lower),
    "upper": _one((_TEXT,), _TEXT, str.upper),
    "trim": _one((_TEXT,), _TEXT, str.strip),
    "length": _one((_TEXT,), _NUMBER, len),
    "contains": Function(
        [
            Form(_TEXTS, _TRUTH, operator.contains),
            Form((ListType(ANY), ANY), _TRUTH, lambda each, x: any(same(e, x) for e in each)),
        ],
        on_null=False,
    ),
    "startsWith": _one(_TEXTS, _TRUTH, str.startswith),
    "endsWith": _one(_TEXTS, _TRUTH, str.endswith),
    "matches": _one(_TEXTS, _TRUTH, _matches),
    "replace": _one((_TEXT, _TEXT, _TEXT), _TEXT, _replaced),
    "join": _one((ListType(_TEXT), _TEXT), _TEXT, _joined),
    "text": Function([_conversion(_TEXT)], on_null=""),
    "number": Function([_conversion(_NUMBER)]),
    "date": Function([_conversion(_DATE), Form((_NUMBER,) * 3, _DATE, _date)]),
    "year": _one((_DATE,), _NUMBER, lambda text: _day(text).year),
    "month": _one((_DATE,), _NUMBER, lambda text: _day(text).month),
    "day": _one((_DATE,), _NUMBER, lambda text: _day(text).day),
    "blank": Function([Form((ANY,), _TRUTH, is_blank)], takes_null=True),
    "error": _one((_TEXT,), ANY, _error),
}
CHOICES: Final = ("if", "and", "or", "coalesce")
"""These evaluate only the arguments that they need."""
