"""Making a file's cells fit a column that the document has, and telling which have changed."""

import math
from datetime import datetime

from baseline_engine.atoms import Value, converted, same
from baseline_engine.errors import brief
from baseline_engine.schema import Atom, ListNode, Node, Record, Schema, noun

from .data import Data, Lists, Records, Values, plain
from .errors import AmbiguousColumn, FormatError
from .flattening import name_of
from .json_reader import parse_value
from .shapes import data_of

_SPREADSHEET_PRECISION = 5e-15


def is_from_text(data: Data) -> bool:
    return isinstance(data, Values) and data.reread is not None


def reread(data: Data, kind: str) -> Data:
    """The same cells as another kind, if they came as text."""
    return data.reread(kind) if isinstance(data, Values) and data.reread else data


def fitted(
    kind: str, data: Data, asked: str | None, notes: list[str], *, is_strict: bool
) -> tuple[str, list[Value]]:
    """The kind that a column of this kind must take to hold the values, and those."""
    base = _base(kind)
    if isinstance(data, Values) and data.unlinked is not None:
        data = data.unlinked
    if not isinstance(data, Values):
        return "Json", data.originals or plain(data)
    if asked and _base(asked) != base:
        return data.kind, data.values
    if _base(data.kind) != base and (read_as := data.reread):
        try:
            data = read_as(base)
        except FormatError as error:
            if is_strict or isinstance(error, AmbiguousColumn):
                raise
            notes.append(f"{error.message}, so the column became text; {error.hint}")
            data = read_as("String")
    if _base(data.kind) == base:
        is_blank_false = is_from_text(data) and base == "Boolean"
        has_nulls = data.kind.endswith("?") and None in data.values
        return data.kind if has_nulls and not (is_strict or is_blank_false) else kind, data.values
    if base == "Json" or (base, data.kind) == ("String", "Date"):
        return kind, data.values
    if all(value in (None, "") for value in data.values):
        return kind, [None] * len(data)
    if base == "Date" and all(v in (None, "") or converted(base, v) == v for v in data.values):
        return kind, [value or None for value in data.values]  # a frame has zoned ones as text
    return data.kind, data.values


def unpacked(schema: Schema, node: Node, data: Data) -> Data:
    """A list or a record that was written into one cell as JSON, or is blank throughout."""
    if not isinstance(data, Values):
        return data
    values = plain(reread(data, "Json"))
    wanted, example = (list, '["a", "b"]') if isinstance(node, ListNode) else (dict, '{"a": 1}')
    if _all_are(wanted, values):
        return _like(schema, node, values)
    if any(type(value) is wanted for value in values):
        stray = next(value for value in values if not _all_are(wanted, [value]))
        cause = f"{brief(stray)} in the column {name_of(schema, node)!r} is not {noun(node)}"
        raise FormatError(cause, hint=f"write it as JSON, such as {example}")
    return data


def is_as_good(kind: str, old: Value, new: Value, *, is_text: bool) -> bool:
    """Whether two values differ only by what a format or a spreadsheet program does to one."""
    if kind == "Json":
        # CSV has no quotes around a text, so "1" reads as 1, and "" as null.
        if is_text and type(old) is str:
            return same(parse_value(old.strip()) if old.strip() else None, new)
        return type(new) is not bool and type(old) is float and old == new
    if old in (None, "") or new in (None, ""):
        return is_text and old in (None, "") and new in (None, "")
    if kind == "Number":
        is_rounded = is_text and type(old) is float
        return math.isclose(old, new, rel_tol=_SPREADSHEET_PRECISION if is_rounded else 0)
    if kind == "Date":
        a, b = datetime.fromisoformat(old), datetime.fromisoformat(new)
        return a.utcoffset() == b.utcoffset() and abs((a - b).total_seconds()) < 0.001
    return is_text and type(old) is str and _with_line_feeds(old) == _with_line_feeds(new)


def _like(schema: Schema, node: Node, values: list[Value]) -> Data:
    """Plain values in the shape of a node, as far as they have it."""
    if isinstance(node, ListNode) and not node.target and _all_are(list, values):
        elements = [element for value in values for element in value or ()]
        return Lists([len(value or ()) for value in values], _like(schema, node.element, elements))
    if isinstance(node, Record) and _all_are(dict, values):
        members, found = schema.members[node.id], Records({}, len(values))
        given = (name for value in values for name in value or ())
        for name in dict.fromkeys((*members, *given)):
            column = [(value or {}).get(name) for value in values]
            member = members.get(name)
            found.members[name] = _like(schema, member, column) if member else data_of(column)
        return found
    if isinstance(node, Atom) and node.kind == "Json":
        return Values("Json", values)
    return data_of(values)


def _all_are(wanted: type, values: list[Value]) -> bool:
    return all(value is None or type(value) is wanted for value in values)


def _base(kind: str) -> str:
    return kind.removesuffix("?")


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
