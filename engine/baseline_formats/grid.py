"""From the lines of a file or a sheet to one table of text, a column at a time."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, repeat
from typing import Final, NamedTuple

from baseline_engine.errors import brief
from baseline_engine.schema import free_name

from . import framing
from .errors import FormatError, refusal
from .framing import Line
from .options import Options
from .stacking import second_table

_EDGE: Final = 60
"""This many lines at each end are looked at for titles and notes."""
_MAX_COLUMNS: Final = 16_384
_END_OF_FILE: Final = "\x1a"
"""What programs from the days of DOS put on the last line."""


class Figure(str):
    """A sheet's true number, spelled with a point, as opposed to a text that looks like one."""

    __slots__ = ()


class Batch(NamedTuple):
    numbers: Sequence[int]
    """Of the line on which each row starts."""
    rows: Sequence[Sequence[str]]


@dataclass(slots=True)
class Grid:
    source: str
    """The file's name, for messages."""
    columns: dict[str, list[str]]
    lines: Sequence[int]
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    """Empty for a sheet."""


def grid_of(
    source: str,
    batches: Iterable[Batch],
    options: Options,
    delimiter: str = "",
    *,
    id_header: str | None = None,
) -> Grid:
    """With a column `id_header`, every line is a row, however odd, but for a total with no ID."""
    remaining = _up_to(batches, options.last_line)
    first: list[Line] = []
    for batch in remaining:
        first += lines_of(batch)
        if len(first) > _EDGE and (first[-1].number > (options.header or 0)):
            break
    if not first:
        raise FormatError(f"{source} is empty")
    builder = _Builder(source, delimiter, first, options.header, id_header)
    pending = _batch(builder.body)
    gaps = {line.number for line in builder.body if line.is_set_off}
    for batch in remaining:
        both = Batch([*pending.numbers, *batch.numbers], [*pending.rows, *batch.rows])
        builder.add(Batch(both.numbers[:-_EDGE], both.rows[:-_EDGE]))
        pending = Batch(both.numbers[-_EDGE:], both.rows[-_EDGE:])
    last = [ln._replace(is_set_off=True) if ln.number in gaps else ln for ln in lines_of(pending)]
    grid = builder.finished(last, find_end=options.last_line is None)
    # A key or an update is checked against the names, which shows if they are none.
    if options.header is None and not (options.key or options.update):
        grid.notes += builder.doubts_on_header()
    return grid


class _Builder:
    def __init__(
        self,
        source: str,
        delimiter: str,
        lines: list[Line],
        header: int | None,
        id_header: str | None,
    ) -> None:
        self._source, self._delimiter, self._is_known = source, delimiter, bool(id_header)
        self._notes: list[str] = []
        start, has_header = self._top(lines, header)
        self._top_line = top = lines[start]
        if len(top.cells) > _MAX_COLUMNS:
            raise refusal(source, top.number, f"it has more than {_MAX_COLUMNS:,} cells")
        self._leave_out("above the table", lines[:start], "--header")
        self._names = [cell.strip() for cell in top.cells] if has_header else []
        self.body = lines[start + has_header :]
        self._ids = self._names.index(id_header) if id_header in self._names else None
        if has_header and not self._is_known:
            self._leave_out_units()
        if not has_header and header is None:
            self._notes.append(
                f"line {top.number} looks like data, so the columns are numbered; "
                f"if it has their names, give --header {top.number}"
            )
        self._columns: list[list[str]] = [[] for _ in top.cells]
        self._numbers = array("L")
        self._repeats: list[Line] = []
        self._short: dict[int, int] = {}
        """For each row that lacks its last cells, how many it has."""
        self._typed = framing.typed_columns(self.body[:_EDGE])
        self._needed = top.filled[-1] + 1
        self._probe = top.filled[0]
        """A line with an ordinary cell in this column is neither blank nor the header again."""
        self._header_text = top.text if has_header and len(top.filled) > 1 else None

    def add(self, batch: Batch) -> None:
        if batch.rows and set(map(len, batch.rows)) == {len(self._columns)}:
            columns = list(zip(*batch.rows, strict=True))
            probe = columns[self._probe]
            name = self._top_line.cells[self._probe]
            if all(map(str.strip, probe)) and name not in probe and f"\ufeff{name}" not in probe:
                for column, cells in zip(self._columns, columns, strict=True):
                    column += cells
                self._numbers.extend(batch.numbers)
                return
        for line in lines_of(batch):
            self._add_line(line)

    def finished(self, last: list[Line], *, find_end: bool) -> Grid:
        end = len(last)
        if find_end and not self._is_known:
            first = self.body[:_EDGE]
            width = max(len(line.filled) for line in (self._top_line, *first))
            end -= framing.notes_below(last[-_EDGE:], first, width)
        if find_end and end and self._may_be_total(last[end - 1]):
            self.add(_batch(last[: end - 1]))
            self._add_unless_total(last[end - 1])
        else:
            self.add(_batch(last[:end]))
        self._leave_out("below the table", last[end:], "--last-line")
        self._leave_out("as the header again", self._repeats)
        if self._short:
            self._judge_short_rows()
        if not self._is_known and (
            note := second_table(self._top_line, self._columns, self._numbers)
        ):
            self._notes.append(note)
        return Grid(self._source, self._named(), self._numbers, self._notes, self._delimiter)

    def doubts_on_header(self) -> list[str]:
        if not (self._names and self.body) or self._typed or framing.has_usual_name(self._top_line):
            return []
        number = self._top_line.number
        return [
            f"took line {number} as the header of a table of text; if it is a row, give --header 0"
        ]

    def _top(self, lines: list[Line], header: int | None) -> tuple[int, bool]:
        if header is None:
            return framing.top_of(lines[:_EDGE], is_delimited=bool(self._delimiter))
        numbers = [line.number for line in lines]
        if header and header not in numbers:
            raise refusal(self._source, header, "there is no header there")
        return (
            (numbers.index(header), True) if header else (framing.after_title(lines[:_EDGE]), False)
        )

    def _leave_out_units(self) -> None:
        if self.body and framing.is_units(self.body[0], self.body[1:_EDGE]):
            self._leave_out("as units", [self.body.pop(0)])

    def _may_be_total(self, line: Line) -> bool:
        return framing.is_labelled_total(line) and (self._ids is None or not line.at(self._ids))

    def _add_unless_total(self, line: Line) -> None:
        if framing.adds_up(line, self._columns):
            self._leave_out("as a total", [line], "--last-line")
            return
        self._add_line(line)
        self._notes.append(
            f"took line {line.number} as a row, though it looks like a total; "
            "--last-line leaves it out"
        )

    def _add_line(self, line: Line) -> None:
        if line.text.lstrip("\ufeff") == self._header_text:  # as in files joined end to end
            self._repeats.append(line)
            return
        columns, reach = self._columns, line.filled[-1] + 1
        if self._delimiter and reach > len(columns):
            raise self._misfit(line.number, len(line.cells))
        if self._delimiter and len(line.cells) < self._needed:
            self._allow_short(line)
        while len(columns) < reach:
            columns.append([""] * len(self._numbers))
        for column, cell in zip(columns, chain(line.cells, repeat("")), strict=False):
            column.append(cell)
        self._numbers.append(line.number)

    def _allow_short(self, line: Line) -> None:
        if any(framing.has_names_for(line, [index]) for index in self._typed):
            raise self._misfit(line.number, len(line.cells))  # its cells have slipped
        self._short[len(self._numbers)] = len(line.cells)

    def _judge_short_rows(self) -> None:
        """Some programs leave out empty cells at the end. One such line is more likely damage."""
        short, (first, size) = self._short, next(iter(self._short.items()))
        runs = groupby(enumerate(short), lambda pair: pair[1] - pair[0])
        joined = {1 + sum(short[row] - 1 for _, row in run) for _, run in runs}
        if len(short) == 1:
            raise self._misfit(self._numbers[first], size)
        if joined == {len(self._columns)} and len(short) < len(self._numbers):
            raise self._misfit(self._numbers[first], size, "put a cell with a line break in quotes")
        self._notes.append(
            f"{len(short):,} lines have too few cells, the first being line "
            f"{self._numbers[first]}; the last cells were taken as empty"
        )

    def _misfit(self, number: int, size: int, remedy: str = "") -> FormatError:
        found = "1 cell" if size == 1 else f"{size} cells"
        cause = f"{found}, but line {self._top_line.number} has {len(self._columns)}"
        if size > len(self._columns):
            remedy = f"put a cell that holds {self._delimiter!r} in quotes"
        hint = f"{remedy or 'add what is missing'}, or give --delimiter, --header or --last-line"
        return refusal(self._source, number, cause, hint)

    def _named(self) -> dict[str, list[str]]:
        named: dict[str, list[str]] = {}
        for index, cells in enumerate(self._columns):
            wish = self._names[index] if index < len(self._names) else ""
            if not wish and not any(map(str.strip, cells)):
                continue
            name = wish
            if not wish or wish in named:
                name = free_name(wish or f"column_{len(named) + 1}", {*named, *self._names})
                if self._names:
                    why = f"repeats {brief(wish)}" if wish else "has no name"
                    self._notes.append(f"column {index + 1} {why}, so it is {name!r}")
            named[name] = cells
        return named

    def _leave_out(self, where: str, lines: Sequence[Line], option: str = "") -> None:
        if not lines:
            return
        first, last = lines[0].number, lines[-1].number
        span = f"line {first}" if len(lines) == 1 else f"{len(lines)} lines from {first} to {last}"
        remedy = f"; {option} says otherwise" if option else ""
        self._notes.append(f"left out {span} {where}: {brief(lines[0].text, 40)}{remedy}")


def _up_to(batches: Iterable[Batch], last: int | None) -> Iterator[Batch]:
    for batch in batches:
        if last is not None and batch.numbers and batch.numbers[-1] >= last:
            count = sum(number <= last for number in batch.numbers)
            yield Batch(batch.numbers[:count], batch.rows[:count])
            return
        yield batch


def _batch(lines: Sequence[Line]) -> Batch:
    return Batch([line.number for line in lines], [line.cells for line in lines])


def lines_of(batch: Batch) -> Iterator[Line]:
    """Those that are not blank."""
    is_set_off = False
    for number, cells in zip(*batch, strict=True):
        is_blank = "".join(cells).strip() in ("", _END_OF_FILE)
        if not is_blank:
            yield Line(number, cells, is_set_off)
        is_set_off = is_blank
