"""Many changes of one edit each, as a program makes them through handles."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, nullcontext
from itertools import accumulate

import pytest

import baseline
from baseline_engine.history import FIRST_DIGEST, next_digest
from baseline_engine.state import State
from baseline_formats.log_file import LogFile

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


def test_a_block_that_fails_leaves_no_row_and_no_handle_behind():
    doc, _ = pair()
    table, kept = doc["t"], doc["t"]["q"]
    table["p"]["n"] = 1
    before, length = doc.value(ids=True), len(doc.history)
    with pytest.raises(KeyError), doc.change():
        added = table.append({"a": "new"}, id="new")
        kept["n"] = 2
        del table["p"]
        doc.run('.t.*.a Rename "b"; .t.*.n ListOf')
        added["b"] = "renamed"
        raise KeyError
    assert (doc.value(ids=True), len(doc.history), added.exists) == (before, length, False)
    kept["n"] = 3
    assert table.append(id="new")["a"] == "" and doc.value(".t.*.n") == [1, 3, None]


def test_failed_blocks_replay_no_change_twice_and_no_script_at_all(monkeypatch):
    doc, _ = pair()
    replayed, write = [], State.write
    doc.run(".t.q.n write -1")
    monkeypatch.setattr(State, "write", lambda *call: (replayed.append(call[3]), write(*call)))
    for number in range(5):
        doc["t"]["p"]["n"] = number
        with pytest.raises(KeyError), doc.change():
            doc["t"]["p"]["n"] = 100
            raise KeyError
        assert doc.value(".t.*.n") == [number, -1]
    assert replayed == [0, 1, 2, 3, 4]


def test_a_block_leaves_alone_the_copies_and_views_that_were_made_before_it():
    doc, twin = pair()
    view, past = doc.view(".t.* Delete j"), doc.at(doc.history[-1])
    with doc.change():
        doc["t"]["p"]["a"] = "y"
        doc["t"].append({"a": "z"})
        assert [each.value(".t.*.a") for each in (twin, view, past)] == [["x", ""]] * 3
    assert view.value(".t.*.a") == ["y", "", "z"]


def test_another_thread_finds_no_row_of_an_open_block():
    doc, _ = pair()
    table = doc["t"]
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyError), doc.change():
            table.append(id="new")
            found = pool.submit(table.__getitem__, "new")
            assert not wait([found], 0.05).done
            raise KeyError
        with pytest.raises(baseline.InvalidOperation, match="no row"):
            found.result(5)


def test_a_block_can_decorate_a_function():
    doc, _ = pair()

    @doc.change("both")
    def write(number):
        doc["t"]["p"]["n"] = doc["t"]["q"]["n"] = number

    write(1)
    write(2)
    assert [(c.message, len(c.operations)) for c in doc.history[1:]] == [("both", 2)] * 2


@pytest.mark.parametrize(
    "record", [{}, {"n": 7.0, "a": "é"}, {"a": "", "n": None}, {"j": [1]}, {"to": "p", "n": 1}]
)
@pytest.mark.parametrize("row", ["new", "gone"])
def test_one_new_row_makes_the_same_operations_as_a_list_of_one(record, row):
    a, b = pair()
    a["t"].append(record, id=row)
    b["t"].extend({row: record})
    assert a.history[-1].operations == b.history[-1].operations
    assert a.value(ids=True) == b.value(ids=True)


@pytest.mark.parametrize(
    ("record", "options", "cause"),
    [
        ({"a": "fine", "n": "one"}, {}, "field 'n'"),
        ({"a": "fine", "m": 1}, {}, "no field 'm'"),
        ({"a": "fine"}, {"id": "p"}, "already a row"),
        ({"a": "fine"}, {"id": ""}, "cannot be the ID"),
        ({"a": "fine"}, {"id": "\ud800"}, "cannot be the ID"),
        ({"a": "fine"}, {"id": 7}, "is text"),
        ({"a": "fine"}, {"before": "gone"}, "gone"),
    ],
)
@pytest.mark.parametrize("in_block", [False, True])
def test_a_row_that_is_refused_changes_nothing(record, options, cause, in_block):
    doc, twin = pair()
    add = doc["t"].insert if "before" in options else doc["t"].append
    block = doc.change() if in_block else nullcontext()
    with block, pytest.raises(baseline.InvalidOperation, match=cause):
        add(record, **options)
    assert (doc.value(ids=True), len(doc.history)) == (twin.value(ids=True), 1)


def test_a_write_needs_an_author_who_is_text():
    doc, _ = pair()
    doc.author = None
    with pytest.raises(baseline.InvalidOperation, match="author"):
        doc["t"]["p"]["a"] = "y"
    doc.author = "Bob"
    doc["t"]["q"]["a"] = doc["t"]["q"]["a"] = "z"
    assert doc.value(".t.*.a") == ["x", "z"]
    assert [change.author for change in doc.history] == ["Ann", "Bob", "Bob"]
    assert doc.history[-1] is doc.history[-1]


def test_a_file_has_the_digests_of_its_lines_after_edits_and_syncs(tmp_path):
    doc, _ = pair()
    with doc.copy(tmp_path / "a") as a, a.copy(tmp_path / "b") as b:
        for number in range(3):
            a["t"]["p"]["n"], b["t"]["p"]["n"] = number, -1
            b["t"].append({"n": number})
            baseline.sync(a, b)
    for name in "ab":
        with closing(LogFile(tmp_path / name)) as file:
            lines = file.lines(0, file.head()[0])
            expected = list(accumulate(lines, next_digest, initial=FIRST_DIGEST))
            assert [file.digest(length) for length in range(len(lines) + 1)] == expected
