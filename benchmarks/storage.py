"""A write, a rename and a copy, in a table of 1,000 rows and in one of 100,000."""

from collections.abc import Callable, Iterator

import baseline

from .measuring import Ratio, require, seconds, table, typical

_REPEATS = 1000


def _write(document: baseline.Document, n: int) -> None:
    document["t"][f"r{n}"]["count"] = -n


def _rename(document: baseline.Document, n: int) -> None:
    old, new = ("name", "title") if n % 2 == 0 else ("title", "name")
    document.run(f'.t.*.{old} Rename "{new}"')


def _copy_and_write(document: baseline.Document, n: int) -> None:
    _write(document.copy(), n)


def _cost(rows: int, action: Callable[[baseline.Document, int], None]) -> float:
    document = table(rows)

    def repeat() -> None:
        for n in range(_REPEATS):
            action(document, n)

    cost = typical(lambda: seconds(repeat), runs=5) / _REPEATS
    require(len(document["t"]) == rows, "the table keeps its rows")
    return cost


def ratios() -> Iterator[Ratio]:
    for name, action in (
        ("A write", _write),
        ("A rename", _rename),
        ("A copy, and a write to it", _copy_and_write),
    ):
        yield Ratio(
            f"{name}: 1,000 and 100,000 rows", _cost(1000, action), _cost(100_000, action), 1.5
        )
