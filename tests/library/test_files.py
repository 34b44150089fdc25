import shutil
import sqlite3
from contextlib import closing

import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, NOTES, document, lost, picture, synced


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "notes #1?.baseline"
    with baseline.open(path, create=True, author="ida") as doc:
        doc.run(NOTES, message="start")
    return path


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_a_closed_file_alone_holds_the_value_and_the_history(path):
    assert list(path.parent.iterdir()) == [path]
    with baseline.open(path, create=True) as doc:
        assert picture(doc) == picture(document(NOTES))
        assert [(change.author, change.message) for change in doc.history] == [("ida", "start")]


def test_a_closed_document_can_be_read_and_not_changed(path):
    with baseline.open(path) as doc:
        row = doc["a"]
    doc.close()
    assert row["tag"] == "shop"
    with pytest.raises(baseline.InvalidOperation, match="closed"):
        row["tag"] = "late"


def test_a_block_that_fails_leaves_nothing_in_the_file(path):
    with pytest.raises(KeyError), baseline.open(path) as doc, doc.change():
        del doc["a"]
        raise KeyError
    with baseline.open(path) as doc:
        assert picture(doc) == picture(document(NOTES))


@pytest.mark.parametrize("snapshots", ["kept", "removed"])
def test_the_past_is_reached_with_or_without_snapshots(path, snapshots):
    with baseline.open(path) as doc:
        deletion = doc.run(". delete a")
        doc.handle().extend({"text": str(number)} for number in range(3000))
        doc.run(".*.tag ListOf")
        expected = picture(doc)
    assert sql(path, "SELECT length FROM snapshots")
    if snapshots == "removed":
        sql(path, "DELETE FROM snapshots")
    with baseline.open(path) as doc:
        assert picture(doc) == expected
        assert doc.at(deletion.id).value(".*.text") == ["rent"]
        doc.undo(deletion.id)
        assert doc.value(".a") == {"text": "milk/2", "tag": ["shop"]}


def test_two_openers_build_on_each_others_changes(path):
    with baseline.open(path) as one, baseline.open(path) as other:
        tag, heard = other.handle(".a.tag"), []
        other.subscribe(heard.append)
        change = one.run(".*.tag ListOf")
        tag.set("food")
        one.refresh()
        assert one.value(".a.tag") == ["food"]
        assert (one.history, heard[0]) == (other.history, change)
        assert not baseline.sync(one, other).sent


def test_a_copy_never_overwrites_a_file(path):
    before = path.read_bytes()
    with pytest.raises(baseline.FileError, match="exists"):
        document(LOANS).copy(path)
    assert path.read_bytes() == before


def test_a_conflict_between_copied_files_is_stored_and_can_be_brought_back(path):
    twin = shutil.copy(path, path.with_name("twin"))
    with baseline.open(path) as a, baseline.open(twin) as b:
        a["a"]["tag"], b["a"]["tag"] = "one", "two"
        synced(a, b)
    with baseline.open(twin) as b:
        assert lost(b) == ["two"]
        b.resolve(b.conflicts[0], bring_back=True)
    with baseline.open(path) as a, baseline.open(twin) as b:
        assert (synced(a, b).value(".a.tag"), a.conflicts) == ("two", [])


def test_files_of_two_schemas_keep_exchanging_data_across_reopening(tmp_path):
    start = document(LOANS)
    for name in ("flat", "normal"):
        start.copy(tmp_path / name).close()
    rounds = [
        ("", NORMALISE, ["Oslo", "Bern", "Oslo"]),
        ('.loans.b.town write "Genf"', '.readers.a.town write "Moss"', ["Moss", "Genf", "Moss"]),
        (".loans delete c", ".loans append d; .loans.d.by link b", ["Moss", "Genf", "Genf"]),
        ("", '.readers.b.town write "Chur"', ["Moss", "Chur", "Chur"]),
    ]
    for on_flat, on_normal, towns in rounds:
        with baseline.open(tmp_path / "flat") as flat, baseline.open(tmp_path / "normal") as normal:
            flat.run(on_flat)
            normal.run(on_normal)
            assert not baseline.sync(flat, normal, only="data").conflicts
            assert flat.value(".loans.*.town") == towns


def test_a_missing_file_is_not_created_unasked(tmp_path):
    with pytest.raises(baseline.FileError, match="absent"):
        baseline.open(tmp_path / "absent")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_text("name,town\nIda,Oslo\n" * 20),
        lambda path: path.write_bytes(path.read_bytes()[:5000]),
        lambda path: sql(path, "PRAGMA application_id = 7"),
        lambda path: sql(path, "PRAGMA user_version = 99"),
        lambda path: [
            sql(path, "DELETE FROM snapshots"),
            sql(path, "UPDATE log SET lines = x'7b'"),
        ],
    ],
    ids=["text", "truncated", "foreign", "newer", "bad log"],
)
def test_an_unusable_file_is_named_and_left_alone(path, spoil):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(baseline.FileError, match="notes #1"):
        baseline.open(path, create=True)
    assert path.read_bytes() == before
