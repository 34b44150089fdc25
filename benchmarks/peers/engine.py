"""The engine beside pycrdt and Loro: `python -m benchmarks.peers.engine [PART ...]`."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ..measuring import in_new_process, print_profiles, require
from . import workloads
from .contestants import CONTESTANTS
from .workloads import Figures

_MOST_GROWTH = 15
_MOST_FOR_FILES = 2
_SCALES = {"µs": 1e6, "ms": 1e3, "MB": 1}


class _Line(NamedTuple):
    title: str
    unit: str
    limit: float


class _Part(NamedTuple):
    rows: int
    workloads: Sequence[Callable[[str, int, Path], Figures]]
    lines: dict[str, _Line]


_PARTS = {
    "mixed": _Part(
        20_000,
        [workloads.mixed_edits],
        {
            "mixed 10000": _Line("Sync 10,000 mixed edits a side", "ms", 1.5),
            "mixed 1000": _Line("Then 1,000 a side", "ms", 2),
            "mixed 10": _Line("Then 10 a side", "ms", 5),
            "mixed edit": _Line("Making one of those edits", "µs", 2),
        },
    ),
    "writes": _Part(
        100_000,
        [workloads.large_changes],
        {
            "large sync": _Line("Sync as many writes a side as rows, in one change", "ms", 1.5),
            "sync after large": _Line("Then 1,000 a side, with the conflicts still open", "ms", 2),
            "large edit": _Line("Making one of those writes", "µs", 2),
        },
    ),
    "storage": _Part(
        100_000,
        [workloads.build_and_save, workloads.open_one, workloads.open_all],
        {
            "build": _Line("Build the table", "ms", 0.25),
            "write": _Line("One cell write, as its own change", "µs", 0.75),
            "memory": _Line("Peak memory: building, writing and saving", "MB", 0.5),
            "size": _Line("Size of the file", "MB", 0.5),
            "open": _Line("Open the file, and read one cell", "ms", 1),
            "read": _Line("Open the file, and read every row", "ms", 0.33),
        },
    ),
    "split": _Part(
        100_000,
        [workloads.split],
        {"split": _Line("Split two columns off, and sync 1,000 edits to them", "ms", 0.15)},
    ),
}
_FILES = _Part(
    20_000,
    [workloads.mixed_edits_in_files],
    {
        "files 10000": _Line("Sync 10,000 mixed edits a side", "ms", _MOST_FOR_FILES),
        "files 1000": _Line("Then 1,000 a side", "ms", _MOST_FOR_FILES),
        "files 10": _Line("Then 10 a side", "ms", _MOST_FOR_FILES),
    },
)


def _measured(name: str, part: _Part) -> Figures:
    figures = Figures()
    with TemporaryDirectory() as folder:
        for workload in part.workloads:
            figures |= in_new_process(workload, name, part.rows, Path(folder))
    return figures


def _medians(entrants: list[tuple[str, _Part]], runs: int) -> list[Figures]:
    """They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[_measured(*entrant) for entrant in entrants] for _ in range(runs)]
    return [
        {key: median(run[key] for run in each) for key in each[0]}
        for each in zip(*rounds, strict=True)
    ]


def _head(title: str, *columns: str) -> None:
    print(f"\n| {title} | {' | '.join(columns)} | Limit |\n|---|{'--:|' * (len(columns) + 1)}")


def _print(line: _Line, amounts: Sequence[float], ratio: float) -> bool:
    cells = " | ".join(f"{amount * _SCALES[line.unit]:,.2f}" for amount in amounts)
    verdict = f"{line.limit:g}{' (missed)' * (ratio > line.limit)}"
    print(f"| {line.title}, {line.unit} | {cells} | {ratio:.2f} | {verdict} |", flush=True)
    return ratio <= line.limit


def _beside_peers(part: _Part, runs: int) -> bool:
    columns = _medians([(name, part) for name in CONTESTANTS], runs)
    _head(f"{part.rows:,} rows", "Baseline", "pycrdt", "Loro", "Ratio")
    met = True
    for key, line in part.lines.items():
        ours, *peers = amounts = [figures[key] for figures in columns]
        met &= _print(line, amounts, ours / min(peers))
    if "arrived" in columns[0]:
        require(columns[0]["arrived"] == workloads.FEW, "every edit arrives across the split")
        arrived = " | ".join(f"{figures['arrived']:,.0f}" for figures in columns)
        print(f"| Those edits that arrive | {arrived} | | 1,000 |")
    return met


def _between_files(runs: int) -> bool:
    memory, files = _medians([("baseline", _PARTS["mixed"]), ("baseline", _FILES)], runs)
    _head("Baseline alone", "In memory", "Between files", "Ratio")
    met = True
    for key, line in _FILES.lines.items():
        amounts = memory[key.replace("files", "mixed")], files[key]
        met &= _print(line, amounts, amounts[1] / amounts[0])
    return met


def _ten_times_larger(runs: int) -> bool:
    _head("Baseline alone", "100,000 rows", "1,000,000", "Growth")
    met = True
    for part in (_PARTS[name] for name in ("writes", "storage", "split")):
        [small] = _medians([("baseline", part)], runs)
        large = _measured("baseline", part._replace(rows=10 * part.rows))
        for key, line in part.lines.items():
            amounts = small[key], large[key]
            met &= _print(line._replace(limit=_MOST_GROWTH), amounts, amounts[1] / amounts[0])
    return met


def _alone(part: _Part) -> None:
    with TemporaryDirectory() as folder:
        for workload in part.workloads:
            for key, amount in workload("baseline", part.rows, Path(folder)).items():
                if line := part.lines.get(key):
                    print(f"{line.title}: {amount * _SCALES[line.unit]:,.2f} {line.unit}")


def main() -> int:
    usual = {**_PARTS, "files": _FILES}
    parser = ArgumentParser(description="Measure the engine beside pycrdt and Loro.")
    parser.add_argument("parts", nargs="*", help=f"{', '.join(usual)}; or large, if asked for")
    parser.add_argument("--runs", type=int, default=3, help="how many to take the median of")
    parser.add_argument("--alone", action="store_true", help="Baseline only, once, in this process")
    parser.add_argument("--profile", action="store_true", help="as --alone, and profile each step")
    options = parser.parse_args()
    is_alone = options.alone or options.profile
    if unknown := set(options.parts) - {*usual, *([] if is_alone else ["large"])}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if options.runs < 1:
        parser.error("--runs is at least 1")
    if options.profile:
        print_profiles()
    met = True
    for name in options.parts or usual:
        if is_alone:
            _alone(usual[name])
        elif name in _PARTS:
            met &= _beside_peers(_PARTS[name], options.runs)
        else:
            met &= (_between_files if name == "files" else _ten_times_larger)(options.runs)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
