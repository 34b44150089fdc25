"""Finding the one type that some plain values have, as those of JSON or of a data frame."""

from collections.abc import Sequence
from typing import Final

from baseline_engine.atoms import MAX_INTEGER, Value, converted, is_text
from baseline_engine.errors import brief

from .data import Data, Lists, Records, Values
from .errors import FormatError

_DEEPEST: Final = 32
_FEW_FIELDS: Final = 12
_MOST_FIELDS: Final = 500


def data_of(values: list[Value], *, dates: bool = True, depth: int = 0) -> Data:
    """None stands for a value that is null or missing. What has no one shape is Json."""
    types = set(map(type, values))
    optional = "?" * (type(None) in types)
    types.discard(type(None))
    if types <= {str}:
        texts = set(filter(None, values))
        if dates and texts and all(converted("Date", text) == text for text in texts):
            return Values("Date", [value or None for value in values])
        return Values(f"String{optional}", values)
    if types == {bool}:
        return Values(f"Boolean{optional}", values)
    if types <= {int, float}:
        if all(abs(value) <= MAX_INTEGER for value in values if type(value) is int):
            return Values("Number", values)
        return Values("Json", values, "it has integers beyond 2^53")
    if types == {list} and depth < _DEEPEST:
        elements = [element for value in values for element in value or ()]
        sizes = [len(value or ()) for value in values]
        if not elements:
            return Lists(sizes, Values("Json", []))
        return Lists(sizes, data_of(elements, dates=dates, depth=depth + 1))
    if types == {dict} and depth < _DEEPEST and (names := _fields(values, depth)) is not None:
        columns = ([value.get(name) if value else None for value in values] for name in names)
        members = (data_of(column, dates=dates, depth=depth + 1) for column in columns)
        return Records(dict(zip(names, members, strict=True)), len(values))
    return Values("Json", values, "its values have no one shape")


def key_ids(
    values: Sequence[Value], key: str, source: str, lines: Sequence[int] | None = None
) -> tuple[str, ...]:
    """The row IDs that a column gives. Without `lines`, errors count rows."""
    texts = values if set(map(type, values)) <= {str} else map(_id_text, values)
    ids = tuple(map(str.strip, texts))
    if all(ids) and len(set(ids)) == len(ids):
        return ids
    noun = "line" if lines else "row"
    hint = "a key must tell every row apart; without one, row IDs are generated"
    first: dict[str, int] = {}
    for number, row in zip(lines or range(1, len(ids) + 1), ids, strict=True):
        where = f"{source}, {noun} {number}"
        if not row:
            raise FormatError(f"{where}: the key {key!r} is empty", hint=hint)
        if row in first:
            cause = f"{key} {brief(row)} is on {noun} {first[row]} too"
            raise FormatError(f"{where}: {cause}", hint=hint)
        first[row] = number
    return ids


def _id_text(value: Value) -> str:
    if type(value) is float and value.is_integer():
        value = int(value)
    return str(value if type(value) is int else converted("String", value))


def _fields(values: list[Value], depth: int) -> list[str] | None:
    """None for objects that are used as maps, whose keys are data rather than names."""
    records = list(filter(None, values))
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names or len(names) > _MOST_FIELDS or not all(name and is_text(name) for name in names):
        return None
    is_dense = 4 * sum(map(len, records)) >= len(names) * len(records)
    return names if is_dense or len(names) <= _FEW_FIELDS or depth <= 1 else None
