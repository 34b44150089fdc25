"""What Baseline adds to what it stands on: `python -m benchmarks.overheads`."""

import sqlite3
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from .measuring import require, table

_WRITES = 5000


def _by_the_clock(action: Callable[[], object], runs: int) -> float:
    def once() -> float:
        started = time.perf_counter()
        action()
        return time.perf_counter() - started

    return median(once() for _ in range(runs))


def _sqlite_commit(folder: str) -> float:
    """With the settings that a document's file has."""
    with closing(sqlite3.connect(Path(folder, "bare.sqlite"), isolation_level=None)) as database:
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
            "CREATE TABLE log (stop INTEGER PRIMARY KEY, line BLOB)"
        )

        def commits() -> None:
            for _ in range(_WRITES):
                database.execute("INSERT INTO log (line) VALUES (?)", [bytes(130)])

        return _by_the_clock(commits, 3) / _WRITES


def _stored_write(folder: str) -> float:
    with table(100_000).copy(Path(folder, "table.baseline")) as document:
        rows = document["t"]

        def writes() -> None:
            for n in range(_WRITES):
                rows[f"r{n * 7}"]["count"] = -n

        cost = _by_the_clock(writes, 3) / _WRITES
        require(rows["r7"]["count"] == -1, "the write is there")
    return cost


def _start(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return _by_the_clock(lambda: subprocess.run(command, check=True, capture_output=True), 9)


def main() -> None:
    with TemporaryDirectory() as folder:
        storing = _sqlite_commit(folder), _stored_write(folder)
    starting = _start("-c", "pass"), _start("-m", "baseline_cli", "--help")
    print("| Measure | First, ms | Second, ms | Ratio |\n|---|--:|--:|--:|")
    for name, (floor, ours) in (
        ("SQLite's commit of one row, and a write to a document's file", storing),
        ("Starting Python, and `baseline --help`", starting),
    ):
        print(f"| {name} | {1000 * floor:.3f} | {1000 * ours:.3f} | {ours / floor:.1f} |")


if __name__ == "__main__":
    main()
