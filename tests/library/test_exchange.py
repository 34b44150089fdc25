"""The shortcuts for single writes, against the ways that everything else takes."""

import random

import pytest

import baseline
from baseline import _versions

START = """
. Define {t: List {a: String, n: Number, j: Json, to: Link .t}}
.t extend {"p": {"a": "x"}, "q": {}, "gone": {}}; .t delete gone
"""
CELLS = {"a": ["x", "y", "z", "é"], "n": [None, 1, 2.0, 2.5], "j": [1, True, [1], {"k": 1}]}


def write(doc, chance):
    row, column = chance.choice("pq"), chance.choice(list(CELLS))
    match chance.randrange(30):
        case 0:
            doc["t"][row]["to"] = chance.choice("pq")
        case 1:
            doc.run(f'.t.~gone.a write "{chance.choice("xyz")}"')
        case 2:
            doc.run(f".t.{row}.n write {chance.randrange(3)}", message="by script")
        case _:
            doc["t"][row][column] = chance.choice(CELLS[column])


def outcomes(seed):
    """What three copies show after each of some syncs."""
    chance, first = random.Random(seed), baseline.Document(author="first")
    first.run(START)
    docs, seen = [first, first.copy(), first.copy()], []
    docs[1].author = "second"
    for turn in range(5):
        a, b = chance.sample(docs if turn > 2 else docs[:2], 2)
        for doc in (a, b):
            for _ in range(chance.randrange(5)):
                write(doc, chance)
        outcome = baseline.sync(a, b)
        assert not baseline.diff(a, b) and a.conflicts == b.conflicts
        # Where two wrote the same value, a third copy may hear of it from either.
        credits = sorted((c.loser, c.winner) for c in outcome.conflicts if turn <= 2)
        conflicts = credits, sorted(repr((c.path, c.lost, c.kept)) for c in a.conflicts)
        texts = [sorted(map(str, side)) for side in (outcome.sent, outcome.received)]
        seen.append((repr(a.value()), repr(b.value()), conflicts, len(outcome.conflicts), texts))
    return seen


def test_an_exchange_gives_what_a_full_sync_does(monkeypatch):
    taken, exchanged = [], _versions._exchanged
    monkeypatch.setattr(
        _versions, "_exchanged", lambda *docs: taken.append(exchanged(*docs)) or taken[-1]
    )
    quick = [outcomes(seed) for seed in range(300)]
    assert sum(bool(outcome and outcome.conflicts) for outcome in taken) > 100
    monkeypatch.setattr(_versions, "_exchanged", lambda a, b: None)
    for seed, expected in enumerate(quick):
        assert outcomes(seed) == expected, seed


def pair():
    a = baseline.Document(author="Ann")
    a.run(START)
    return a, a.copy()


def test_what_was_exchanged_is_heard_undone_and_stored_like_any_change(tmp_path):
    a, b = pair()
    heard, view = [], b.view(".t.* Delete j")
    b.subscribe(heard.append)
    for turn in range(40):  # more than the digests that may be put off
        a["t"]["p"]["n"], b["t"]["q"]["n"] = turn, -turn
        mine = a.history[-1]
        baseline.sync(a, b)
    assert (heard[-2].source, heard[-2].author) == (mine.id, "Ann")
    assert view.value(".t.*.n") == [39, -39]

    with a.copy(tmp_path / "a") as left, b.copy(tmp_path / "b") as right:
        assert not baseline.diff(left, right)
        right.undo(mine)
        assert [str(each) for each in baseline.sync(right, left).sent] == ["t.p.n 39 → 38"]


def test_a_long_chain_of_copies_that_exchanged_can_be_stored(tmp_path):
    doc, _ = pair()
    for number in range(300):
        twin = doc.copy()
        doc["t"]["q"]["n"] = number
        baseline.sync(doc, twin)
        doc = twin
    with doc.copy(tmp_path / "last") as stored:
        assert stored["t"]["q"]["n"] == 299


def test_a_handle_notices_that_its_row_has_gone_and_come_back():
    doc, _ = pair()
    row = doc["t"]["p"]
    row["a"] = "first"
    del doc["t"]["p"]
    with pytest.raises(baseline.InvalidOperation, match="deleted"):
        row["a"] = "second"
    doc.undo(doc.history[-1])
    row["a"] = "third"
    assert [doc.at(change)["t"].get("p", {}).get("a") for change in doc.history[1:]] == [
        *("first", None, "first", "third")
    ]


def test_writes_in_a_block_that_fails_are_taken_back():
    doc, _ = pair()
    with doc.change():
        doc["t"]["p"]["a"] = "kept"
        with pytest.raises(KeyError), doc.change():
            doc["t"]["p"]["a"] = "dropped"
            raise KeyError
    with pytest.raises(KeyError), doc.change():
        doc["t"]["q"]["a"] = "dropped"
        raise KeyError
    assert doc.value(".t.*.a") == ["kept", ""]
