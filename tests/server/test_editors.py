"""Random submits under the role `edit`, rebased over random changes of every kind."""

import random

import orjson

from baseline_engine.change import Change, applied
from baseline_engine.errors import BaselineError
from baseline_engine.history import line_of
from baseline_engine.snapshots import encode_state
from baseline_protocol.messages import EMPTY, Submit
from baseline_protocol.primary import Primary
from baseline_protocol.rules import Role, Rules
from baseline_protocol.sifting import operations_of
from baseline_protocol.tail import Tail
from tests.laws.generator import KINDS, SCALE, Generator, start

DATA = [kind for kind in KINDS if kind[0].islower()]
START = start()


def made(generator, state, ids, kinds):
    changes = []
    for id in ids:
        tries = (generator.statement(state, generator.random.choice(kinds)) for _ in range(10))
        _, operations, state = next(filter(None, tries), ("", [], state))
        changes.append(Change(id, "ann", 0, "", operations))
    return changes, state


def submitted(primary, changes, rules):
    submit = Submit(EMPTY, [orjson.loads(line_of(change)) for change in changes])
    return primary.submit(submit, None, {"d0", "d1"} if primary.head.length else (), rules)


def after_a_designer(generator):
    primary = Primary(Tail(EMPTY, START))
    submitted(primary, made(generator, START, ["d0", "d1"], KINDS)[0], Rules())
    primary.commit()
    return primary


def test_data_operations_are_never_forbidden_for_what_rebasing_makes_of_them():
    for seed in range(80 * SCALE):
        primary = after_a_designer(generator := Generator(seed))
        edits, _ = made(generator, START, ["e0", "e1"], DATA)
        assert not submitted(primary, edits, Rules(Role.EDIT)).refusals, seed


def test_no_made_up_past_changes_the_schema_or_the_state_behind_the_log():
    caught = 0
    for seed in range(80 * SCALE):
        primary = after_a_designer(generator := Generator(seed))
        choose = random.Random(seed).choice
        context, state = made(generator, START, choose([[], ["d0"], ["d1"], ["d0", "d1"]]), KINDS)
        edits, _ = made(generator, state, ["e0", "e1"], DATA)
        for edit in edits:
            edit.source, edit.undoes = choose(["", "d0", "d1", "x"]), choose(["", "d0", "d1", "e0"])
            edit.seen = choose([(), [("d0", 0)], [("d1", 0)]])
        try:
            refusals = submitted(primary, [*context, *edits], Rules(Role.EDIT)).refusals
        except BaselineError:
            assert not primary.staged(), seed
            continue
        caught += any(refusal.code == "forbidden" for refusal in refusals)
        staged = operations_of(entry.change for entry in primary.staged())
        end = primary.tail.state(primary.tail.length)
        assert not any(operation.changes_schema for operation in staged), seed
        assert encode_state(end) == encode_state(applied(primary.state, staged)), seed
    assert caught, "no case needed the look at what rebasing gave"
