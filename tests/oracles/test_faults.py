"""An oracle is trusted once it has caught a planted fault."""

import itertools
from functools import partial

import pytest

from tests.oracles import faults, stories
from tests.oracles.copies import Branches
from tests.oracles.locality import player as locality
from tests.oracles.shapes import generator
from tests.oracles.shapes import player as shapes

each_fault = pytest.mark.parametrize("fault", faults.FAULTS, ids=lambda fault: fault.__name__)

TWO_TABLES = """
    base . Append t0_rows as List {x: String, y: String}
    base .t0_rows extend {"e1": {"x": "Anvil", "y": "Wile"}, "e2": {"x": "Bolt", "y": "Daffy"}}
    base . Append t1_title as String
    a .t0_rows.e1.y write "M1"
    b .t0_rows.e1.y write "M2"
    b .t0_rows.e1.x write "M3"
    b .t1_title write "Shop"
    sync a b
"""


def kind_of(fault):
    return "conflict" if "conflict" in fault.__name__ else "value"


def first_merge(seed, player):
    for line in generator.sync(generator.Writer(seed, player), "a b"):
        yield line
        if line.startswith("sync"):
            return


@each_fault
def test_law_9_catches_a_fault_in_each_story_that_has_a_place_for_it(fault):
    caught, seeds = 0, itertools.islice(itertools.count(), 400 * stories.SCALE)
    while caught < 3 * stories.SCALE:
        write, planted = partial(first_merge, next(seeds)), []
        new_player = partial(shapes.Player, partial(faults.Faulty, fault, planted))
        _, error, _ = stories.attempt(new_player, write)
        if planted and stories.attempt(shapes.Player, write)[1] is None:
            assert isinstance(error, stories.Broken) and kind_of(fault) in error.kind
            caught += 1


@each_fault
def test_law_8_catches_a_fault_that_needs_a_second_table(fault):
    def copies(base, names):
        alone = len(base.value()) == 1
        return Branches(base, names) if alone else faults.Faulty(fault, [], base, names)

    stories.replay(locality.Player, TWO_TABLES)
    with pytest.raises(stories.Broken, match=f"other {kind_of(fault)}s"):
        stories.replay(partial(locality.Player, copies), TWO_TABLES)


def test_a_failure_prints_a_short_story_that_fails_again():
    lines = ["a write o1 note Owes", "b write o2 item M1", "a delete o3", "b add o8 o1 new"]
    new_player = partial(shapes.Player, partial(faults.Faulty, faults.dropped_write, []))
    with pytest.raises(stories.Broken) as failure:
        stories.check(new_player, lambda _: [*lines, "sync a b"])
    printed = str(failure.value).split("\n\n")[1]
    assert stories.parse(printed) == ["b write o2 item M1", "sync a b"]
    with pytest.raises(stories.Broken, match="item is 'Item2', not 'M1'"):
        stories.replay(new_player, printed)
