"""Two segments that a merge lets pass each other untouched give one state in either order."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest

from baseline_engine.algebra.footprints import Footprint
from baseline_engine.algebra.timeline import Run, Turn, are_independent
from baseline_engine.errors import InvalidOperation
from baseline_engine.notation.script import run_script
from baseline_engine.state import State
from tests.laws.cases import Case, check_each, commutes
from tests.laws.generator import EDITS, RESHAPINGS, SCALE, Generator
from tests.laws.squares import Corner, steps
from tests.laws.story import OPENINGS


def claims(seed):
    """Among statements of all kinds for one state, the pairs that the engine deems independent."""
    generator = Generator(f"independence {seed}")
    opening = list(OPENINGS)[seed % len(OPENINGS)]
    state = run_script(State(), OPENINGS[opening])[1]
    setup, state = generator.script(state, generator.random.randrange(4), edit_share=0.3)
    start, segments = Corner(state), {}
    scripts = [[made[0]] for kind in RESHAPINGS if (made := generator.statement(state, kind))]
    scripts += [generator.script(state, length, EDITS)[0] for length in (1, 1, 1, 1, 1, 2, 2, 4)]
    for text in map("; ".join, filter(None, scripts)):
        # A statement can take several operations, of which only the first is for this state.
        segments[text] = start.timeline(steps("own", run_script(state, text)[0]))[0]
    for (first, a), (second, b) in combinations(segments.items(), 2):
        if are_independent(a, b):
            sides = ([step.operation for step in segment.steps] for segment in (a, b))
            name = f"independence {seed}, {opening}"
            yield Case(name, start, *sides, first, second, "; ".join(setup), (type(a), type(b)))


def test_independent_segments_commute():
    cases = [case for seed in range(10 * SCALE) for case in claims(seed)]
    check_each(cases, commutes)
    kinds = Counter(case.kinds for case in cases)
    assert kinds[Turn, Turn] > 500 and kinds[Turn, Run] > 500 and kinds[Run, Run] > 20


@pytest.mark.parametrize("part", ["data", "extends", "reads", "writes", "formulas"])
def test_a_footprint_that_lacks_a_part_is_caught(part, monkeypatch):
    whole = Footprint.of
    monkeypatch.setattr(
        Footprint, "of", lambda *given: replace(whole(*given), **{part: frozenset()})
    )
    with pytest.raises((AssertionError, InvalidOperation)):
        for seed in range(10):
            for case in claims(seed):
                commutes(case)
