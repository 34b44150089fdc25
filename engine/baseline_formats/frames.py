"""Data frames of pandas and Polars, neither of which is needed until one is asked for."""

import math
from base64 import b64encode
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from importlib import import_module
from typing import Any

from baseline_engine.atoms import Value
from baseline_engine.notation.looking import look
from baseline_engine.reading import read_column
from baseline_engine.schema import Atom, Record, free_name
from baseline_engine.state import State

from .csv_writer import one_table
from .data import Data, Part, table
from .errors import FormatError
from .options import Options
from .reading import Content, adjust, checked
from .shapes import data_of


def read_frame(frame: Any, name: str, options: Options) -> Content:
    library = type(frame).__module__.partition(".")[0]
    if library == "polars" and hasattr(frame, "get_columns"):
        columns = [(series.name, series.to_list()) for series in frame.get_columns()]
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        frame = (
            frame.reset_index() if any(each is not None for each in frame.index.names) else frame
        )
        series = (frame.iloc[:, index] for index in range(frame.shape[1]))
        columns = [(str(s.name), s.astype(object).where(s.notna(), None).tolist()) for s in series]
    else:
        raise FormatError(f"a {type(frame).__name__} is not a data frame of pandas or Polars")
    members: dict[str, Data] = {}
    for header, values in columns:
        is_dated = any(isinstance(value, date) for value in values)
        members[free_name(header or "column", members)] = data_of(
            _plain_column(values), dates=is_dated
        )
    data = adjust(table(members, len(frame)), "the frame", options)
    return checked(Content("the frame", [Part(name, data)]), options)


def frame_of(library: str, state: State, path: str, ids: str | None) -> Any:
    """`ids` names a first column of row IDs."""
    try:
        module = import_module(library)
    except ImportError:
        raise FormatError(f"{library} is not installed", hint=f"pip install {library}") from None
    flat = one_table(*look(state, path, opening=True))
    members = (
        flat.state.schema.members[flat.node.id]
        if isinstance(flat.node, Record)
        else {flat.name: flat.node}
    )
    if ids in members:
        raise FormatError(f"the table has a column {ids!r}", hint="give the IDs another name")
    columns: dict[str, Any] = {ids: [at[-1] for at in flat.addresses]} if ids else {}
    for name, node in members.items():
        values = read_column(flat.state, node, flat.addresses, False)
        kind = node.kind if isinstance(node, Atom) else ""
        values = _moments(values) if kind == "Date" else values
        if library == "pandas":
            is_dated = any(isinstance(value, date) for value in values)
            columns[name] = module.to_datetime(values) if is_dated else values
        else:
            is_loose = kind in ("Json", "Formula") and _is_mixed(values)
            columns[name] = module.Series(
                values, dtype=module.Object if is_loose else None, strict=False
            )
    return module.DataFrame(columns)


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
        case None | str() | bool() | int():
            return value if type(value) is not int or -(2**63) <= value < 2**64 else str(value)
        case float():
            return (
                None if math.isnan(value) else float(value) if math.isfinite(value) else str(value)
            )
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
