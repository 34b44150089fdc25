"""Importing a large CSV file, beside reading it with the csv module. Each runs in a new process."""

import csv
import random
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from .measuring import in_new_process, peak_megabytes, require

_ROWS = 1_000_000
_TIMES_AS_LONG = 5
_MEGABYTES = 1500
_COLUMNS: dict[str, Callable[[str], object]] = {
    "code": str,
    "name": str,
    "city": str,
    "note": str,
    "count": int,
    "year": int,
    "price": float,
    "weight": float,
}


def _write(path: Path) -> None:
    pick = random.Random(1).randrange
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for n in range(_ROWS):
            texts = f"k{n}", f"name {pick(10**6)}", f"city {pick(500)}", f"boxed, lot {pick(10**4)}"
            writer.writerow([*texts, n, 1990 + pick(35), pick(10**5) / 100, pick(10**6) / 1000])


def _read_plainly(path: Path) -> None:
    with path.open(newline="") as file:
        rows, kinds = csv.reader(file), list(_COLUMNS.values())
        columns: list[list[object]] = [[] for _ in next(rows)]
        for row in rows:
            for column, kind, cell in zip(columns, kinds, row, strict=True):
                column.append(kind(cell))
    require(columns[4][-1] == _ROWS - 1, "the last row is read")


def _import(path: Path, *, is_stored: bool, key: str | None) -> None:
    import baseline

    target = path.with_name(f"{time.time_ns()}.baseline")
    with baseline.open(target, create=True) if is_stored else baseline.Document() as document:
        baseline.import_file(document, path, key=key)
        require(len(document["large"]) == _ROWS, "every row is imported")
        require(document.schema(".large.*.price") == "Number", "a price is a number")
    target.unlink(missing_ok=True)


def _measured(action: Callable[..., None], path: Path, **options: object) -> tuple[float, float]:
    started = time.process_time()
    action(path, **options)
    return time.process_time() - started, peak_megabytes()


def _typical(action: Callable[..., None], path: Path, **options: object) -> tuple[float, float]:
    runs = [in_new_process(_measured, action, path, **options) for _ in range(3)]
    return median(seconds for seconds, _ in runs), max(peak for _, peak in runs)


def main() -> int:
    print("| Reading 1,000,000 rows | Seconds | Ratio | Peak, MB |\n|---|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        _write(path := Path(folder, "large.csv"))
        floor, peak = _typical(_read_plainly, path)
        print(f"| The `csv` module, into typed lists | {floor:.1f} | 1 | {peak:,.0f} |", flush=True)
        missed = False
        for name, is_stored, key in (
            ("Import, in memory", False, None),
            ("Import into a file", True, None),
            ("Import into a file, with a key", True, "code"),
        ):
            took, peak = _typical(_import, path, is_stored=is_stored, key=key)
            print(f"| {name} | {took:.1f} | {took / floor:.2f} | {peak:,.0f} |", flush=True)
            missed |= took > _TIMES_AS_LONG * floor or peak > _MEGABYTES
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
