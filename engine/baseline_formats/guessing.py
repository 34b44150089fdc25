"""From cells of text to typed columns. A type is guessed only where no cell loses by it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import Final

from baseline_engine.atoms import Value
from baseline_engine.errors import brief

from .data import Data, Lists, Values, table
from .dates import counted_date, iso_date
from .errors import AmbiguousColumn, refusal
from .grid import Figure, Grid
from .json_reader import parse_value
from .numbers import amount, exact_number, may_be_codes, may_be_versions, plain_numbers
from .options import DATE_ORDERS, Options
from .shapes import key_ids
from .spreadsheets import unguarded, unwrapped

_LIKE_A_NUMBER = re.compile(r"\W{0,3}\d[\d.,]*(?:[eE][+-]?\d+)?\W{0,3}")
_TRUTH: Final = {"true": True, "false": False}
_LOOSE_TRUTH: Final = {
    **dict.fromkeys(("true", "yes", "y", "1"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}
_SAMPLE: Final = 1000

_Parser = Callable[[str], Value]
"""Gives None for a text that it cannot read."""


class _Ambiguous(Exception):
    """A column has two readings. The message says which, and the option that settles it."""


def table_of(grid: Grid, options: Options, *, rereadable: bool = False) -> Lists:
    """It empties the grid as it goes, so that the texts and their values are never both held."""
    if grid.delimiter and not options.text:
        _unguard_names(grid)
    ids = _row_ids(grid, options)
    mark = options.decimal or _decimal_mark(grid)
    members: dict[str, Data] = {}
    for name in list(grid.columns):
        column = _Column(name, grid.columns.pop(name), grid, options, mark)
        kind = options.types.get(name, "String" if options.text else None)
        members[name] = values = column.as_kind(kind) if kind else column.guessed()
        values.reread = column.as_kind if rereadable else None
    return table(members, len(grid.lines), ids, None if ids is None else options.key)


def _unguard_names(grid: Grid) -> None:
    names = unguarded(list(grid.columns))
    if len(set(names)) == len(names):
        grid.columns = dict(zip(names, grid.columns.values(), strict=True))


class _Column:
    def __init__(
        self, name: str, cells: list[str], grid: Grid, options: Options, mark: str | None
    ) -> None:
        self._name, self._cells, self._grid, self._options = name, cells, grid, options
        self._mark = mark
        """The file's decimal mark, if it is known."""
        self._is_stated = name in options.types
        """Whether its type was given, which allows spellings that are unsafe to guess from."""

    def guessed(self) -> Values:
        sample = list(filter(None, map(self._stripped, self._cells[:_SAMPLE]))) or list(self._texts)
        if not sample:
            return self._text()
        first = sample[0]
        if first.lower() in _TRUTH and (truths := self._parsed(partial(_truth, _TRUTH))):
            return self._booleans(truths)
        is_dated = any(iso_date(first, order, short_years=True) for order in DATE_ORDERS)
        try:
            if any(exact_number(first, mark) is not None for mark in ".,"):
                found = self._in_one_spelling()._numbers()
            else:
                found = self._dates() if is_dated else None
        except _Ambiguous as doubt:
            return self._text(f"text, since it is ambiguous: {doubt}")
        return found or self._text(self._why_text(sample, is_dated))

    def as_kind(self, kind: str) -> Values:
        """Raises FormatError at the first cell that is not of it."""
        base = kind.removesuffix("?")
        if base == "String":
            values = self._text()
        elif base == "Json":
            values = Values(base, self._each({text: parse_value(text) for text in self._texts}))
        elif base == "Boolean":
            values = self._booleans(self._required(partial(_truth, _LOOSE_TRUTH), base))
        elif base == "Number":
            values = self._in_one_spelling()._as_numbers_or_dates(base)
        else:
            values = self._as_numbers_or_dates(base)
        if kind in ("String?", "Boolean?"):
            values.kind = kind
        return values

    def _as_numbers_or_dates(self, kind: str) -> Values:
        try:
            found = self._numbers(is_asked_for=True) if kind == "Number" else self._dates()
        except _Ambiguous as doubt:
            message = f"{self._grid.source}: the column {self._name!r} is ambiguous: {doubt}"
            raise AmbiguousColumn(message) from None
        return found or Values(
            kind, self._each(self._required(self._parser(kind, huge=True), kind))
        )

    def _in_one_spelling(self) -> _Column:
        """With a sheet's true numbers spelled as those that were typed into it as text."""
        if self._grid.delimiter or self._mark != ",":
            return self
        cells = [Figure(c.replace(".", ",")) if type(c) is Figure else c for c in self._cells]
        return _Column(self._name, cells, self._grid, self._options, self._mark)

    def _numbers(self, *, is_asked_for: bool = False) -> Values | None:
        if not is_asked_for and may_be_versions(self._cells):
            raise _Ambiguous("these could be numbers or versions; give --type to say")
        plain = plain_numbers(self._cells, self._options.nulls)
        if plain and (self._point_is_decimal or "." not in "".join(self._cells)):
            return Values("Number", plain)
        readings = self._readings(self._number_parsers(huge=is_asked_for))
        if not readings:
            return None
        if not (is_asked_for or self._options.decimal) and may_be_codes(self._texts):
            raise _Ambiguous("these could be numbers or codes; give --type to say")
        has_commas = any("," in text for text in self._texts)
        if not (example := _disputed(readings) or self._disputed_beside_fractions()):
            mark = next(iter(readings))
        elif self._mark:
            mark = self._mark
        elif self._point_is_decimal and not has_commas:
            mark = "."
        else:
            raise _Ambiguous(
                f"{example} could have a decimal mark or thousands; give --decimal . or --decimal ,"
            )
        remark = "with a decimal comma" if mark == "," else ""
        return Values("Number", self._each(readings[mark]), remark)

    def _disputed_beside_fractions(self) -> str | None:
        """True fractions rule out one reading of the column, but not of a text among them."""
        if self._mark or not self._has_true_fractions:
            return None
        texts = {text for text in map(self._stripped, _typed_in(self._cells)) if text}
        if any(exact_number(text, ",") is None for text in texts):
            return None
        return min((t for t in texts if exact_number(t) != exact_number(t, ",")), default=None)

    @property
    def _point_is_decimal(self) -> bool:
        """Semicolons between cells, or text in a sheet, suggest that 1.234 may be over 1000."""
        if self._mark:
            return self._mark == "."
        if self._grid.delimiter:
            return self._grid.delimiter != ";"
        return not any("." in cell for cell in _typed_in(self._cells))

    def _number_parsers(self, *, huge: bool) -> dict[str, _Parser]:
        marks = self._options.decimal or ".,"
        if self._has_true_fractions:
            marks = self._mark or "."
        parse = amount if self._is_stated else partial(exact_number, huge=huge)
        return {mark: partial(parse, mark=mark) for mark in marks}

    @cached_property
    def _has_true_fractions(self) -> bool:
        if self._grid.delimiter:
            return False
        return any(type(cell) is Figure and not cell.lstrip("-").isdigit() for cell in self._cells)

    def _dates(self) -> Values | None:
        readings = self._readings(self._date_parsers())
        if example := _disputed(readings):
            raise _Ambiguous(
                f"{example} could have its day or its month first; give --dates dmy or --dates mdy"
            )
        for order, found in readings.items():
            is_told = len(readings) == 1 and any(text != iso for text, iso in found.items())
            return Values("Date", self._each(found), f"read as {order}" if is_told else "")
        short = (partial(iso_date, order=order, short_years=True) for order in DATE_ORDERS)
        if not self._options.dates and any(map(self._parsed, short)):
            raise _Ambiguous("as dates, their years have two digits; give --dates dmy, mdy or ymd")
        return None

    def _date_parsers(self) -> dict[str, _Parser]:
        given = self._options.dates

        def parse(order: str, text: str) -> str | None:
            found = iso_date(text, order, short_years=bool(given))
            return found or (counted_date(text) if self._is_stated else None)

        return {order: partial(parse, order) for order in ([given] if given else ["dmy", "mdy"])}

    def _booleans(self, truths: Mapping[str, Value]) -> Values:
        values = self._each(truths)
        return Values("Boolean?" if None in values else "Boolean", values)

    def _text(self, remark: str = "") -> Values:
        cells, nulls = self._cells, self._options.nulls
        if not self._grid.delimiter:
            cells = list(map(str, cells))  # a document holds no Figure
        elif not self._options.text:
            cells = unguarded(unwrapped(cells))
        if not any(null in cells for null in nulls):
            return Values("String", cells, remark)
        return Values("String?", [None if cell in nulls else cell for cell in cells], remark)

    def _why_text(self, sample: Sequence[str], is_dated: bool) -> str:
        numeric = sum(bool(_LIKE_A_NUMBER.fullmatch(text)) for text in sample)
        if not is_dated and 2 * numeric < len(sample):
            return ""
        for line, text in self._unreadable(self._parser("Date" if is_dated else "Number")):
            return f"text, since line {line} has {brief(text, 30)}"
        return ""

    def _parser(self, kind: str, *, huge: bool = False) -> _Parser:
        """The one that reads the most cells, so that the cell which is blamed is the odd one."""
        parsers = self._number_parsers(huge=huge) if kind == "Number" else self._date_parsers()
        sample = list(islice(self._texts, _SAMPLE))
        return max(parsers.values(), key=lambda parse: sum(parse(t) is not None for t in sample))

    def _required(self, parse: _Parser, kind: str) -> dict[str, Value]:
        for line, text in self._unreadable(parse):
            cause = f"{brief(text, 40)} in the column {self._name!r} is not a {kind}"
            hint = "correct it, or give --null if it means none"
            raise refusal(self._grid.source, line, cause, hint)
        return self._parsed(parse) or {}

    def _unreadable(self, parse: _Parser) -> Iterator[tuple[int, str]]:
        texts = zip(self._grid.lines, map(self._stripped, self._cells), strict=True)
        return ((line, text) for line, text in texts if text and parse(text) is None)

    def _readings(self, parsers: Mapping[str, _Parser]) -> dict[str, dict[str, Value]]:
        """What each of them makes of the column, if it can read all of it."""
        return {name: found for name, parse in parsers.items() if (found := self._parsed(parse))}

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


def _row_ids(grid: Grid, options: Options) -> tuple[str, ...] | None:
    if options.key is None or options.key not in grid.columns:
        return None
    cells = grid.columns[options.key]
    if options.nulls:
        cells = ["" if cell in options.nulls else cell for cell in cells]
    if grid.delimiter and not options.text:
        cells = unguarded(unwrapped(cells))
    return key_ids(cells, options.key, grid.source, grid.lines)


def _typed_in(cells: Sequence[str]) -> Iterator[str]:
    """A sheet's true numbers say nothing of the decimal mark that its texts have."""
    return (cell for cell in cells if type(cell) is not Figure)


def _truth(words: Mapping[str, bool], text: str) -> bool | None:
    return words.get(text.lower())


def _disputed(readings: Mapping[str, Mapping[str, Value]]) -> str | None:
    """A text on which two readings disagree."""
    if len(readings) < 2:
        return None
    one, other = readings.values()
    return next((text for text in one if one[text] != other[text]), None)


def _decimal_mark(grid: Grid) -> str | None:
    """What the columns that leave no doubt have, if they agree."""
    marks: set[str] = set()
    for cells in grid.columns.values():
        texts = set(filter(None, map(str.strip, _typed_in(cells[:_SAMPLE]))))
        fitting = [m for m in ".," if all(exact_number(text, m) is not None for text in texts)]
        if len(fitting) == 1 and not may_be_codes(texts):
            marks.update(fitting)
    return marks.pop() if len(marks) == 1 else None
