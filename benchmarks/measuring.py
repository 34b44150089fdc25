"""Sample tables, timing, and the table of results."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

import baseline

NORMALISE = ". Append places; .t.*.city Split .places; .places Dedupe"


def table(rows: int) -> baseline.Document:
    """Rows r0, r1 and so on, in which every ten have one city and country."""
    document = baseline.Document()
    document.run(". Define {t: List {name: String, count: Number, city: String, country: String}}")
    document["t"].extend(
        {
            f"r{n}": {"name": f"name {n}", "count": n, "city": f"city {n // 10}", "country": "NO"}
            for n in range(rows)
        }
    )
    return document


def seconds(action: Callable[[], object]) -> float:
    """Processor time, which other programs on the machine disturb less than the clock."""
    gc.collect()
    started = time.process_time()
    action()
    return time.process_time() - started


def typical(measure: Callable[[], float], runs: int = 3) -> float:
    return median(measure() for _ in range(runs))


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
