"""Law 9, shape does not matter, and law 4 with the right cell."""

from collections import Counter

import pytest

from tests.oracles import hub, stories
from tests.oracles.shapes import exemptions, routes
from tests.oracles.stories import SCALE
from tests.servers import server  # noqa: F401


def assert_few_are_let_off(tally):
    assert tally[exemptions.ECHO] <= 0.1 * tally["merges"]
    assert tally[exemptions.PUSHED] + tally[exemptions.UNALIKE] <= 0.05 * tally["merges"]
    assert tally[exemptions.RIVALS] <= 0.05 * tally["merges"]
    assert tally[exemptions.TAKEN_BACK] <= 0.1 * tally["merges"]
    assert tally["open cells"] <= 0.02 * tally["cells"]


@pytest.mark.parametrize("route", ["sync", "data", "transfer", "undo"])
def test_shape_does_not_matter(route):
    tally = sum(map(routes.ROUTES[route], range(30 * SCALE)), Counter())
    assert tally["contested merges"] >= 0.1 * tally["merges"]
    assert_few_are_let_off(tally)


def test_shape_does_not_matter_through_a_primary(server):  # noqa: F811
    tally = sum((routes.primary(seed, server) for seed in range(3 * SCALE)), Counter())
    assert_few_are_let_off(tally)


def test_shape_does_not_matter_among_several_copies():
    assert sum(hub.check(seed)["merges"] for seed in range(100 * SCALE)) > 200


@pytest.mark.parametrize("name", hub.FOUND)
def test_stories_that_once_failed_among_several_copies(name):
    assert hub.play(stories.parse(hub.FOUND[name]))["merges"] > 1
