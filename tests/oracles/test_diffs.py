"""A diff lists nothing that nobody did, and nothing that no sync clears."""

from collections import Counter
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest

import baseline
from tests.oracles import stories
from tests.oracles.diffs import routes, verdict
from tests.oracles.diffs.player import Player, Shop

RELINK = """
    b Split customers
    b Dedupe customers
    b link o2 o4
    a write o2 address M1
    sync a b data
    sync a b
"""


@pytest.mark.parametrize("route", routes.ROUTES)
def test_a_diff_lists_what_people_did(route):
    tally = sum(map(routes.ROUTES[route], range(12 * stories.SCALE)), Counter())
    assert tally["chosen"] >= tally["merges"] > 0
    assert tally[verdict.UNLIKE] <= 0.01 * tally["diffs"]
    assert tally[verdict.RELAYED] <= 0.2 * tally["relays"]


def edit_put_down_to_a_reshaping(diff, _):
    return diff.left, [replace(each, kind="data", statement=". write 1") for each in diff.right]


def reshaping_that_nobody_typed(diff, _):
    return diff.left, [replace(each, statement=". Join") for each in diff.right]


def wrong_side(diff, _):
    return diff.right, diff.left


def reshapings_left_out(diff, _):
    return ([each for each in side if each.kind == "data"] for side in (diff.left, diff.right))


def never_cleared(diff, first):
    return (first.left if diff.left == first.left[1:] else diff.left), diff.right


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (edit_put_down_to_a_reshaping, "an edit that nobody made"),
        (reshaping_that_nobody_typed, "a reshaping that nobody made"),
        (wrong_side, "nobody on that side did it"),
        (reshapings_left_out, "nothing listed"),
        (never_cleared, "its transfer does not clear it"),
    ],
)
def test_the_oracle_catches_a_fault_in_a_diff(fault, kind):
    seen = []

    def diff(a, b):
        seen.append(baseline.diff(a, b))
        left, right = fault(seen[-1], seen[0])
        return SimpleNamespace(left=left, right=right)

    stories.replay(partial(Player, Shop), RELINK)
    with pytest.raises(stories.Broken, match=kind):
        stories.replay(partial(Player, Shop, diff), RELINK)


def test_the_oracle_catches_a_diff_that_lists_byproducts(monkeypatch):
    monkeypatch.setattr("baseline_engine.versions.describing.is_byproduct", lambda *_: False)
    with pytest.raises(stories.Broken, match=r"nobody|does not clear"):
        stories.replay(partial(Player, Shop), RELINK)
