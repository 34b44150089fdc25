"""Where a table begins and ends among the titles and notes that people put around it."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from .dates import iso_date
from .numbers import exact_number

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\b.{0,20}", re.IGNORECASE)
_UNIT = re.compile(r"\(.+\)|\[[^][]+\]|[%€$£]|°[CF]|[kmµ]?g|[kcm]?m|m?s|EUR|USD|GBP")
_RULE = re.compile(r"[-=_+:]{2}[-=_+: ]+")
_COMMENT = re.compile(r"(#+|//)\s*([^\W\d]|$)")
_NOTE = re.compile(
    r"[*#†¹©]|```|\(?\d+ (rows|records)"
    r"|(notes?|sources?|quelle) ?([-:.\d]|$)|(end of|generated|exported|printed)\b",
    re.IGNORECASE,
)
_LIKE_A_NUMBER = re.compile(
    r"[-\u2212+$€£(]{0,2} ?[.,]?\d[\d.,'\u2019 \u00a0\u202f]*([eE][-+]?\d+)? ?[%€)]?"
)
_YEAR = re.compile(r"(1[89]|2[01])\d\d")
_USUAL_NAME = re.compile(
    r"id|key|code|(first|last|full)?[ _]?name|title|text|description|type|e-?mail|address",
    re.IGNORECASE,
)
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
    if start := _after_comments(lines) or _after_preamble(lines):
        return start, True
    sizes = _sizes(lines, is_delimited)
    width = max(sizes)
    if width <= 1:
        return _top_of_one_column(lines)
    start = sizes.index(width)
    typed = typed_columns(lines[start + 1 :] or lines[start:])
    if _is_data(lines[start], typed, lines[start + 1 :]):
        return _top_above_data(lines, start, typed, width)
    # Here the fullest line is text, which in a table of texts says nothing of whether it is data.
    above = start
    while above and not lines[above].is_set_off and (not typed or sizes[above - 1] == width - 1):
        above -= 1
        if _may_be_header(lines[above], lines[above + 1], width):
            start = above
    return start, True


def after_title(lines: Sequence[Line]) -> int:
    """Which line starts a table that has no header. Only a blank line marks a title above it."""
    start = next((n for n, line in enumerate(lines) if len(line.filled) > 1), 0)
    return start if lines[start].is_set_off else 0


def typed_columns(lines: Sequence[Line]) -> set[int]:
    """The columns in which most of these lines have a number, a date or a Boolean."""
    votes = Counter[int]()
    for line in lines:
        for index in line.filled:
            votes[index] += 1 if _is_typed(line.at(index)) else -1
    return {index for index, vote in votes.items() if vote > 0}


def has_names_for(line: Line, columns: Collection[int]) -> bool:
    """Whether it has words in all of these columns."""
    return all(cell and not _is_typed(cell) for cell in map(line.at, columns))


def has_usual_name(line: Line) -> bool:
    """Whether one of its cells is a word that columns are often called, and rows seldom hold."""
    return any(_USUAL_NAME.fullmatch(cell.strip()) for cell in line.cells)


def is_one_column(lines: Sequence[Line], header: int | None) -> bool:
    """Whether a lone name stands over texts such as "Smith, John", rather than over a table."""
    start = next((n for n, line in enumerate(lines) if len(line.cells) > 1), 0)
    if header is not None:
        return any(line.number == header for line in lines[:start])
    if not start or not all(len(line.cells) == 1 or _is_spaced(line) for line in lines):
        return False
    is_title = lines[start].is_set_off or _COMMENT.match(lines[start - 1].text)
    return not is_title and not _is_surely_header(lines[start], lines[start + 1 :])


def is_units(line: Line, following: Sequence[Line]) -> bool:
    """Whether it only underlines the header, or says what the numbers below are measured in."""
    typed = typed_columns(following)

    def only_units(each: Line) -> bool:
        if _RULE.fullmatch(each.text):
            return True
        cells = {index: each.at(index) for index in each.filled if each.at(index) != "-"}
        are_units = all(_UNIT.fullmatch(cell) and not _is_typed(cell) for cell in cells.values())
        return are_units and not typed.isdisjoint(cells)

    return bool(following) and only_units(line) and not any(map(only_units, following))


def notes_below(lines: Sequence[Line], first: Sequence[Line], width: int) -> int:
    """How many of the last lines are notes. `first` are some from the top of the table."""
    typed, count = typed_columns(first), 0
    for line in reversed(lines):
        if not _may_be_note(line, typed, width):
            break
        count += 1
    sparse = lines[len(lines) - count :]
    is_unusual = all(_is_full(line, width) for line in first if line not in sparse)
    marks_notes = not any(_NOTE.match(line.text) for line in first if line not in sparse)
    for index, line in enumerate(sparse):
        rest = sparse[index:]
        is_wordy = len(line.text.split()) >= _WORDS_IN_A_NOTE
        is_loose = line.is_set_off or len(line.cells) == 1
        strays = sum(any(each.at(column) for column in typed) for each in rest)
        if is_unusual and (line.is_set_off or (strays and len(rest) > 2)):
            return len(rest)
        is_marked = marks_notes and _NOTE.match(line.text)
        if (is_marked and is_unusual) or ((is_marked or is_wordy) and is_loose):
            return len(rest)
    return 0


def is_labelled_total(line: Line) -> bool:
    return bool(_TOTAL.fullmatch(line.at(line.filled[0])))


def adds_up(line: Line, columns: Sequence[Sequence[str]]) -> bool:
    """Whether it has the sum of a column, as opposed to being about the company named Total."""
    if line.filled[-1] >= len(columns):
        return False
    return any(_is_sum(line.at(n), columns[n], mark) for n in line.filled[1:] for mark in ".,")


def _after_comments(lines: Sequence[Line]) -> int:
    """A comment with a comma in it has cells, but then a header may start with # too."""
    start = next((n for n, line in enumerate(lines) if not _COMMENT.match(line.text)), 0)
    if not start or len(lines[start].filled) < max(len(line.filled) for line in lines[start:]):
        return 0
    is_prose = _is_spaced(lines[start - 1]) and not _is_spaced(lines[start])
    return start if is_prose or _is_surely_header(lines[start], lines[start + 1 :]) else 0


def _after_preamble(lines: Sequence[Line]) -> int:
    """Where the header is, if pairs such as "Account:, 123" and a blank line come before it."""
    for start, (line, following) in enumerate(pairwise(lines)):
        if start and line.is_set_off and not following.is_set_off:
            is_preamble = all(_is_label(above, line) for above in lines[:start])
            if is_preamble and _is_surely_header(line, lines[start + 1 :]):
                return start
    return 0


def _is_label(line: Line, header: Line) -> bool:
    first, *rest = (line.at(index) for index in line.filled)
    if len(line.filled) < len(header.filled):
        return len(rest) <= 1
    return len(rest) == 1 and (first.endswith(":") or _is_typed(rest[0]))


def _is_spaced(line: Line) -> bool:
    return len(line.cells) > 1 and all(cell.startswith(" ") for cell in line.cells[1:])


def _is_surely_header(line: Line, below: Sequence[Line]) -> bool:
    """It is as full as any line below, and has words wherever they have numbers or dates."""
    if not (typed := typed_columns(below)) or not has_names_for(line, typed):
        return False
    return len(line.filled) >= max(len(each.filled) for each in below)


def _top_of_one_column(lines: Sequence[Line]) -> tuple[int, bool]:
    has_title = len(lines) > 2 and lines[1].is_set_off and not lines[2].is_set_off
    if (has_title and has_names_for(lines[1], lines[1].filled)) or lines[0].text.startswith("```"):
        return min(1, len(lines) - 1), True
    return 0, not _is_data(lines[0], typed_columns(lines[1:]), lines[1:])


def _sizes(lines: Sequence[Line], is_delimited: bool) -> list[int]:
    """How many cells each fills. One with too many counts as 0: it is an error, not the header."""
    if not is_delimited:
        return [len(line.filled) for line in lines]
    widths = Counter(len(line.cells) for line in lines if len(line.filled) > 1)
    usual = max(widths, key=widths.__getitem__, default=1)
    # Most rows may lack their last cells.
    first = next((n for n, line in enumerate(lines) if len(line.filled) > 1), 0)
    if len(lines[first].filled) > usual and _may_head_short_rows(lines[first], lines[first + 1 :]):
        usual = len(lines[first].cells)
    return [len(line.filled) if line.filled[-1] < usual else 0 for line in lines]


def _may_head_short_rows(line: Line, below: Sequence[Line]) -> bool:
    """As opposed to being a title with commas in it."""
    if _is_spaced(line) or below[0].is_set_off or not has_names_for(line, line.filled):
        return False
    return not _is_surely_header(below[0], below[1:])


def _top_above_data(
    lines: Sequence[Line], start: int, typed: set[int], width: int
) -> tuple[int, bool]:
    while start and not lines[start].is_set_off:
        if not _is_data(lines[start - 1], typed, lines[start:]):
            break
        start -= 1
    if start and _may_be_header(lines[start - 1], lines[start], width):
        return start - 1, True
    return start, len(lines) == 1


def _may_be_note(line: Line, typed: set[int], width: int) -> bool:
    if line.text != "```" and (width < 2 or _is_full(line, width)):
        return False
    return bool(_NOTE.match(line.text)) or not any(_is_typed(line.at(index)) for index in typed)


def _is_full(line: Line, width: int) -> bool:
    return len(line.filled) > max(1, width // 2)


def _is_sum(total: str, cells: Sequence[str], mark: str) -> bool:
    if (number := exact_number(total, mark)) is None or len(cells) < 2:
        return False
    terms = (exact_number(cell.strip(), mark) or 0 for cell in cells)
    return math.isclose(math.fsum(terms), number, rel_tol=1e-9, abs_tol=0.011)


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
        return bool(_YEAR.fullmatch(text) or iso_date(text, "dmy"))

    def counts(each: Line) -> bool:
        cells = [each.at(index) for index in sorted(typed)]
        numbers = [str(number) for number in range(len(cells) + 1)]
        return len(cells) > 2 and cells in (numbers[:-1], numbers[1:])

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
