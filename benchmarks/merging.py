"""A sync against the number of edits, and against the number of syncs before it."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from statistics import median

import baseline

from .measuring import NORMALISE, Ratio, require, seconds, table

_LONG_SECONDS = 5
_SIZES = (1000, 10_000, 100_000)


def _writes(edits: int) -> float:
    a = table(edits)
    b = a.copy()
    for document, column, value in ((a, "name", "a"), (b, "country", "b")):
        for row in document["t"]:
            row[column] = value
    cost = seconds(lambda: baseline.sync(a, b))
    require(set(a.value(".t.*.country")) == {"b"} and a.value() == b.value(), "writes arrive")
    return cost


def _appends(edits: int) -> float:
    a = table(10)
    b = a.copy()
    for document in (a, b):
        rows = document["t"]
        for _ in range(edits):
            rows.append()
    cost = seconds(lambda: baseline.sync(a, b))
    require(a["t"].keys() == b["t"].keys() and len(a["t"]) == 10 + 2 * edits, "appends arrive")
    return cost


def _through_split(edits: int) -> float:
    flat = table(edits)
    normal = flat.copy()
    normal.run(NORMALISE)
    for n, (here, there) in enumerate(zip(flat["t"], normal["t"], strict=True)):
        here["city"], there["count"] = f"town {n // 2}", -n
    cost = seconds(lambda: baseline.sync(flat, normal))
    require(len(flat["places"]) == edits // 2 and not flat.conflicts, "duplicates regroup")
    return cost


def _rounds(schemas_differ: bool) -> tuple[float, float]:
    """The cost of syncs around the 10th and around the 200th, with 100 edits a side in each."""
    a = table(1000)
    b = a.copy()
    if schemas_differ:
        b.run(NORMALISE)
    costs = []
    for turn in range(205):
        for n in range(98):
            row = f"r{(turn * 98 + n) % 1000}"
            a["t"][row]["name"], b["t"][row]["count"] = f"{turn}", turn
        for document in (a, b):
            del document["t"][document["t"].append({"name": "passing"}).id]
        costs.append(seconds(lambda: baseline.sync(a, b, only="data" if schemas_differ else None)))
    require(all(a.value(p) == b.value(p) for p in (".t.*.name", ".t.*.count")), "both sides agree")
    return median(costs[5:14]), median(costs[195:204])


def _cost(measure: Callable[[], float]) -> float:
    """A short run is repeated, since much of the first can go on fresh pages of memory."""
    first = measure()
    return first if first > _LONG_SECONDS else median([first, measure(), measure()])


def ratios() -> Iterator[Ratio]:
    workloads: dict[str, Callable[[int], float]] = {
        "writes": _writes,
        "appends to one list": _appends,
        "edits through Split and Dedupe": _through_split,
    }
    for name, workload in workloads.items():
        costs = {n: _cost(partial(workload, n)) for n in _SIZES}
        for small, large in pairwise(_SIZES):
            yield Ratio(
                f"Sync of {small:,} and {large:,} {name} a side", costs[small], costs[large], 15
            )
    yield Ratio("The 10th and the 200th sync", *_rounds(False), 2)
    yield Ratio("The same with data only, across Split and Dedupe", *_rounds(True), 2)
