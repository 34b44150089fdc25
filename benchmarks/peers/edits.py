"""Sample rows and edits as plain values, and what a sync of them must give."""

import random
from collections.abc import Sequence
from typing import Any

TEXTS = ("name", "city", "street", "note")
NUMBERS = ("count", "year", "price", "weight")
COLUMNS = TEXTS + NUMBERS

Rows = dict[str, dict[str, Any]]
Edit = tuple[str, str | None, Any]
"""A row, a column and a value. With no column, the value is a new row, or None to delete one."""
Changes = Sequence[Sequence[Edit]]


def sample(size: int) -> Rows:
    chance = random.Random(0)
    return {f"r{n}": _row(chance, n) for n in range(size)}


def writes(seed: int, count: int, size: int) -> list[Edit]:
    """New values for cells drawn at random. So two sides write some of the same cells."""
    chance = random.Random(seed)
    return [_write(chance, f"r{chance.randrange(size)}", seed, n) for n in range(count)]


def mixed(seed: int, count: int, rows: Rows) -> Changes:
    """80% writes, 15% new rows with values and 5% deletions, with one to five to a change."""
    chance, living, edits = random.Random(seed), sorted(rows), list[Edit]()
    for n in range(count):
        kind, index = chance.random(), chance.randrange(len(living))
        if kind < 0.8:
            edits.append(_write(chance, living[index], seed, n))
        elif kind < 0.95:
            living.append(f"s{seed}n{n}")
            edits.append((living[-1], None, _row(chance, n)))
        else:
            living[index], living[-1] = living[-1], living[index]
            edits.append((living.pop(), None, None))
    changes, start = [], 0
    while start < count:
        changes.append(edits[start : (start := start + chance.randint(1, 5))])
    return changes


def is_merge(merged: Rows, base: Rows, sides: Sequence[Changes]) -> bool:
    """Whether it has every edit, but for one of two writes to a cell and those to deleted rows."""
    rows, written = dict(base), dict[tuple[str, str], dict[int, Any]]()
    for side, changes in enumerate(sides):
        for row, column, value in (edit for change in changes for edit in change):
            if column:
                written.setdefault((row, column), {})[side] = value
            elif value:
                rows[row] = value
            else:
                rows.pop(row, None)
    return merged.keys() == rows.keys() and all(
        merged[row][column] in written.get((row, column), {0: value}).values()
        for row, cells in rows.items()
        for column, value in cells.items()
    )


def _row(chance: random.Random, n: int) -> dict[str, Any]:
    pick = chance.randrange
    return {
        "name": f"name {pick(10**6)}",
        "city": f"city {pick(1000)}",
        "street": f"{pick(200)} street {pick(10**4)}",
        "note": f"lot {pick(10**5)}",
        "count": n,
        "year": 1990 + pick(35),
        "price": pick(10**5) / 100,
        "weight": pick(10**6) / 1000,
    }


def _write(chance: random.Random, row: str, seed: int, n: int) -> Edit:
    column = chance.choice(COLUMNS)
    return row, column, f"edit {seed} {n}" if column in TEXTS else -seed * 10**7 - n
