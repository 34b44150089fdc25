"""Runs the oracles on many seeds, on every core.

    python -m tests.oracles.soak [LAW or LAW.ROUTE] [COUNT [FIRST [PROCESSES]]]

The laws are `shapes` (9 and 4), `locality` (8) and `diffs`, and each one's routes.py has its
routes. So `shapes.undo 1 57` plays seed 57 of one route.
"""

import sys
import tempfile
from functools import partial
from types import SimpleNamespace

from tests.oracles import hub
from tests.oracles.diffs import routes as diffs
from tests.oracles.locality import routes as locality
from tests.oracles.shapes import routes as shapes
from tests.servers import Server
from tests.soaking import soak

_ROUTES = {
    f"{law}.{name}": route
    for law, module in {"shapes": shapes, "locality": locality, "diffs": diffs}.items()
    for name, route in module.ROUTES.items()
} | {"shapes.hub": hub.check}


def _interval(name):
    """Among other routes, a slow one plays only every so many seeds."""
    return (1 if name.startswith("shapes") else 4) * (10 if name.endswith("primary") else 1)


def _check(names, address, seed):
    failures = []
    for name in names:
        if len(names) > 1 and seed % _interval(name):
            continue
        try:
            _ROUTES[name](seed, *([address] if name.endswith(".primary") else []))
        except AssertionError as error:
            failures.append(f"{name}: {error}")
    if failures:
        raise AssertionError("\n\n".join(failures))


def main():
    chosen = sys.argv.pop(1) if sys.argv[1:] and not sys.argv[1].isdigit() else None
    names = [name for name in _ROUTES if chosen in (None, name, name.partition(".")[0])]
    if not names:
        return f"There is no route {chosen!r}. There are: {', '.join(_ROUTES)}."
    with tempfile.TemporaryDirectory() as data, Server(data) as server:
        address = SimpleNamespace(origin=server.origin, token=server.token)
        return soak(partial(_check, names, address), "seeds", 2_000)


if __name__ == "__main__":
    sys.exit(main())
