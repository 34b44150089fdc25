"""The server beside Hocuspocus, and on each store: `python -m benchmarks.peers.servers`.

It runs on Linux, after `npm install --prefix benchmarks/peers/hocuspocus`.
"""

import resource
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from statistics import median

from .hosting import NODE_SIDE, Host, hocuspocus, on_redis, on_sqlite

_Entrant = Callable[[], AbstractContextManager[Host]]
_Figures = dict[str, float]

_RUNS = 3
_OPEN_FILES = 4096
_LINES = {
    "cpu": ("10 writers, 32 edits in flight each: server CPU per edit, µs", 1e6),
    "rate": ("The same: thousands of edits a second", 1e-3),
    "contested": ("The same in cells drawn at random: server CPU per edit, µs", 1e6),
    "p99": ("50 writers at 10 edits/s: p99 from edit to peer, ms", 1e3),
    "p50": ("The same: median, ms", 1e3),
    "memory": ("Memory per idle connection, at 1,000, KB", 1e-3),
}
_TARGETS = {"cpu": 0.33, "p99": 0.25, "memory": 2}


def _medians(entrants: Sequence[_Entrant], workloads: Sequence[str]) -> list[_Figures]:
    """They take turns, so that a slow spell of the machine falls on all."""
    samples = [defaultdict[str, list[float]](list) for _ in entrants]
    for workload in [*workloads] * _RUNS:
        for entrant, own in zip(entrants, samples, strict=True):
            with entrant() as host:
                for key, figure in host.run(workload).items():
                    own[key].append(figure)
    return [{key: median(figures) for key, figures in own.items()} for own in samples]


def _row(key: str, columns: Sequence[_Figures]) -> str:
    title, scale = _LINES[key]
    return f"| {title} | {' | '.join(f'{figures[key] * scale:,.1f}' for figures in columns)} |"


def _print_comparison(ours: _Figures, theirs: _Figures) -> bool:
    print("| 1,000 rows | Baseline | Hocuspocus | Ratio | Target |\n|---|--:|--:|--:|--:|")
    missed = {key for key, target in _TARGETS.items() if ours[key] > target * theirs[key]}
    for key in filter(theirs.__contains__, _LINES):
        target = f"{_TARGETS.get(key, '')}{' (missed)' * (key in missed)}"
        print(f"{_row(key, [ours, theirs])} {ours[key] / theirs[key]:.2f} | {target} |", flush=True)
    return not missed


def _print_stores(sqlite: _Figures) -> None:
    if not shutil.which("redis-server"):
        print("\nThere is no redis-server, so the stores are not compared.")
        return
    sqlite |= _medians([on_sqlite], ["contested"])[0]
    redis = _medians([partial(on_redis, 1), partial(on_redis, 2)], ["busy", "contested", "paced"])
    print("\n| Baseline alone | SQLite | Redis, one node | Redis, two nodes |\n|---|--:|--:|--:|")
    for key in _LINES:
        if key in redis[0]:
            print(_row(key, [sqlite, *redis]))


def main() -> bool:
    if not (shutil.which("node") and (NODE_SIDE / "node_modules").is_dir()):
        raise SystemExit(f"this needs Node 20, and `npm install --prefix {NODE_SIDE}`")
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(_OPEN_FILES, hard)), hard))
    ours, theirs = _medians([on_sqlite, hocuspocus], ["busy", "paced", "idle"])
    is_met = _print_comparison(ours, theirs)
    _print_stores(ours)
    return is_met


if __name__ == "__main__":
    sys.exit(not main())
