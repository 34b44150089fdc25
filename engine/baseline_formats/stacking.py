"""Noticing that what was read as one table goes on, after a blank line, with another."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import Final

from .framing import Line, has_names_for, typed_columns

_GAPS: Final = 50
_NEAR: Final = 10


def second_table(
    header: Line, columns: Sequence[Sequence[str]], numbers: Sequence[int]
) -> str | None:
    """A note on it, if there seems to be one. `numbers` has the line of each row."""

    def lines(start: int, stop: int) -> list[Line]:
        indexes = range(max(start, 0), min(stop, len(numbers)))
        return [Line(numbers[n], [column[n] for column in columns]) for n in indexes]

    for gap in islice(_gaps(numbers), _GAPS):
        above, below = lines(gap - _NEAR, gap), lines(gap, gap + _NEAR)
        end = above[-1].number + "".join(above[-1].cells).count("\n")
        has_title = len(below[0].filled) == 1
        if below[0].number <= end + 1 or len(below) < 2 + has_title:
            continue
        first, *rest = below[has_title:]
        if rest[0].number == first.number + 1 and _is_header(first, rest, above, header, has_title):
            return (
                f"line {first.number} looks like the header of a second table, and was read as a "
                f"row; import the first with --last-line {above[-1].number}, "
                f"and the second with --header {first.number}"
            )
    return None


def _gaps(numbers: Sequence[int]) -> Iterator[int]:
    if numbers and numbers[-1] - numbers[0] >= len(numbers):
        yield from (n for n, (a, b) in enumerate(pairwise(numbers), 1) if b > a + 1)


def _is_header(
    line: Line, below: Sequence[Line], above: Sequence[Line], header: Line, has_title: bool
) -> bool:
    if len(line.filled) < 2 or not has_names_for(line, line.filled):
        return False
    if not (typed_columns(above) | typed_columns(below)).isdisjoint(line.filled):
        return True
    is_other_width = all(each.filled == line.filled != header.filled for each in below[:2])
    return has_title or is_other_width or any(line.at(n) == header.at(n) for n in line.filled)
