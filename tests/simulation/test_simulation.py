"""A few seeds of the simulation that `make soak` runs 10,000 of."""

from collections import Counter
from unittest.mock import patch

import pytest

from baseline_protocol import follower
from tests.laws.generator import SCALE
from tests.simulation.world import simulate


def test_the_promise_holds_through_faults_that_really_happen():
    events = sum(map(simulate, range(60 * SCALE)), Counter())
    faults = ("kill", "race", "restore", "put back", "aside", "undo", "overwritten", "removed")
    assert [fault for fault in faults if not events[fault]] == []


def test_a_seed_plays_out_the_same_each_time():
    assert simulate(1) == simulate(1) != simulate(2)


def test_it_notices_a_replica_that_forgets_what_it_set_aside():
    forgetful = patch.object(follower, "revised", lambda *arguments: {})
    with forgetful, pytest.raises(AssertionError, match="once had"):
        for seed in range(60):
            simulate(seed)
