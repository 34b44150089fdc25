"""Reads each sheet of a workbook as lines of text, which are then treated as a CSV file's are."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from typing import Any, BinaryIO, Final
from zipfile import ZipFile

from baseline_engine.errors import BaselineError

from . import stamps
from .errors import FormatError
from .grid import Batch, Figure, Grid, grid_of
from .options import OnProgress, Options
from .stamps import Origin, Stamp

_BATCH: Final = 1000
_FREE_BYTES: Final = 64 * 1024 * 1024
_MAX_INFLATION: Final = 200
_LAST_ROW: Final = 1_048_576
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_ESCAPED = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")


@dataclass(slots=True)
class Sheet:
    name: str
    grid: Grid
    origin: Origin | None = None
    ids: list[str] | None = None


def read_xlsx(
    source: str, stream: BinaryIO, options: Options, on_progress: OnProgress
) -> tuple[list[Sheet], Stamp | None, list[str]]:
    sheets, notes = [], []
    with _explained(source):
        has_formulas = _inspected(source, stream)
        with (
            closing(_load(stream, values=True)) as book,
            closing(_load(stream, values=False)) as written,
        ):
            stamp = _stamp(source, book)
            pages = [page for page in book.worksheets if page.title != stamps.SHEET]
            heights = [page.max_row or 1 for page in pages]
            for done, page in enumerate(pages):
                if options.sheets and page.title not in options.sheets:
                    continue
                is_exported = stamp and any(each.name == page.title for each in stamp.sheets)
                if page.sheet_state != "visible" and not (options.sheets or is_exported):
                    notes.append(f"left out the hidden sheet {page.title!r}; --sheet asks for it")
                    continue
                where = f"{source}, sheet {page.title!r}"
                twin = written[page.title] if has_formulas else None
                tell = partial(_tell, on_progress, sum(heights[:done]), sum(heights))
                batches = _batches(where, page, twin, tell)
                if sheet := _sheet(page.title, where, batches, stamp, options):
                    sheets.append(sheet)
    return sheets, stamp, notes


def _tell(on_progress: OnProgress, before: int, total: int, line: int) -> None:
    on_progress(min(before + line, total), total)


def _sheet(
    name: str, where: str, batches: Iterator[Batch], stamp: Stamp | None, options: Options
) -> Sheet | None:
    first = next(filter(_has_text, batches), None)
    if first is None:
        return None
    origins = stamp.sheets if stamp else []
    origin, marker = next((each for each in origins if each.name == name), None), None
    for number, cells in zip(*first, strict=True):
        for match in filter(None, map(stamps.ID_HEADER.fullmatch, cells)):
            # A sheet that was copied into another workbook has its IDs, and no stamp.
            if marker is None and (not stamp or 0 < int(match[1]) <= len(origins)):
                origin, marker = origins[int(match[1]) - 1] if stamp else None, match[0]
                options = replace(options, header=number)
    grid = grid_of(where, chain([first], batches), options, id_header=marker)
    return Sheet(name, grid, origin, list(map(str, grid.columns.pop(marker))) if marker else None)


def _has_text(batch: Batch) -> bool:
    return any(cell.strip() for row in batch.rows for cell in row)


def _batches(where: str, page: Any, written: Any, tell: Callable[[int], None]) -> Iterator[Batch]:
    """`written` is the same sheet with its formulas in place of their results, if it has any."""
    for each in filter(None, (page, written)):
        each.reset_dimensions()  # some programs get them wrong
    rows, start = page.iter_rows(), 1
    formulas = written.iter_rows() if written else ()
    while batch := list(islice(rows, _BATCH)):
        if start > _LAST_ROW:
            raise FormatError(f"{where} has more rows than a sheet can")
        for row, twins in zip(batch, formulas, strict=False):
            _require_results(where, row, twins)
        texts = [list(map(_text, row)) for row in batch]
        yield Batch(range(start, start + len(batch)), texts)
        start += len(batch)
        tell(start)


def _require_results(where: str, row: Iterable[Any], twins: Iterable[Any]) -> None:
    for cell, twin in zip(row, twins, strict=False):
        if twin.data_type == "f" and cell.value is None and cell.data_type == "n":
            hint = "open it in a spreadsheet program and save it"
            raise FormatError(f"{where}: the formula in {twin.coordinate} has no result", hint=hint)


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case str():
            return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), value)
        case bool():
            return str(value).upper()
        case int() | float():
            return Figure(_number_text(value, cell.number_format or ""))
        case datetime() if value.time() == time():
            return value.date().isoformat()
        case datetime() | time() if value.microsecond:
            return value.isoformat(timespec="milliseconds")
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
            sign = "-" if value < timedelta() else ""
            return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _number_text(number: float, pattern: str) -> str:
    """A pattern such as 00000 is how a sheet keeps the zeros in front of a zip code."""
    text = format(Decimal(repr(number)), "f").removesuffix(".0")
    return text.zfill(len(pattern)) if not pattern.strip("0") and text.isdigit() else text


def _stamp(source: str, book: Any) -> Stamp | None:
    if stamps.SHEET not in book.sheetnames:
        return None
    pieces = book[stamps.SHEET].iter_rows(max_col=1, values_only=True)
    return Stamp.decode(source, "".join(str(row[0] or "")[1:-1] for row in pieces if row))


def _load(stream: BinaryIO, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(stream, read_only=True, data_only=values, keep_links=False)


def _inspected(source: str, stream: BinaryIO) -> bool:
    """Refuse what would unpack to a great deal, and say whether there are any formulas."""
    with ZipFile(stream) as archive:
        members = archive.infolist()
        if not any(member.filename.endswith("workbook.xml") for member in members):
            hint = "unpack it, or save it as xlsx"
            raise FormatError(f"{source} is a ZIP archive, but no xlsx workbook", hint=hint)
        packed, size = sum(m.compress_size for m in members), sum(m.file_size for m in members)
        if size > max(_FREE_BYTES, _MAX_INFLATION * packed):
            raise FormatError(
                f"{source} would unpack to {size:,} bytes, which no real workbook of its size does"
            )
        for member in (m for m in members if "worksheets/" in m.filename):
            with archive.open(member) as page:
                last = b""
                while chunk := page.read(1024 * 1024):
                    if _FORMULA.search(last + chunk):
                        return True
                    last = chunk[-20:]
    return False


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except (BaselineError, MemoryError):
        raise
    except Exception as error:  # the library lets through whatever a damaged part makes it raise
        raise FormatError(f"{source} is a damaged workbook: {error}") from error
