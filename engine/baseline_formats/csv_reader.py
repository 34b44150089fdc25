"""Reads UTF-8 text with commas between its cells, and refuses what is plainly something else."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from .errors import FormatError
from .grid import Grid, Line, grid_of, refusal

_SAVE_AS = 'save it as "CSV UTF-8", with commas between the cells'
_SIGNATURES = {
    codecs.BOM_UTF32_LE: "UTF-32 text",
    codecs.BOM_UTF32_BE: "UTF-32 text",
    codecs.BOM_UTF16_LE: "UTF-16 text",
    codecs.BOM_UTF16_BE: "UTF-16 text",
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\x1f\x8b": "a gzip archive",
    b"SQLite format 3\0": "an SQLite database",
}
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "vertical bars"}
_FIRST_ROW = re.compile(r'\s*((?:"[^"]*"|[^"\r\n]+)*)')
_QUOTED = re.compile(r'"[^"]*"')
_JSON = re.compile(r'\s*(\[\s*[\[{"]|\{\s*")')
_LINE_END = re.compile(rb"\r\n?|\n")

# The module's limit is one for the whole process, and by default too low for a long text.
csv.field_size_limit(2**31 - 1)


def read_csv(source: str, data: bytes) -> Grid:
    """`source` names the data in messages."""
    text = _decoded(source, data)
    if _JSON.match(text):
        raise FormatError(f"{source} is JSON, not CSV", hint=_SAVE_AS)
    header = _bare_header(text)
    for separator, name in _SEPARATORS.items():
        if header.count(separator) >= max(header.count(","), 1):
            hint = f"{_SAVE_AS}, or quote the column names that hold {name}"
            raise FormatError(f"{source} has {name} between its cells", hint=hint)
    # Spaces belong to a cell, unless the header shows that this file puts one after each comma.
    spaced = header.count(", ") == header.count(",") > 0
    return grid_of(source, _lines(source, text, spaced))


def _decoded(source: str, data: bytes) -> str:
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise FormatError(f"{source} is {kind}, not UTF-8 CSV", hint=_SAVE_AS)
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        position = error.start
    else:
        position = data.find(b"\0")  # valid UTF-8, but a sign of UTF-16 or of binary data
        if position < 0:
            return text.lstrip("\ufeff")
    line = len(_LINE_END.findall(data, 0, position)) + 1
    raise refusal(source, line, f"the byte 0x{data[position]:02X} is not UTF-8 text", _SAVE_AS)


def _bare_header(text: str) -> str:
    """The first row, with whatever is in quotes taken out."""
    match = _FIRST_ROW.match(text)
    assert match
    return _QUOTED.sub("q", match.group(1))


def _lines(source: str, text: str, spaced: bool) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=spaced)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        unclosed = "end of data" in str(error)
        cause = "a quote is never closed" if unclosed else "text follows a closing quote"
        raise refusal(source, start, cause, 'inside a quoted cell, write " as ""') from error
