"""The laws of docs/algebra.md, on every ordered pair of kinds and on seeded random timelines."""

import pytest

import baseline
from baseline_engine.codec import decode_operation, encode_operation
from baseline_engine.notation.script import format_operations, run_script
from baseline_engine.operations.catalogue import KINDS as OPERATION_KINDS
from baseline_engine.operations.edits import Remark
from tests.laws import histories, model
from tests.laws.cases import check_each, disjoint_writes, forget, pairs, random_timelines, timelines
from tests.laws.generator import EDITS, KINDS, RESHAPINGS, SCALE, START, Generator, markers
from tests.laws.squares import (
    Corner,
    operations_in,
    retraction,
    square,
    there_and_back,
    value,
    whole,
)
from tests.laws.story import looks

ONE_TO_ONE = ("Rename", "Append", "Insert", "Reorder", "ListOf", "RecordOf", "Split")
ECHOING = ("Join", "Nest", "Pull", "Match")
CANNOT_MEET = {
    # One acts only on links, the other only on values.
    *("link write", "link fill", "unlink write", "unlink fill"),
    *("Convert link", "Convert unlink", "Glue link", "Glue unlink", "Cut unlink", "Match unlink"),
    *("Cut link", "Match link", "Mapping link", "Mapping unlink"),
}


@pytest.fixture(scope="module", autouse=True)
def _forgetting():
    yield
    forget()


@pytest.fixture(params=[pairs, random_timelines], ids=["pairs", "timelines"])
def law(request):
    """Decorates a check, and runs it on every case."""
    return lambda check: check_each(request.param(), check)


def test_every_pair_of_kinds_really_meets():
    met = {case.kinds for case in pairs() if case.met}
    apart = {(a, b) for a in KINDS for b in KINDS} - met
    assert {frozenset(pair) for pair in apart} <= {frozenset(p.split()) for p in CANNOT_MEET}


def test_the_pairs_hold_every_kind_of_operation():
    made = {type(operation) for case in pairs() for operation in case.pre}
    assert made == {kind for kind in OPERATION_KINDS if not issubclass(kind, Remark)}


def test_total(law):
    @law
    def _(case):
        post = case.square.post
        back = retraction(case.state, case.base, post)
        for step, needs in back.blocked:
            assert step.origin.change == "post"
            assert needs.origin.key != step.origin.key
        replayed = case.start.then(operations_in(back.front + back.rest))
        assert replayed.seen == case.square.by_post.seen


def test_squares_close(law):
    @law
    def _(case):
        for found in (case.square, case.stale_square):
            assert found.by_post.whole == found.by_adjust.whole
            assert not list(found.by_post.state.schema.namesakes())


def test_round_trip():
    def check(case):
        back = retraction(case.state, case.base, case.square.post)
        assert not back.blocked
        assert Corner(back.middle).seen == case.square.left.seen
        if case.kinds[0] != "fill" and case.start.seen != case.square.left.seen:
            assert len(operations_in(back.front)) == len(case.pre)

    check_each((c for c in pairs() if c.kinds[0] in EDITS and c.kinds[1] in ONE_TO_ONE), check)


@pytest.mark.parametrize("kind", RESHAPINGS)
def test_round_trip_through_any_reshaping(kind):
    """Edits go back to a copy without it. Only an echo may change their own side."""
    origin = baseline.Document()
    origin.run(START)
    for seed in range(3 * SCALE):
        generator, old, new = Generator(f"{kind} {seed}"), origin.copy(), origin.copy()
        script = [generator.statement(new._state, kind, tries=200)[0]]
        new.run(script[0])
        for _ in range(2):
            script += generator.script(new._state, 6, EDITS)[0]
            new.run("; ".join(script[1:]))
            before = looks(new)
            outcome = baseline.sync(old, new, only="data")
            assert not outcome.conflicts, script
            assert kind in ECHOING or looks(new) == before, script
            del script[1:]
        lengths = len(old.history), len(new.history)
        baseline.sync(old, new, only="data")
        assert (len(old.history), len(new.history)) == lengths


def test_nothing_is_lost_silently(law):
    @law
    def _(case):
        for found in (case.square, case.stale_square):
            shown = markers(found.left.value) | markers(found.top.value)
            written = shown - markers(case.start.value)
            assert written <= markers(found.by_post.value) | markers(found.lost)


def test_no_false_conflict():
    clashed = []

    def check(case):
        kinds = {conflict.kind for conflict in case.square.conflicts}
        clashed.append("schema" in kinds)
        if "schema" not in kinds:  # which is two refactorings of one place, not of two cells
            assert kinds <= {"name"}
            written = markers(case.square.left.value) | markers(case.square.top.value)
            assert written <= markers(case.square.by_post.value)

    check_each(map(disjoint_writes, range(200 * SCALE)), check)
    assert sum(clashed) < len(clashed) / 4


def test_no_false_conflict_between_an_edit_and_a_refactoring():
    def check(case):
        assert not case.square.conflicts

    harmless = (*ONE_TO_ONE, "Extract", "Copy", "Cut", "Match", "Glue", "Dedupe", "sortBy", "Union")
    sides = ((EDITS, harmless), (harmless, EDITS))
    check_each((c for c in pairs() for a, b in sides if c.kinds[0] in a and c.kinds[1] in b), check)


def test_undo(law):
    @law
    def _(case):
        pair = there_and_back(case.state, case.base)
        assert case.start.then(step.operation for step in pair).seen == case.start.seen
        for found in (square(case.start, case.pre, pair), square(case.start, pair, case.pre)):
            assert not found.conflicts
            assert found.by_post.seen == case.square.left.seen


def test_the_engine_agrees_with_the_slow_model():
    judged = []

    def check(case):
        if expected := model.merged(case.state, case.pre, case.base):
            judged.append(case)
            assert case.square.by_post.value == value(expected)

    seeds = range(150 * SCALE)
    mixed = [timelines(n, *kinds) for n in seeds for kinds in ((EDITS, KINDS), (KINDS, EDITS))]
    check_each(pairs(), check)
    assert len(judged) > 0.9 * sum(not set(c.kinds).isdisjoint(EDITS) for c in pairs())
    judged.clear()
    check_each(mixed, check)
    assert len(judged) > len(mixed) / 2


def test_reshapings_that_commute_merge_to_what_either_order_gives():
    def check(case):
        assert not case.square.conflicts
        assert case.square.by_post.seen == case.start.then(case.pre + case.base).seen

    commuting = (
        case
        for case in pairs()
        if set(case.kinds) <= set(RESHAPINGS) and case.pre != case.base
        if len(case.pre) == len(case.base) == 1
        if (both := model.possible_ends(case.start, case.pre, case.base))
        if both[0].whole == both[1].whole and not list(both[0].state.schema.namesakes())
    )
    check_each(commuting, check)


def test_whatever_a_merge_makes_can_be_stored_and_printed(law):
    @law
    def _(case):
        operations = case.base + case.square.post
        assert [decode_operation(encode_operation(op)) for op in operations] == operations
        script = "\n".join(format_operations(case.state, operations))
        assert whole(run_script(case.state, script)[1]) == case.square.by_post.whole


@pytest.mark.parametrize("first", range(1, 300 * SCALE, 100))
def test_histories_on_three_copies(first):
    for seed in range(first, first + 100):
        histories.check(seed)
