"""Reads delimited text in batches of lines, whatever its encoding and its delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import accumulate, chain, islice
from typing import Any, BinaryIO, Final, TextIO

from .decoding import beginning, read_as_text
from .errors import FormatError, refusal
from .framing import is_one_column
from .grid import Batch, Grid, grid_of, lines_of
from .numbers import exact_number
from .options import OnProgress, Options

_DELIMITERS: Final = "\t;,|"
"""In the order of how seldom a cell holds one, but for the bar, which is seldom a delimiter."""
_NO_DELIMITER: Final = "\x1f"
_BATCH: Final = 2000
_SNIFFED_LINES: Final = 100
_DECLARED = re.compile(r'"?sep=(.)"?\r?(\n|\r)', re.IGNORECASE)
_NOT_DECIMAL = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")
_LINE_END = re.compile(r"\r\n?|\n")

# The module's limit is one for the whole process, and by default too low for a long text.
csv.field_size_limit(2**31 - 1)


class _BadQuote(FormatError):
    pass


def read_csv(source: str, stream: BinaryIO, options: Options, on_progress: OnProgress) -> Grid:
    """`source` names the file in messages."""
    size, start = stream.seek(0, io.SEEK_END), beginning(stream, options.encoding)
    if start.count("\0") > 1 + len(start) // 100:
        raise FormatError(f"{source} is not text", hint="it can be CSV, JSON, xlsx or SQLite")
    declared = _DECLARED.match(start)
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(start, options))
    doubts = []
    if not (options.delimiter or declared) and (line := _first_cut(start, delimiter, options)):
        doubts.append(
            f"read it as one column, since its header has no {delimiter!r}; "
            f"if line {line} is the header, give --header {line}"
        )
        delimiter = _NO_DELIMITER
    is_spaced = _is_spaced(start, delimiter)

    def read(text: TextIO, *, has_quotes: bool = True) -> Grid:
        first = next(text, "").lstrip("\ufeff")
        lines = chain(["\n" if declared else first], text)
        quote = '"' if has_quotes else None
        reader = csv.reader(
            lines, delimiter=delimiter, strict=True, skipinitialspace=is_spaced, quotechar=quote
        )
        batches = _batches(source, reader, lambda: on_progress(stream.tell(), size))
        return grid_of(source, batches, options, delimiter)

    try:
        grid, notes = read_as_text(source, stream, options.encoding, read)
    except _BadQuote:
        if delimiter != "\t":
            raise
        # Many programs write tabs between cells, and no quotes around them.
        read_bare = partial(read, has_quotes=False)
        grid, notes = read_as_text(source, stream, options.encoding, read_bare)
        notes.append("its quotes do not pair up, so they were taken as text")
    grid.notes[:0] = notes + doubts
    return grid


def _batches(source: str, reader: Any, tell: Callable[[], object]) -> Iterator[Batch]:
    while True:
        start, rows = reader.line_num + 1, list[list[str]]()
        try:
            rows.extend(islice(reader, _BATCH))
        except csv.Error as error:
            unclosed = "end of data" in str(error)
            cause = "a quote is never closed" if unclosed else "text follows a closing quote"
            line = _numbers(start, rows)[-1]
            hint = 'inside a quoted cell, write " as ""'
            raise _BadQuote(refusal(source, line, cause).message, hint=hint) from error
        if not rows:
            return
        lines = range(start, reader.line_num + 1)
        yield Batch(lines if len(lines) == len(rows) else _numbers(start, rows)[:-1], rows)
        tell()


def _numbers(start: int, rows: list[list[str]]) -> list[int]:
    """The line on which each row starts, and then the next line."""
    heights = (1 + len(_LINE_END.findall(",".join(row))) for row in rows)
    return list(accumulate(heights, initial=start))


def _delimiter(start: str, options: Options) -> str:
    """The one that most lines agree on. For a single column, one that is not in it."""
    widths = {delimiter: _widths(start, delimiter) for delimiter in _DELIMITERS}

    def agreement(delimiter: str) -> float:
        counts = Counter(width for width in widths[delimiter] if width > 1)
        return max(counts.values(), default=0) / max(len(widths[delimiter]), 1)

    def is_in_first_line(delimiter: str) -> bool:
        return widths[delimiter][:1] > [1]

    lines = [line.strip() for line in start.splitlines()[1:_SNIFFED_LINES] if line.strip()]
    are_decimals = bool(lines) and all(exact_number(line, ",") is not None for line in lines)
    if are_decimals and not is_in_first_line(","):
        return ";"
    fitting = [d for d in _DELIMITERS if agreement(d) >= 0.5 or (is_in_first_line(d) and d != "|")]
    usual = "\t" if options.format == "tsv" else ","
    if usual == "\t" and not any(agreement(each) == 1 for each in fitting if each != "\t"):
        return usual
    # A comma that cuts every line into more cells than another does is the delimiter after all.
    prefers_comma = _is_wider(widths) and bool(_NOT_DECIMAL.search(start))
    return max(fitting, key=lambda d: (agreement(d), d == "," and prefers_comma), default=usual)


def _first_cut(start: str, delimiter: str, options: Options) -> int | None:
    """The first line that has the delimiter, if that is only punctuation in a single column."""
    if delimiter not in ",;":
        return None
    reader = csv.reader(io.StringIO(start, newline=""), delimiter=delimiter)
    with suppress(csv.Error):
        rows = list(islice(reader, _SNIFFED_LINES))
        lines = list(lines_of(Batch(_numbers(1, rows)[:-1], rows)))
        if is_one_column(lines, options.header):
            return next(line.number for line in lines if len(line.cells) > 1)
    return None


def _is_wider(widths: dict[str, list[int]]) -> bool:
    return all(min(widths[","], default=0) > max(widths[other], default=0) for other in "\t;")


def _widths(start: str, delimiter: str) -> list[int]:
    found: list[int] = []
    lines = io.StringIO(start, newline="")
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    with suppress(csv.Error):
        found.extend(len(row) for row in islice(rows, _SNIFFED_LINES) if any(map(str.strip, row)))
    return found


def _is_spaced(start: str, delimiter: str) -> bool:
    """Spaces belong to a cell, unless the header has one after each delimiter."""
    lines = (re.sub(r'"[^"]*"', "q", line) for line in start.splitlines()[:_SNIFFED_LINES])
    widest = max(lines, key=lambda line: line.count(delimiter), default="")
    return delimiter != " " and widest.count(f"{delimiter} ") == widest.count(delimiter) > 0
