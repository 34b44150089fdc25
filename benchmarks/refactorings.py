"""A sync of schema changes, against making them and against their number."""

import random
from collections.abc import Iterator
from statistics import median

import baseline

from .measuring import Ratio, require, seconds

_ROWS = 1000
_SEEDS = range(110_000, 110_005)
_RUNS = 3

# Each takes a text column such as "12-3", and reads and changes no other.
_OF_ONE_COLUMN = (
    '.t.*.{c} Rename "{c}_new"',
    ".t.*.{c} ListOf",
    '.t.*.{c} Cut "-" into {c}_rest',
    ".t.*.{c} Convert Json",
    ".t.*.{c} RecordOf inner",
    '.t.*.{c} Match "(\\\\d+)" into {c}_first',
    ".t.* Delete {c}",
    ". Append {c}_table; .t.*.{c} Split .{c}_table taking {c}",
)
# These read a column that the other side may refactor, or change the table that both have.
_OF_THE_TABLE = (
    ".t.* Append {c}_size as Formula(return length({shared}))",
    ". Append {c}_total as Formula(return count(.t.*.{shared}))",
    ". Append {c}_top as Formula(.t sortBy {shared} desc; return .t.*.{shared})",
    ".t sortBy {shared}",
)


def _table(columns: int) -> baseline.Document:
    chance, names = random.Random(0), [f"c{n}" for n in range(columns)]
    document = baseline.Document()
    document.run(f". Define {{t: List {{{', '.join(f'{name}: String' for name in names)}}}}}")
    document["t"].extend(
        {
            f"r{n}": {name: f"{chance.randrange(100)}-{chance.randrange(10)}" for name in names}
            for n in range(_ROWS)
        }
    )
    return document


def _run(document: baseline.Document, scripts: list[str]) -> None:
    for script in scripts:
        document.run(script)


def _different_columns(count: int) -> tuple[float, float]:
    """The time to make both sides' refactorings, and to sync them. The table is always as wide."""
    a = _table(64)
    b, both = a.copy(), a.copy()
    left, right = (
        [_OF_ONE_COLUMN[n % len(_OF_ONE_COLUMN)].format(c=f"c{2 * n + side}") for n in range(count)]
        for side in (0, 1)
    )
    making = seconds(lambda: (_run(a, left), _run(b, right)))
    merging = seconds(lambda: baseline.sync(a, b))
    _run(both, left + right)
    require(a.value() == b.value() == both.value(), "the sync equals making all on one copy")
    require(a.schema() == b.schema() and not a.conflicts, "different columns do not clash")
    return making, merging


def _one_table(seed: int, count: int) -> float:
    """Half of each side's steps are formulas and sorts, on columns that the other refactors."""
    chance, a = random.Random(seed), _table(2 * count)
    b = a.copy()
    for side, document in enumerate((a, b)):
        for n in range(count):
            forms = _OF_THE_TABLE if n % 2 else _OF_ONE_COLUMN
            shared = f"c{4 * chance.randrange(count // 2) + 1 - side}"
            document.run(chance.choice(forms).format(c=f"c{2 * n + side}", shared=shared))
    added = {*a.keys(), *b.keys()}
    cost = seconds(lambda: baseline.sync(a, b))
    require(a.schema() == b.schema() and a.value() == b.value(), f"seed {seed} converges")
    require(len(a["t"]) == _ROWS, f"seed {seed} keeps every row")
    require(added <= set(a.keys()) or bool(a.conflicts), f"seed {seed} drops nothing silently")
    return cost


def ratios() -> Iterator[Ratio]:
    merges = {}
    for count in (8, 32):
        runs = [_different_columns(count) for _ in range(_RUNS)]
        making, merges[count] = map(median, zip(*runs, strict=True))
        title = f"Making and merging {count} refactorings a side, of different columns"
        yield Ratio(title, making, merges[count], 5)
    yield Ratio("Merging 8 and 32 of those a side", merges[8], merges[32], 6)
    slowest = max(_one_table(seed, 16) for seed in _SEEDS)
    title = (
        f"A second, and the slowest of {len(_SEEDS)} merges of 16 a side with formulas and sorts"
    )
    yield Ratio(title, 1, slowest, 1)
