"""What one edit costs under a view or a formula, against the size of the table."""

from collections.abc import Callable, Iterator
from itertools import count

import baseline

from .measuring import NORMALISE, Ratio, require, seconds, table, typical

_SMALL, _LARGE = 1_000, 100_000
_EDITS = 300
_JOINED = ".t.*.city Join; .t keepWhere count % 2 == 0"
_Edit = Callable[[int], object]


class _Sample:
    def __init__(self, rows: int, script: str) -> None:
        self.rows, self.script, self.source = rows, script, table(rows)
        self.source.run(NORMALISE)
        self.view = self.source.view(script)

    def row(self, number: int, step: int = 2) -> str:
        """Spread over the table, so that the processor's caches do not flatter it."""
        return f"r{number * 7919 * step % self.rows}"

    def afresh(self) -> baseline.Document:
        copy = self.source.copy()
        copy.run(self.script)
        return copy


def _edits(sample: _Sample) -> dict[str, _Edit]:
    rows, places, shown = sample.source["t"], sample.source["places"], sample.view["t"]
    return {
        "A write": lambda n: rows[sample.row(n)].set({"name": f"n{n}"}),
        "A row enters or leaves": lambda n: rows[f"r{n // 2 * 14 % 900 + 1}"].set({"count": n}),
        "A write to a row that ten link to": lambda n: places[sample.row(n, 10)].set(
            {"country": f"c{n}"}
        ),
        "A write through the view": lambda n: shown[sample.row(n)].set({"name": f"v{n}"}),
        "A new row through the view": lambda n: shown.append({"count": 0, "city": f"new {n // 2}"}),
    }


def _cost(edit: _Edit) -> float:
    numbers = count()
    edit(next(numbers))  # the first builds the indexes that the rest use
    return (
        typical(lambda: seconds(lambda: [edit(next(numbers)) for _ in range(_EDITS)]), 5) / _EDITS
    )


def _costs(sample: _Sample, names: slice) -> dict[str, float]:
    costs = {name: _cost(edit) for name, edit in list(_edits(sample).items())[names]}
    require(sample.view.value() == sample.afresh().value(), "the view is its script run afresh")
    return costs


def _total(rows: int) -> float:
    document = table(rows)
    document.run(".t.* Append twice as Formula(return count * 2)")
    document.run(". Append total as Formula(.t keepWhere count > 5; return sum(.t.*.twice))")
    cells = document["t"]

    def edit(number: int) -> object:
        cells[f"r{number * 7919 % rows}"]["count"] = number
        return document["total"]

    cost, counts = _cost(edit), document.value(".t.*.count")
    require(document["total"] == sum(2 * n for n in counts if n > 5), "the total is right")
    return cost


def _joined(sizes: str) -> Iterator[Ratio]:
    small = _costs(_Sample(_SMALL, _JOINED), slice(None))
    large = _costs(sample := _Sample(_LARGE, _JOINED), slice(None))
    for name in small:
        yield Ratio(f"{name}: {sizes}", small[name], large[name], 2)
    afresh = typical(lambda: seconds(sample.afresh))
    yield Ratio(
        f"Recomputing, and the dearest of those: {_LARGE:,} rows", afresh, max(large.values()), 0.01
    )


def ratios() -> Iterator[Ratio]:
    sizes = f"{_SMALL:,} and {_LARGE:,} rows"
    yield from _joined(sizes)
    for name, script in (
        ("sorted", ".t sortBy name"),
        ("normalised", ". Append names; .t.*.name Split .names taking name; .names Dedupe"),
    ):
        [few], [many] = (
            _costs(_Sample(rows, script), slice(1)).values() for rows in (_SMALL, _LARGE)
        )
        yield Ratio(f"A write under a {name} view: {sizes}", few, many, 2)
    yield Ratio(
        f"A write, and reading a filtered total: {sizes}", _total(_SMALL), _total(_LARGE), 2
    )
