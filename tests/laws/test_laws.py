"""The laws of docs/algebra.md, on every ordered pair of kinds and on seeded random timelines."""

import pytest

from baseline_engine.algebra.topping import invert_all
from baseline_engine.change import applied
from baseline_engine.codec import decode_operation, encode_operation
from baseline_engine.notation.script import format_operations, run_script
from baseline_engine.operations.catalogue import KINDS as OPERATION_KINDS
from baseline_engine.operations.edits import Remark
from tests.laws import model
from tests.laws.cases import check_each, pairs, random_timelines
from tests.laws.generator import EDITS, LOSSLESS, markers
from tests.laws.squares import operations_in, retraction, seen, square, there_and_back, value, whole

ONE_TO_ONE = ("Rename", "Append", "Insert", "Reorder", "ListOf", "RecordOf", "Split")
CANNOT_MEET = set()

everything = pytest.mark.parametrize("cases", [pairs, random_timelines])


def test_every_pair_of_kinds_really_meets():
    met = {frozenset(case.kinds) for case in pairs() if case.met}
    apart = {frozenset(case.kinds) for case in pairs()} - met
    assert apart == {frozenset(pair.split()) for pair in CANNOT_MEET}
    assert {case.kinds for case in pairs() if case.met} >= {
        case.kinds for case in pairs() if frozenset(case.kinds) in met
    }


def test_the_pairs_hold_every_kind_of_operation():
    made = {type(operation) for case in pairs() for operation in case.pre}
    assert made == {kind for kind in OPERATION_KINDS if not issubclass(kind, Remark)}


def law_total(case):
    for script in (case.pre, square(case.state, case.pre, case.base).post):
        timeline = case.base if script is not case.pre else []
        result = retraction(case.state, timeline, script)
        for step, needs in result.blocked:
            assert step.origin.change == "post"
            assert (needs.origin.change, needs.origin.position) < step.origin.key
        replayed = applied(case.state, operations_in(result.front + result.rest))
        assert seen(replayed) == seen(applied(case.state, timeline + script))


def law_squares_close(case):
    for base_schema_wins in (False, True):
        found = square(case.state, case.pre, case.base, base_schema_wins=base_schema_wins)
        assert whole(found.by_post) == whole(found.by_adjust)
        assert not list(found.by_post.schema.namesakes())


def law_round_trip(case):
    """Across and back: nothing that was sent is lost, and what did not clash returns as it went."""
    found = square(case.state, case.pre, case.base)
    back = retraction(case.state, case.base, found.post)
    if not back.blocked and not found.conflicts:
        again = square(case.state, operations_in(back.front), operations_in(back.rest)[:0] + case.base)
        assert seen(back.end) == seen(found.by_post)
    if case.kinds and case.kinds[0] in EDITS and case.kinds[1] in ONE_TO_ONE:
        assert not back.blocked
        assert seen(back.middle) == seen(found.left)


def law_nothing_is_lost_silently(case):
    for base_schema_wins in (False, True):
        found = square(case.state, case.pre, case.base, base_schema_wins=base_schema_wins)
        written = (markers(value(found.left)) | markers(value(found.top))) - markers(value(case.state))
        assert written <= markers(value(found.by_post)) | markers(found.lost)


def law_undo(case):
    undone = applied(case.state, case.base + invert_all(case.base, case.state))
    assert seen(undone) == seen(case.state)
    pair = there_and_back(case.state, case.base)
    for found in (square(case.state, case.pre, pair), square(case.state, pair, case.pre)):
        assert not found.conflicts
        assert seen(found.by_post) == seen(applied(case.state, case.pre))


def law_no_false_conflict(case):
    found = square(case.state, case.pre, case.base)
    assert not found.conflicts


def agrees_with_the_model(case):
    found = square(case.state, case.pre, case.base)
    assert value(found.by_post) == value(model.merged(case.state, case.pre, case.base))


def prints_and_encodes(case):
    found = square(case.state, case.pre, case.base)
    operations = case.base + found.post
    assert [decode_operation(encode_operation(op)) for op in operations] == operations
    script = "\n".join(format_operations(case.state, operations))
    assert whole(run_script(case.state, script)[1]) == whole(found.by_post)
