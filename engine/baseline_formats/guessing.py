"""From cells of text to typed columns. A type is guessed only where no cell loses by it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Final

from baseline_engine.atoms import Value
from baseline_engine.errors import brief

from .data import Data, Lists, Values, table
from .dates import iso_date
from .errors import FormatError, refusal
from .grid import Grid
from .json_reader import parse_value
from .numbers import exact_number, may_be_codes, plain_numbers
from .options import Options
from .shapes import key_ids
from .spreadsheets import unguarded

_LIKE_A_NUMBER = re.compile(r"\W{0,3}\d[\d.,]*(?:[eE][+-]?\d+)?\W{0,3}")
_TRUTH: Final = {"true": True, "false": False}
_LOOSE_TRUTH: Final = {
    **_TRUTH,
    "yes": True,
    "no": False,
    "y": True,
    "n": False,
    "1": True,
    "0": False,
}
_SAMPLE: Final = 1000

_Parser = Callable[[str], Value]
"""Gives None for a text that it cannot read."""


def table_of(grid: Grid, options: Options, *, rereadable: bool = False) -> Lists:
    """It empties the grid as it goes, so that the texts and their values are never both held."""
    key, count = options.key, len(grid.lines)
    ids = None
    if key is not None and key in grid.columns:
        cells = (
            [None if cell in options.nulls else cell for cell in grid.columns[key]]
            if options.nulls
            else grid.columns[key]
        )
        ids = key_ids(cells, key, grid.source, grid.lines)
    mark = options.decimal or _decimal_mark(grid)
    members: dict[str, Data] = {}
    for name in list(grid.columns):
        column = _Column(name, grid.columns.pop(name), grid, options, mark)
        kind = options.types.get(name, "String" if options.text else None)
        members[name] = values = column.as_kind(kind) if kind else column.guessed()
        values.reread = column.as_kind if rereadable else None
    return table(members, count, ids, key if ids is not None else None)


class _Column:
    def __init__(
        self, name: str, cells: list[str], grid: Grid, options: Options, mark: str | None
    ) -> None:
        self._name, self._cells, self._grid, self._options = name, cells, grid, options
        self._mark = mark
        """The file's decimal mark, if it is known."""

    def guessed(self) -> Values:
        sample = list(filter(None, map(self._stripped, self._cells[:_SAMPLE]))) or list(self._texts)
        if not sample:
            return self._text()
        if sample[0].lower() in _TRUTH and (
            truths := self._parsed(lambda t: _TRUTH.get(t.lower()))
        ):
            return self._booleans(truths)
        is_numeric = any(exact_number(sample[0], mark) is not None for mark in ".,")
        is_dated = any(
            iso_date(sample[0], order, short_years=True) for order in ("dmy", "mdy", "ymd")
        )
        found = (self._numbers() if is_numeric else None) or (self._dates() if is_dated else None)
        if isinstance(found, Values):
            return found
        return self._text(found or self._why_text(sample, is_dated))

    def as_kind(self, kind: str) -> Values:
        """Raises FormatError at the first cell that is not of it."""
        base = kind.removesuffix("?")
        if base == "String":
            values = self._text()
        elif base == "Json":
            values = Values(kind, self._each({text: parse_value(text) for text in self._texts}))
        elif base == "Boolean":
            values = self._booleans(
                self._required(lambda text: _LOOSE_TRUTH.get(text.lower()), base)
            )
        elif isinstance(
            found := self._numbers(True) if base == "Number" else self._dates(), Values
        ):
            values = found
        elif found:
            raise FormatError(f"{self._grid.source}: the column {self._name!r} is {found}")
        else:
            values = Values(base, self._each(self._required(self._parser(base), base)))
        values.kind = kind if kind in ("String?", "Boolean?") else values.kind
        return values

    def _numbers(self, is_asked_for: bool = False) -> Values | str | None:
        """The values, or else why it is not clear what they are."""
        mark = self._mark
        is_pointed = mark == "." or (mark is None and self._grid.delimiter != ";")
        plain = plain_numbers(self._cells, self._options.nulls)
        if plain and (is_pointed or "." not in "".join(self._cells)):
            return Values("Number", plain)
        marks = [self._options.decimal] if self._options.decimal else [".", ","]
        readings = {
            m: found for m in marks if (found := self._parsed(partial(exact_number, mark=m)))
        }
        is_bare = "." in readings and not any("," in text for text in self._texts)
        if len(readings) == 2 and readings["."] != readings[","]:
            if not (mark := mark or ("." if is_bare and self._grid.delimiter != ";" else None)):
                example = next(t for t in self._texts if readings["."][t] != readings[","][t])
                return f"ambiguous: {example} could have a decimal mark or thousands; give --decimal . or --decimal ,"
        elif readings:
            mark = next(iter(readings))
        if mark not in readings or not mark:
            return None
        if not (is_asked_for or self._options.decimal) and may_be_codes(self._texts):
            return "ambiguous: these could be numbers or codes; give --type to say"
        remark = "with a decimal comma" if mark == "," and not is_bare else ""
        return Values("Number", self._each(readings[mark]), remark)

    def _dates(self) -> Values | str | None:
        given = self._options.dates
        orders = [given] if given else ["dmy", "mdy"]
        parse = partial(iso_date, short_years=bool(given))
        readings = {o: found for o in orders if (found := self._parsed(partial(parse, order=o)))}
        if len(readings) == 2 and readings["dmy"] != readings["mdy"]:
            example = next(t for t in self._texts if readings["dmy"][t] != readings["mdy"][t])
            return f"ambiguous: {example} could have its day or its month first; give --dates dmy or --dates mdy"
        for order, found in readings.items():
            is_told = len(readings) == 1 and any(text != iso for text, iso in found.items())
            return Values("Date", self._each(found), f"read as {order}" if is_told else "")
        short = (
            partial(iso_date, order=order, short_years=True) for order in ("dmy", "mdy", "ymd")
        )
        if not given and any(map(self._parsed, short)):
            return "ambiguous: as dates, their years have two digits; give --dates dmy, mdy or ymd"
        return None

    def _booleans(self, truths: Mapping[str, Value]) -> Values:
        values = self._each(truths)
        return Values("Boolean?" if None in values else "Boolean", values)

    def _text(self, remark: str = "") -> Values:
        cells, nulls = self._cells, self._options.nulls
        if self._grid.delimiter and not self._options.text:
            cells = unguarded(cells)
        remark = f"text, since it is {remark}" if remark.startswith("ambiguous") else remark
        if not any(null in cells for null in nulls):
            return Values("String", cells, remark)
        return Values("String?", [None if cell in nulls else cell for cell in cells], remark)

    def _why_text(self, sample: Sequence[str], is_dated: bool) -> str:
        if not is_dated and 2 * sum(bool(_LIKE_A_NUMBER.fullmatch(t)) for t in sample) < len(
            sample
        ):
            return ""
        for line, text in self._unreadable(self._parser("Date" if is_dated else "Number")):
            return f"text, since line {line} has {brief(text, 30)}"
        return ""

    def _parser(self, kind: str) -> _Parser:
        if kind == "Number":
            return partial(exact_number, mark=self._mark or ".")
        given = self._options.dates
        parsers = [
            partial(iso_date, order=o, short_years=bool(given))
            for o in ([given] if given else ["dmy", "mdy"])
        ]
        sample = list(self._texts)[:_SAMPLE]
        return max(parsers, key=lambda parse: sum(map(bool, map(parse, sample))))

    def _required(self, parse: _Parser, kind: str) -> dict[str, Value]:
        for line, text in self._unreadable(parse):
            cause = f"{brief(text, 40)} in the column {self._name!r} is not a {kind}"
            raise refusal(
                self._grid.source, line, cause, "correct it, or give --null if it means none"
            )
        return self._parsed(parse) or {}

    def _unreadable(self, parse: _Parser) -> Iterator[tuple[int, str]]:
        texts = zip(self._grid.lines, map(self._stripped, self._cells), strict=True)
        return ((line, text) for line, text in texts if text and parse(text) is None)

    def _parsed(self, parse: _Parser) -> dict[str, Value] | None:
        """The value of each distinct text, if all have one."""
        values = {}
        for text in self._texts:
            if (value := parse(text)) is None:
                return None
            values[text] = value
        return values

    def _each(self, values: Mapping[str, Value]) -> list[Value]:
        by_cell = {cell: values.get(self._stripped(cell)) for cell in set(self._cells)}
        return list(map(by_cell.__getitem__, self._cells))

    @cached_property
    def _texts(self) -> Collection[str]:
        return dict.fromkeys(filter(None, map(self._stripped, dict.fromkeys(self._cells))))

    def _stripped(self, cell: str) -> str:
        return "" if cell in self._options.nulls else cell.strip()


def _decimal_mark(grid: Grid) -> str | None:
    """What the columns that leave no doubt have, if they agree."""
    if not grid.delimiter:
        return "."
    marks = set()
    for cells in grid.columns.values():
        texts = set(filter(None, map(str.strip, cells[:_SAMPLE])))
        fitting = [m for m in ".," if all(exact_number(text, m) is not None for text in texts)]
        marks.update(fitting if len(fitting) == 1 else ())
    return marks.pop() if len(marks) == 1 else None
