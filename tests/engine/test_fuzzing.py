"""Whatever comes in, it either works or raises a BaselineError and changes nothing."""

import json
import os
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baseline
from baseline_engine import codec
from baseline_engine.change import applied
from baseline_engine.notation.statement import PARSERS
from baseline_engine.snapshots import decode_state, encode_state
from baseline_engine.state import State
from tests.engine.examples import LINKED_PETS, document, picture

START = f"""{LINKED_PETS}
. Append spare; . Append strays as List {{pet: String}}; .strays append p
.owners.* Append tags as List String; .owners.p.tags append t
.pets.* Append pals as Links .pets; .pets.p.pals link q; .pets append gone; .pets delete gone"""
STATEMENTS = [
    *('.pets.p.pet write "x"', '.pets extend {"n": {"pet": "x"}, "m": {}}', ".pets delete p"),
    *(".pets restore gone", ".pets renew gone", ".pets reorder r before p", ".pets sortBy pet"),
    *(".pets.p move .pets.q", ".pets.*.pet deletePresent", ".pets.*.pet deleteAbsent"),
    *(".pets.p.owner link q", ".pets.p.pals unlink q", ".spare Define List { a : Link .pets }"),
    *(".pets.*.pet Convert Number", '.pets.*.pet Rename "x"', ".pets.* Insert x before pet"),
    *(".pets.* Delete pet", ".pets.* Reorder pet last", ".strays Move .spare", ".pets ListOf"),
    *(".pets IntoFirst", ".pets RecordOf x", ".pets.* IntoField pet", ".pets.*.pet Split .spare"),
    *(".pets.*.owner Join", ".pets.*.pals Join", ".owners Dedupe", ".owners.*.tags Extract .spare"),
    *(".pets.*.pet Push .pets.*.owner", ".owners.*.town Pull .pets.*.owner", ".pets Copy .spare"),
    *('.pets.*.pet Cut "e" into x', '.pets.*.pet Match "(e)" into x', ".strays Union .pets"),
    ".pets merge r into p",
    '.owners.*.owner Glue "," with town',
]
WORDS = sorted({word for text in STATEMENTS for word in text.split()} | {*PARSERS, *'.~$*"{[,;'})
JUNK = st.sampled_from([None, True, -1, 2**70, 1.5, "", "\ud800", "x", [], {}, [[]], ["p"], [1, 2]])
FUZZ = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 120)), deadline=None)
FUZZ = settings(FUZZ, derandomize=True)


def plain(data):
    return json.loads(json.dumps(data))


def parts(data, path=()):
    """The path and value of everything inside a JSON value."""
    yield path, data
    if isinstance(data, list | dict):
        for key in range(len(data)) if isinstance(data, list) else data:
            yield from parts(data[key], (*path, key))


def replaced(data, path, value):
    if not path:
        return value
    copy = data.copy()
    copy[path[0]] = replaced(data[path[0]], path[1:], value)
    return copy


def damaged(data, values):
    paths = st.sampled_from([path for path, _ in parts(data)])
    return st.builds(lambda path, value: replaced(data, path, value), paths, values)


def works_or_changes_nothing(start, script):
    doc = start.copy()
    try:
        change = doc.run(script)
    except baseline.InvalidOperation:
        assert len(doc.history) == len(start.history) + 1
    else:
        picture(doc)
        doc.undo(change)
    assert picture(doc) == picture(start)


@pytest.fixture(scope="module")
def start():
    return document(START)


@pytest.fixture(scope="module")
def operations(start):
    changes = [start.copy().run(statement) for statement in STATEMENTS]
    return [plain(codec.encode_operation(op)) for change in changes for op in change.operations]


@pytest.fixture(scope="module")
def snapshot(start):
    return plain(encode_state(applied(State(), start.history[0].operations)))


@pytest.fixture(scope="module")
def identifiers(snapshot):
    texts = {part for _, part in parts(snapshot["schema"]) if isinstance(part, str)}
    return sorted(texts | {"p", "q", "gone"})


@FUZZ
@given(st.sampled_from(STATEMENTS), st.integers(0, 5), st.sampled_from(WORDS) | st.text(max_size=5))
def test_a_statement_with_one_wrong_word(start, statement, position, word):
    words = statement.split()
    words[position % len(words)] = word
    works_or_changes_nothing(start, " ".join(words))


def test_a_statement_that_is_cut_short(start):
    for statement in STATEMENTS:
        for length in range(1, len(statement), 3):
            works_or_changes_nothing(start, statement[:length])


@FUZZ
@given(st.data())
def test_a_raw_operation_with_one_wrong_part(start, operations, identifiers, data):
    operation = data.draw(st.sampled_from(operations))
    wrong = data.draw(damaged(operation, st.sampled_from(identifiers) | JUNK))
    works_or_changes_nothing(start, f". raw {json.dumps(wrong)}")


def test_a_raw_operation_on_another_document_is_refused(operations):
    other = document(". Define {pets: Number}; . Delete pets; . RecordOf all; . Define Number")
    before = picture(other)
    for operation in operations:
        with pytest.raises(baseline.InvalidOperation):
            other.run(f". raw {json.dumps(operation)}")
        assert picture(other) == before


def test_operations_and_snapshots_decode_to_what_was_encoded(operations, snapshot):
    for operation in operations:
        assert plain(codec.encode_operation(codec.decode_operation(operation))) == operation
    assert plain(encode_state(decode_state(snapshot))) == snapshot


@pytest.fixture(scope="module")
def changes(start):
    """Changes that hold a conflict, and a meeting with differences left over."""
    one, other = start.copy(), start.copy()
    one.run('.pets.p.pet write "a"; .pets ListOf')
    other.run('.pets.p.pet write "b"')
    baseline.sync(one, other, only="data")
    return [plain(codec.encode_change(change)) for change in other.history[-3:]]


@FUZZ
@given(st.data())
def test_a_damaged_change_is_refused_or_encodes_again(changes, data):
    wrong = data.draw(damaged(data.draw(st.sampled_from(changes)), JUNK))
    with suppress(baseline.BaselineError):
        assert codec.encode_change(codec.decode_change(wrong))["id"] == wrong["id"]


@FUZZ
@given(st.data())
def test_a_damaged_snapshot_is_refused_or_encodes_again(snapshot, data):
    wrong = data.draw(damaged(snapshot, JUNK))
    with suppress(baseline.BaselineError):
        assert encode_state(decode_state(wrong)).keys() == snapshot.keys()
