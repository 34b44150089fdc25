"""Law 8: parts that no change connects merge together as they would apart. It has no exemption."""

from collections import Counter

import pytest

from tests.oracles.locality import routes
from tests.oracles.stories import SCALE
from tests.servers import server  # noqa: F401


@pytest.mark.parametrize("route", ["sync", "data", "undo"])
def test_locality(route):
    tally = sum(map(routes.ROUTES[route], range(5 * SCALE)), Counter())
    assert tally["merges with conflicts"] >= 0.1 * tally["merges"]


def test_locality_through_a_primary(server):  # noqa: F811
    for seed in range(SCALE):
        routes.primary(seed, server)
