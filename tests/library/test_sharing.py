"""What copies, listeners and threads have in common, none of them can spoil for the others."""

import gc
import pickle
import sqlite3
from contextlib import closing
from dataclasses import asdict

import pytest

import baseline
from baseline_engine import history
from baseline_engine.collecting import no_collections
from tests.library.samples import document, picture, synced

START = '. Define {t: List {a: String, j: Json}}; .t extend {"p": {}, "q": {}}'


def pair():
    a = document(START)
    return a, a.copy()


def replayed(doc, path):
    doc.copy(path).close()
    with baseline.open(path) as stored:
        return picture(stored)


@pytest.mark.parametrize("appends", [False, True])
def test_a_listener_may_edit_the_other_side_of_a_sync(appends, direction, tmp_path):
    a, b = pair()
    view = b.view(".t.* Delete j")
    a["t"]["p"]["a"], b["t"]["q"]["a"] = "from a", "from b"
    if appends:
        a["t"].append({})

    def edit(change):
        unsubscribe()
        b["t"]["p"]["a"] = "from the listener"

    unsubscribe = a.subscribe(edit)
    baseline.sync(*(a, b)[::direction])
    assert b.value(".t.p.a") == view.value(".t.p.a") == "from the listener"
    assert replayed(b, tmp_path / "b") == picture(b)
    assert synced(a, b).value(".t.p.a") == "from the listener" and not a.conflicts


def test_a_sync_that_is_refused_for_its_author_leaves_no_trace(direction):
    a, b = pair()
    a["t"]["p"]["a"], b["t"]["q"]["a"] = "from a", "from b"
    before, b.author = (a.history, b.history), None
    with pytest.raises(baseline.InvalidOperation, match="author"):
        baseline.sync(*(a, b)[::direction])
    assert (a.history, b.history) == before
    b.author = "Bea"
    assert synced(a, b).value(".t.*.a") == ["from a", "from b"]


@pytest.mark.parametrize("appends", [False, True])
def test_the_json_in_a_conflict_is_the_callers_own(appends, tmp_path):
    a, b = pair()
    a["t"]["p"]["j"], b["t"]["p"]["j"] = ["won"], ["lost"]
    if appends:
        a["t"].append({})
    for conflict in (*baseline.sync(a, b).conflicts, *a.conflicts):
        for value in (conflict.kept, *conflict.lost):
            value.append("spoilt")
    assert a.value(".t.p.j") == b.value(".t.p.j") == b.conflicts[0].kept == ["won"]
    assert replayed(a, tmp_path / "a") == picture(a)


def test_a_pickled_change_leaves_the_histories_behind():
    a, b = pair()
    for number in range(300):
        a["t"]["p"]["j"] = number
    baseline.sync(a, b)
    closing = b.history[-1]
    data = pickle.dumps(closing)
    assert len(data) < 2000 and history.line_of(pickle.loads(data)) == history.line_of(closing)


def test_a_change_that_adds_rows_converts_like_any_dataclass():
    doc = document(START)
    doc["t"].extend([{"a": "x"}, {"a": "y"}])
    assert list(asdict(doc.history[-1])["operations"][1]["columns"].values()) == [["x", "y"]]


def test_a_copy_reads_its_past_while_its_source_loads_its_own(monkeypatch):
    _, source = pair()
    for text in "xyz":
        source["t"]["p"]["a"] = text
    copy, read = source.copy(), history.History.changes
    expected = [change.id for change in source.copy().history]

    def interrupted(self, start, stop):  # as another thread might
        if self is source._journal.history:
            monkeypatch.undo()
            assert source.history
        return read(self, start, stop)

    monkeypatch.setattr(history.History, "changes", interrupted)
    assert copy.at(expected[-2]).value(".t.p.a") == "z"
    assert [change.id for change in source.history] == expected[:-1]


def test_the_collector_is_on_after_two_threads_have_held_it_off(monkeypatch):
    first = no_collections()
    first.__enter__()

    def ends_meanwhile():
        monkeypatch.undo()
        first.__exit__(None, None, None)
        return False

    monkeypatch.setattr(gc, "isenabled", ends_meanwhile)
    with no_collections():
        pass
    is_on = gc.isenabled()
    gc.enable()
    assert is_on


@pytest.fixture
def stored(tmp_path):
    """A closed file whose snapshot keeps long columns apart."""
    with baseline.open(tmp_path / "long", create=True) as doc:
        doc.run(". Define {t: List {a: String}, u: List {a: String}}")
        doc["t"].extend([{"a": "t"}] * 300)
        doc["u"].extend([{"a": "u"}] * 400)
        doc._journal.file.save_snapshot(len(doc.history), doc._state)
    return tmp_path / "long"


def test_a_long_column_can_be_read_after_its_file_has_gone(stored):
    doc = baseline.open(stored)
    doc.close()
    stored.unlink()
    assert doc.value(".u.*.a") == ["u"] * 400


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM columns",
        "UPDATE columns SET cells = substr(cells, 1, 12)",
        "UPDATE columns SET cells = 7",
        "UPDATE columns SET node = node || 'x'",
        "UPDATE columns SET cells = (SELECT cells FROM columns LIMIT 1)",
    ],
)
def test_damage_to_a_long_column_is_reported(stored, damage):
    with closing(sqlite3.connect(stored)) as database, database:
        database.execute(damage)
    with pytest.raises(baseline.BaselineError), baseline.open(stored) as doc:
        doc.value()
