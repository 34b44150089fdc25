"""The laws of docs/algebra.md, on every ordered pair of kinds and on seeded random timelines."""

import pytest

import baseline
from baseline_engine.algebra.timeline import are_independent, segments_of
from baseline_engine.codec import decode_operation, encode_operation
from baseline_engine.delta import delta
from baseline_engine.notation.script import format_operations, run_script
from baseline_engine.operations.catalogue import KINDS as OPERATION_KINDS
from baseline_engine.operations.edits import Remark, unpacked
from tests.laws import histories, model
from tests.laws.cases import (
    check_each,
    commutes,
    disjoint_writes,
    pairs,
    random_timelines,
    timelines,
)
from tests.laws.clashes import KNOWN, is_known
from tests.laws.generator import (
    EDITS,
    KINDS,
    LOSSLESS,
    RESHAPINGS,
    SCALE,
    START,
    Generator,
    markers,
)
from tests.laws.squares import (
    Corner,
    operations_in,
    retraction,
    square,
    steps,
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
    """Edits go back to a copy without it. Their own side may change only where it echoes."""
    origin = baseline.Document()
    origin.run(START)
    for seed in range(3 * SCALE):
        generator, old, new = Generator(f"{kind} {seed}"), origin.copy(), origin.copy()
        script = [generator.statement(new._state, kind, tries=200)[0]]
        echoed = _echoed(origin._state, script[0]) if kind in ECHOING else set()
        new.run(script[0])
        for _ in range(2):
            script += generator.script(new._state, 6, EDITS)[0]
            new.run("; ".join(script[1:]))
            before, state = looks(new), new._state.fork()
            outcome = baseline.sync(old, new, only="data")
            assert not outcome.conflicts, script
            if looks(new) != before:
                assert echoed and _changed(state, new._state) <= echoed, script
            del script[1:]
        lengths = len(old.history), len(new.history)
        baseline.sync(old, new, only="data")
        assert (len(old.history), len(new.history)) == lengths


def _echoed(state, statement):
    """The nodes that a statement reads or makes."""
    turns = segments_of(state, steps("own", run_script(state, statement)[0]))
    return set().union(*(turn.own for turn in turns))


def _changed(before, after):
    return {edit.node for edit in unpacked(delta(before, after))}


def test_nothing_is_lost_silently(law):
    @law
    def _(case):
        for found in (case.square, case.stale_square):
            shown = markers(found.left.value) | markers(found.top.value)
            written = shown - markers(case.start.value)
            assert written <= markers(found.by_post.value) | markers(found.lost)


def has_only_known_clashes(case):
    found = case.square
    for conflict in found.conflicts:
        assert is_known(conflict, (case.pre_text, case.base_text)), conflict.message
    written = markers(found.left.value) | markers(found.top.value)
    assert written <= markers(found.by_post.value)


def test_no_false_conflict():
    check_each(map(disjoint_writes, range(200 * SCALE)), has_only_known_clashes)


def test_no_false_conflict_between_two_refactorings():
    kinds = {*LOSSLESS, "Mapping", "Cut", "Match", "Union"}
    cases = (c for c in pairs() if kinds >= {*c.kinds})
    check_each(cases, has_only_known_clashes)


@pytest.mark.parametrize("kinds", [("Convert", "Cut"), ("ListOf", "Union")], ids=" and ".join)
def test_no_clash_is_known_between(kinds):
    for a, b in (kinds, kinds[::-1]):
        assert not [name for name, each in KNOWN.items() if a in each.kinds and b in each.others]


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
    with_edits = [case for case in pairs() if not set(case.kinds).isdisjoint(EDITS)]
    for cases, share in ((with_edits, 0.9), (mixed, 0.8), (random_timelines(), 0.55)):
        judged.clear()
        check_each(cases, check)
        assert len(judged) > share * len(cases)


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


def test_independent_statements_at_overlapping_places_commute():
    def is_claimed(case):
        pre, base = (case.start.timeline(steps(s, getattr(case, s))) for s in ("pre", "base"))
        return all(are_independent(a, b) for a in pre for b in base)

    check_each(filter(is_claimed, pairs()), commutes)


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
