"""Data frames of pandas and Polars, neither of which is needed until one is asked for."""

import math
from array import array
from base64 import b64encode
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from importlib import import_module
from typing import Any

from baseline_engine.atoms import Value
from baseline_engine.notation.looking import look
from baseline_engine.reading import read_column
from baseline_engine.schema import Atom, Node, Record, Schema, free_name
from baseline_engine.state import State

from .csv_writer import one_table
from .data import Data, Part, table
from .errors import FormatError
from .options import Options
from .reading import Content, adjust, checked
from .shapes import data_of


def read_frame(frame: Any, name: str, options: Options) -> Content:
    members: dict[str, Data] = {}
    for header, values in _columns(frame):
        is_dated = any(isinstance(value, date) for value in values)
        column = data_of(_plain_column(values), dates=is_dated, depth=2)
        members[free_name(header or "column", members)] = column
    data = adjust(table(members, len(frame)), "the frame", options)
    return checked(Content("the frame", [Part(name, data)]), options)


def frame_of(library: str, state: State, path: str, ids: str | None) -> Any:
    """`ids` names a first column of row IDs."""
    try:
        module = import_module(library)
    except ImportError:
        raise FormatError(f"{library} is not installed", hint=f"pip install {library}") from None
    flat = one_table(*look(state, path, opening=True))
    members: Mapping[str, Node] = {flat.name: flat.node}
    if isinstance(flat.node, Record):
        members = flat.state.schema.members[flat.node.id]
    if ids in members:
        raise FormatError(f"the table has a column {ids!r}", hint="give the IDs another name")
    columns: dict[str, Any] = {ids: [at[-1] for at in flat.addresses]} if ids else {}
    series = _pandas_series if library == "pandas" else _polars_series
    for name, node in members.items():
        values = read_column(flat.state, node, flat.addresses, False)
        if isinstance(node, Atom) and node.kind == "Date":
            values = _moments(values)
        columns[name] = series(module, values, _is_loose(flat.state.schema, node, values))
    return module.DataFrame(columns)


def _columns(frame: Any) -> Iterator[tuple[str, list[Any]]]:
    library = type(frame).__module__.partition(".")[0]
    if library == "polars" and hasattr(frame, "get_columns"):
        for series in frame.get_columns():
            yield series.name, _as_shown(series.to_list(), series.dtype)
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        for name, series in _with_labels(frame).items():
            levels = name if isinstance(name, tuple) else [name]
            values = series.astype(object).where(series.notna(), None).tolist()
            yield " ".join(map(str, levels)).strip(), _as_shown(values, series.dtype)
    else:
        raise FormatError(f"a {type(frame).__name__} is not a data frame of pandas or Polars")


def _with_labels(frame: Any) -> Any:
    """The index of pandas becomes columns, unless it only numbers the rows or repeats a column."""
    index = frame.index
    if index.nlevels == 1:
        if index.name is None and (index.dtype.kind in "iu" or index.empty):
            return frame
        if index.name in frame.columns and frame[index.name].to_numpy().tolist() == index.tolist():
            return frame
    return frame.reset_index(allow_duplicates=True)


def _as_shown(values: list[Any], dtype: object) -> list[Any]:
    """A 32-bit 0.1 would otherwise become 0.10000000149011612."""
    if str(dtype).lower() != "float32":
        return values
    return [value and _shortest(value) for value in values]


def _shortest(single: float) -> float:
    candidates = (float(f"{single:.{digits}g}") for digits in range(6, 10))
    return next((each for each in candidates if array("f", [each])[0] == single), single)


def _pandas_series(pandas: Any, values: list[Any], is_loose: bool) -> Any:
    if any(isinstance(value, date) for value in values):
        return pandas.to_datetime(values)
    return pandas.Series(values, dtype=object if is_loose else None)


def _polars_series(polars: Any, values: list[Any], is_loose: bool) -> Any:
    return polars.Series(values, dtype=polars.Object if is_loose else None, strict=False)


def _is_loose(schema: Schema, node: Node, values: list[Value]) -> bool:
    """Whether its values may have no one type, which a frame would force on them."""
    if isinstance(node, Atom):
        return node.kind in ("Json", "Formula") and _is_mixed(values)
    if isinstance(node, Record):
        members = schema.members[node.id].items()
        return any(_is_loose(schema, each, [v[name] for v in values]) for name, each in members)
    return _is_loose(schema, node.element, [element for value in values for element in value])


def _is_mixed(values: list[Value]) -> bool:
    types = {float if type(value) is int else type(value) for value in values if value is not None}
    return len(types) > 1 or not types.isdisjoint((list, dict))


def _moments(texts: list[Value]) -> list[Any]:
    """They stay text if they have time zones, since one column can have only one."""
    if all(len(text) == 10 for text in texts if text):
        return [text and date.fromisoformat(text) for text in texts]
    moments = [text and datetime.fromisoformat(text) for text in texts]
    return texts if any(moment.tzinfo for moment in moments if moment) else moments


def _plain_column(values: list[Any]) -> list[Value]:
    moments = [value for value in values if isinstance(value, datetime)]
    if moments and all(m.time() == time() and not m.tzinfo for m in moments):
        values = [value.date() if isinstance(value, datetime) else value for value in values]
    return list(map(_plain, values))


def _plain(value: Any) -> Value:
    match value:
        case None | bool():
            return value
        case str():
            return str.__str__(value)
        case int():
            return int(value) if -(2**63) <= value < 2**64 else str(value)
        case float() if math.isnan(value):
            return None
        case float():
            return float(value) if math.isfinite(value) else str(value)
        case Decimal():
            return float(value) if Decimal(repr(float(value))) == value else str(value)
        case date() | time():
            return value.isoformat()
        case bytes():
            return b64encode(value).decode()
        case Mapping():
            return {str(name): _plain(inner) for name, inner in value.items()}
        case list() | tuple():
            return list(map(_plain, value))
    return _plain(value.tolist()) if hasattr(value, "tolist") else str(value)
