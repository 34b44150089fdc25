"""The engine beside pycrdt and Loro: `python -m benchmarks.peers.engine [large]`."""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ..measuring import in_new_process, require
from . import workloads
from .contestants import CONTESTANTS
from .workloads import Figures

_ROWS = 100_000
_RUNS = 3
_MOST_GROWTH = 15


class _Line(NamedTuple):
    title: str
    unit: str
    target: float


_SCALES = {"µs": 1e6, "ms": 1e3, "MB": 1}
_LINES = {
    "build": _Line("Build the table", "ms", 0.25),
    "write": _Line("One cell write, as its own change", "µs", 0.75),
    "many": _Line("Sync, with as many writes a side as rows", "ms", 0.75),
    "few": _Line("Sync, with 1,000 writes a side", "ms", 0.5),
    "open": _Line("Open the file, and read one cell", "ms", 1),
    "read": _Line("Open the file, and read every row", "ms", 0.33),
    "size": _Line("Size of the file", "MB", 0.5),
    "memory": _Line("Peak memory, building and writing", "MB", 0.5),
    "split": _Line("Split two columns off, and sync 1,000 edits to them", "ms", 0.15),
}


def measured(name: str, size: int) -> Figures:
    with TemporaryDirectory() as folder:
        path, figures = Path(folder, "table"), Figures()
        for workload in (workloads.build_and_write, workloads.open_one, workloads.open_all):
            figures |= in_new_process(workload, name, size, path)
    return (
        figures
        | in_new_process(workloads.sync, name, size)
        | in_new_process(workloads.split, name, size)
    )


def _medians(entrants: list[tuple[str, int]]) -> list[Figures]:
    """They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[measured(*entrant) for entrant in entrants] for _ in range(_RUNS)]
    return [
        {key: median(run[key] for run in runs) for key in runs[0]}
        for runs in zip(*rounds, strict=True)
    ]


def _print(key: str, columns: list[Figures], ratio: float, limit: float) -> bool:
    title, unit, _ = _LINES[key]
    amounts = " | ".join(f"{figures[key] * _SCALES[unit]:,.1f}" for figures in columns)
    print(
        f"| {title}, {unit} | {amounts} | {ratio:.2f} | {limit:g}{' (missed)' * (ratio > limit)} |"
    )
    return ratio <= limit


def side_by_side() -> bool:
    ours, *peers = columns = _medians([(name, _ROWS) for name in CONTESTANTS])
    require(ours["arrived"] == workloads.FEW, "every edit arrives across the split")
    print("| 100,000 rows | Baseline | pycrdt | Loro | Ratio | Target |\n|---|--:|--:|--:|--:|--:|")
    met = [
        _print(key, columns, ours[key] / min(peer[key] for peer in peers), line.target)
        for key, line in _LINES.items()
    ]
    arrived = " | ".join(f"{figures['arrived']:,.0f}" for figures in columns)
    print(f"| Those edits that arrive | {arrived} | | 1,000 |")
    return all(met)


def ten_times_larger() -> bool:
    small, large = columns = [*_medians([("baseline", _ROWS)]), measured("baseline", 10 * _ROWS)]
    print("| Baseline alone | 100,000 rows | 1,000,000 | Growth | Limit |\n|---|--:|--:|--:|--:|")
    met = [_print(key, columns, large[key] / small[key], _MOST_GROWTH) for key in _LINES]
    return all(met)


if __name__ == "__main__":
    sys.exit(not (ten_times_larger() if sys.argv[1:] == ["large"] else side_by_side()))
