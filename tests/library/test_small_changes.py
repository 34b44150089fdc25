"""Many changes of one edit each, as a program makes them through handles."""

import pytest

import baseline

START = """
. Define {t: List {a: String, n: Number, j: Json, to: Link .t}}
.t extend {"p": {"a": "x"}, "q": {}, "gone": {}}; .t delete gone
"""


def pair():
    a = baseline.Document(author="Ann")
    a.run(START)
    return a, a.copy()


def test_what_was_exchanged_is_heard_undone_and_stored_like_any_change(tmp_path):
    a, b = pair()
    heard, view = [], b.view(".t.* Delete j")
    b.subscribe(heard.append)
    for turn in range(40):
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
