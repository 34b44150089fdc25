"""The work that each library is given. Every function here is run in a process of its own."""

import random
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..measuring import peak_megabytes, require, seconds
from .contestants import CONTESTANTS, Baseline, Table
from .edits import Changes, is_merge, mixed, sample, writes

Figures = dict[str, float]

FEW = 1000
_MOVED = ("city", "street")
_MIXED_ROUNDS = (10_000, 1000, 10)


def mixed_edits(name: str, size: int, folder: Path) -> Figures:
    """Three rounds of edits of every kind, and a sync after each, on the same two copies."""
    a = _contestant(name).of(sample(size))
    return _mixed_rounds(a, a.copy(), "mixed")


def mixed_edits_in_files(name: str, size: int, folder: Path) -> Figures:
    """The same between two files, which only Baseline keeps up to date."""
    document = _contestant(name).of(sample(size)).document
    with document.copy(folder / "a") as a, a.copy(folder / "b") as b:
        figures = _mixed_rounds(Baseline(a), Baseline(b), "files")
        merged = a.value(".t", ids=True)
    for path in (folder / "a", folder / "b"):
        require(Baseline.opened(path).rows() == merged, "both files hold the merge")
    return figures


def large_changes(name: str, size: int, folder: Path) -> Figures:
    """As many writes as rows in one change, and then a few, with the conflicts left open."""
    a = _contestant(name).of(sample(size))
    b = a.copy()
    making, many = _round(a, b, [[writes(seed, size, size)] for seed in (2, 3)])
    _, few = _round(a, b, [[writes(seed, FEW, size)] for seed in (4, 5)])
    return {"large edit": making, "large sync": many, "sync after large": few}


def build_and_save(name: str, size: int, folder: Path) -> Figures:
    kind, rows, path = _contestant(name), sample(size), folder / "table"
    build, table = _timed(lambda: kind.of(rows))
    rows.clear()
    edits = writes(1, size, size)
    write = seconds(lambda: table.write(edits)) / size
    table.save(path)
    megabytes = path.stat().st_size / 1e6
    return {"build": build, "write": write, "memory": peak_megabytes(), "size": megabytes}


def open_one(name: str, size: int, folder: Path) -> Figures:
    kind, (row, column, value) = _contestant(name), writes(1, size, size)[-1]
    path = folder / "table"
    took, (_, found) = _timed(lambda: (table := kind.opened(path), table.cell(row, column)))
    require(found == value, f"{name} reads the last write")
    return {"open": took}


def open_all(name: str, size: int, folder: Path) -> Figures:
    kind = _contestant(name)
    took, (_, found) = _timed(lambda: (table := kind.opened(folder / "table"), table.rows()))
    require(is_merge(found, sample(size), [[writes(1, size, size)]]), f"{name} reads every row")
    return {"read": took}


def split(name: str, size: int, folder: Path) -> Figures:
    a = _contestant(name).of(sample(size))
    b, chance = a.copy(), random.Random(6)
    edits = [(f"r{n}", _MOVED[n % 2], f"edit {n}") for n in chance.sample(range(size), FEW)]
    b.write(edits)
    took = seconds(lambda: (a.split(_MOVED), a.sync(b)))
    places = a.rows("places")
    require(len(places) == size and places == b.rows("places"), f"{name} splits on both sides")
    return {"split": took, "arrived": sum(places[row][col] == value for row, col, value in edits)}


def _mixed_rounds(a: Table, b: Table, label: str) -> Figures:
    figures = Figures()
    for turn, count in enumerate(_MIXED_ROUNDS):
        sides = [mixed(2 * turn + side, count, a.rows()) for side in (1, 2)]
        making, figures[f"{label} {count}"] = _round(a, b, sides)
        figures.setdefault(f"{label} edit", making)
    return figures


def _round(a: Table, b: Table, sides: list[Changes]) -> tuple[float, float]:
    """The time to make one of the edits, and the time to sync them all."""
    base, count = a.rows(), sum(len(change) for changes in sides for change in changes)
    making = seconds(lambda: (a.edit(sides[0]), b.edit(sides[1]))) / count
    syncing = seconds(lambda: a.sync(b))
    merged, name = a.rows(), type(a).__name__
    require(is_merge(merged, base, sides), f"{name} merges both sides' edits")
    require(merged == b.rows(), f"{name} converges")
    return making, syncing


def _contestant(name: str) -> type[Table]:
    """It has done a little of everything, so that loading its code is in no measurement."""
    kind, rows = CONTESTANTS[name], sample(20)
    a = kind.of(rows)
    b = a.copy()
    a.edit(mixed(1, 20, rows))
    b.edit(mixed(2, 20, rows))
    a.sync(b)
    return kind


def _timed(action: Callable[[], Any]) -> tuple[float, Any]:
    results = []
    return seconds(lambda: results.append(action())), results[0]
