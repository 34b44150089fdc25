"""Sample tables, timing, and the table of results."""

import cProfile
import gc
import multiprocessing
import pstats
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import baseline

NORMALISE = ". Append places; .t.*.city Split .places; .places Dedupe"

_PROFILE_LINES = 30
_is_profiling = False


def table(rows: int) -> "baseline.Document":
    """Rows r0, r1 and so on, in which every ten have one city and country."""
    import baseline  # only now, so that it is not in the memory of a process that measures a peer

    document = baseline.Document()
    document.run(". Define {t: List {name: String, count: Number, city: String, country: String}}")
    document["t"].extend(
        {
            f"r{n}": {"name": f"name {n}", "count": n, "city": f"city {n // 10}", "country": "NO"}
            for n in range(rows)
        }
    )
    return document


def print_profiles() -> None:
    """From now on, print a profile of all that is timed. The times then mean little."""
    global _is_profiling
    _is_profiling = True


def seconds(action: Callable[[], object]) -> float:
    """Processor time, which other programs on the machine disturb less than the clock."""
    gc.collect()
    started = time.process_time()
    if _is_profiling:
        profile = cProfile.Profile()
        profile.runcall(action)
        pstats.Stats(profile).strip_dirs().sort_stats("cumulative").print_stats(_PROFILE_LINES)
    else:
        action()
    return time.process_time() - started


def typical(measure: Callable[[], float], runs: int = 3) -> float:
    return median(measure() for _ in range(runs))


def in_new_process(function: Callable[..., Any], *arguments: object, **options: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def peak_megabytes() -> float:
    """Of this process, on Linux. `getrusage` would count its parent's peak too."""
    [kibibytes] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kibibytes) * 1024 / 1e6


def require(condition: bool, what: str) -> None:
    if not condition:
        raise SystemExit(f"wrong result: {what}")


@dataclass(frozen=True)
class Ratio:
    name: str
    small: float
    large: float
    limit: float

    @property
    def met(self) -> bool:
        return self.large <= self.limit * self.small

    def __str__(self) -> str:
        times = " | ".join(f"{1000 * value:,.3f}" for value in (self.small, self.large))
        verdict = f"{self.limit:g}" + ("" if self.met else " (missed)")
        return f"| {self.name} | {times} | {self.large / self.small:#.3g} | {verdict} |"
