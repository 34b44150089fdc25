"""Where a table begins and ends among the titles and notes that people put around it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Final, NamedTuple

from .dates import iso_date
from .numbers import exact_number

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\b.{0,20}", re.IGNORECASE)
_UNIT = re.compile(r"\(.+\)|\[[^][]+\]|[-=_ ]{3,}|[%€$£]")
_NOTE = re.compile(
    r"[*#†¹]|```|\(?\d+ (rows|records)|(notes?|sources?|quelle|end of|generated|exported|printed)\b|©",
    re.IGNORECASE,
)
_LIKE_A_NUMBER = re.compile(r"[-−+$€£(]{0,2} ?[.,]?\d[\d.,' \u00a0]*([eE][-+]?\d+)? ?[%€)]?")
_WORDS_IN_A_NOTE: Final = 4


class Line(NamedTuple):
    number: int
    cells: Sequence[str]
    is_set_off: bool = False
    """Whether a blank line comes before it."""

    @property
    def filled(self) -> list[int]:
        return [index for index, cell in enumerate(self.cells) if cell.strip()]

    @property
    def text(self) -> str:
        return " ".join(filter(None, map(str.strip, self.cells)))

    def at(self, index: int) -> str:
        return self.cells[index].strip() if index < len(self.cells) else ""


def top_of(lines: Sequence[Line], *, is_delimited: bool) -> tuple[int, bool]:
    """Which of the first lines starts the table, and whether that is a header."""
    if is_delimited:  # one line with too many cells is an error, not the header
        widths = Counter(len(line.cells) for line in lines if len(line.filled) > 1)
        usual = max(widths, key=widths.__getitem__, default=1)
        sizes = [len(line.filled) * (line.filled[-1] < usual) for line in lines]
    else:
        sizes = [len(line.filled) for line in lines]
    width = max(sizes)
    start = sizes.index(width)
    if width <= 1:
        set_off = len(lines) > 2 and lines[1].is_set_off and not lines[2].is_set_off
        return int(set_off or lines[0].text.startswith("```")), True
    typed = typed_columns(lines[start + 1 :] or lines[start:])
    if _is_data(lines[start], typed, lines[start + 1 :]):
        while (
            start
            and _is_data(lines[start - 1], typed, lines[start:])
            and not lines[start].is_set_off
        ):
            start -= 1
        has_header = bool(start) and _may_be_header(lines[start - 1], lines[start], width)
        return start - has_header, has_header or len(lines) == 1
    # Here the fullest line is text, which in a table of texts says nothing of whether it is data.
    above = start
    while above and not lines[above].is_set_off and (not typed or sizes[above - 1] == width - 1):
        above -= 1
        start = above if _may_be_header(lines[above], lines[above + 1], width) else start
    return start, True


def typed_columns(lines: Sequence[Line]) -> set[int]:
    """The columns in which most of these lines have a number, a date or a Boolean."""
    votes = Counter[int]()
    for line in lines:
        for index in line.filled:
            votes[index] += 1 if _is_typed(line.at(index)) else -1
    return {index for index, vote in votes.items() if vote > 0}


def is_units(line: Line, following: Sequence[Line]) -> bool:
    def only_units(each: Line) -> bool:
        return all(_UNIT.fullmatch(each.at(index)) for index in each.filled)

    return bool(following) and only_units(line) and not any(map(only_units, following))


def notes_below(lines: Sequence[Line], first: Sequence[Line], width: int) -> int:
    """How many of the last lines are notes. `first` are some from the top of the table."""
    typed, count = typed_columns(first), 0
    for line in reversed(lines):
        if line.text != "```" and (width < 2 or len(line.filled) > max(1, width // 2)):
            break
        if any(_is_typed(line.at(index)) for index in typed) and not _NOTE.match(line.text):
            break
        count += 1
    sparse = lines[len(lines) - count :]
    is_unusual = all(len(line.filled) > max(1, width // 2) for line in first if line not in sparse)
    for index, line in enumerate(sparse):
        rest = sparse[index:]
        is_wordy = len(line.text.split()) >= _WORDS_IN_A_NOTE
        is_loose = line.is_set_off or len(line.cells) == 1
        strays = sum(any(each.at(column) for column in typed) for each in rest)
        if is_unusual and (line.is_set_off or (strays and len(rest) > 2)):
            return len(rest)
        if (_NOTE.match(line.text) and (is_unusual or is_loose)) or (is_wordy and is_loose):
            return len(rest)
    return 0


def is_labelled_total(line: Line) -> bool:
    return bool(_TOTAL.fullmatch(line.at(line.filled[0])))


def adds_up(line: Line, columns: Sequence[Sequence[str]]) -> bool:
    """Whether it has the sum of a column, as opposed to being about the company named Total."""
    for index in line.filled[1:]:
        for mark in ".,":
            if (total := exact_number(line.at(index), mark)) is not None and len(
                columns[index]
            ) > 1:
                numbers = (exact_number(cell.strip(), mark) or 0 for cell in columns[index])
                if math.isclose(math.fsum(numbers), total, rel_tol=1e-9, abs_tol=0.011):
                    return True
    return False


def _is_typed(text: str) -> bool:
    if _LIKE_A_NUMBER.fullmatch(text) or text.lower() in ("true", "false"):
        return True
    return any(iso_date(text, order, short_years=True) for order in ("dmy", "mdy"))


def _is_data(line: Line, typed: set[int], below: Sequence[Line]) -> bool:
    cells = [cell for index in sorted(typed) if (cell := line.at(index))]
    return bool(cells) and all(map(_is_typed, cells)) and not _are_periods(line, typed, below)


def _are_periods(line: Line, typed: set[int], below: Sequence[Line]) -> bool:
    """Whether its numbers are names, as the years or months over a table of figures are."""

    def is_period(text: str) -> bool:
        return bool(re.fullmatch(r"(1[89]|2[01])\d\d", text) or iso_date(text, "dmy"))

    def counts(each: Line) -> bool:
        cells = [each.at(index) for index in sorted(typed)]
        return len(cells) > 2 and any(
            cells == [*map(str, range(n, n + len(cells)))] for n in (0, 1)
        )

    if counts(line) and len(typed) < len(line.filled) and not any(map(counts, below)):
        return True
    return bool(below) and all(
        is_period(line.at(index)) and not all(is_period(each.at(index)) for each in below[:5])
        for index in typed
        if line.at(index)
    )


def _may_be_header(line: Line, following: Line, width: int) -> bool:
    """As opposed to a title."""
    if len(line.filled) > 1:
        return 2 * len(line.filled) >= width
    return width == 2 and len(line.cells) > 1 and not following.is_set_off
