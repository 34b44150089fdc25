"""The work that each library is given. Every function here is run in a process of its own."""

import random
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..measuring import peak_megabytes, require, seconds
from .contestants import CONTESTANTS, MOVED, NUMBERS, TEXTS, Rows, Table, Write

Figures = dict[str, float]

FEW = 1000


def sample(size: int) -> Rows:
    pick = random.Random(0).randrange
    return {
        f"r{n}": {
            "name": f"name {pick(10**6)}",
            "city": f"city {pick(1000)}",
            "street": f"{pick(200)} street {pick(10**4)}",
            "note": f"lot {pick(10**5)}",
            "count": n,
            "year": 1990 + pick(35),
            "price": pick(10**5) / 100,
            "weight": pick(10**6) / 1000,
        }
        for n in range(size)
    }


def writes(
    seed: int, count: int, size: int, columns: Sequence[str] = TEXTS + NUMBERS
) -> list[Write]:
    """New values for cells drawn at random. So two sides write some of the same cells."""
    chance = random.Random(seed)
    cells = [(f"r{chance.randrange(size)}", chance.choice(columns)) for _ in range(count)]
    return [
        (row, column, f"edit {seed} {n}" if column in TEXTS else -seed * 10**7 - n)
        for n, (row, column) in enumerate(cells)
    ]


def build_and_write(name: str, size: int, path: Path) -> Figures:
    kind, rows = _contestant(name), sample(size)
    build, table = _timed(lambda: kind.of(rows))
    rows.clear()
    edits = writes(1, size, size)
    write = seconds(lambda: table.write(edits)) / size
    peak = peak_megabytes()
    table.save(path)
    return {"build": build, "write": write, "memory": peak, "size": path.stat().st_size / 1e6}


def open_one(name: str, size: int, path: Path) -> Figures:
    kind, (row, column, value) = _contestant(name), writes(1, size, size)[-1]
    took, (_, found) = _timed(lambda: (table := kind.opened(path), table.cell(row, column)))
    require(found == value, f"{name} reads the last write")
    return {"open": took}


def open_all(name: str, size: int, path: Path) -> Figures:
    kind = _contestant(name)
    took, (_, found) = _timed(lambda: (table := kind.opened(path), table.rows()))
    expected = sample(size)
    for row, column, value in writes(1, size, size):
        expected[row][column] = value
    require(found == expected, f"{name} reads every row")
    return {"read": took}


def sync(name: str, size: int) -> Figures:
    """Two copies sync after a few writes each, and again after many."""
    a = _contestant(name).of(sample(size))
    b, figures = a.copy(), {}
    for seed, label, count in ((2, "few", FEW), (4, "many", size)):
        sides = writes(seed, count, size), writes(seed + 1, count, size)
        a.write(sides[0])
        b.write(sides[1])
        figures[label] = seconds(lambda: a.sync(b))
        merged = a.rows()
        last = [{(row, column): value for row, column, value in side} for side in sides]
        for cell in last[0].keys() | last[1].keys():
            is_written = merged[cell[0]][cell[1]] in [side[cell] for side in last if cell in side]
            require(is_written, f"{name} keeps one side's write")
        require(merged == b.rows(), f"{name} converges")
    return figures


def split(name: str, size: int) -> Figures:
    a = _contestant(name).of(sample(size))
    b, chance = a.copy(), random.Random(6)
    edits = [(f"r{n}", MOVED[n % 2], f"edit {n}") for n in chance.sample(range(size), FEW)]
    b.write(edits)
    took = seconds(lambda: (a.split(MOVED), a.sync(b)))
    places = a.rows("places")
    require(len(places) == size and places == b.rows("places"), f"{name} splits on both sides")
    return {"split": took, "arrived": sum(places[row][col] == value for row, col, value in edits)}


def _contestant(name: str) -> type[Table]:
    """It has done a little of everything, so that loading its code is in no measurement."""
    kind = CONTESTANTS[name]
    table = kind.of(sample(1))
    table.sync(table.copy())
    return kind


def _timed(action: Callable[[], Any]) -> tuple[float, Any]:
    results = []
    return seconds(lambda: results.append(action())), results[0]
