import os
import sqlite3
from contextlib import closing

import pytest

import baseline
from tests.formats.reads import read, refusal

SHOP = """
    CREATE TABLE pet (name TEXT NOT NULL, owner REFERENCES PERSON, vet REFERENCES person (CODE));
    CREATE TABLE person (id INTEGER PRIMARY KEY, code TEXT UNIQUE, boss REFERENCES person);
    INSERT INTO person VALUES (7, 'ida', NULL), (9, 'bo', 7);
    INSERT INTO pet VALUES ('Rex', 9, 'ida'), ('Tom', NULL, NULL);
"""


def database(script):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script)
        return connection.serialize()


def test_foreign_keys_become_links():
    found = read(database(SHOP), "shop.db")
    assert found.types == {"name": "String", "owner": "Link .person", "vet": "Link .person"}
    assert found.document.value(".pet.*.owner") == ["9", None]
    assert found.document.value(".pet.*.vet") == ["7", None]
    assert found.document.value(".person.*.boss", ids=True) == {"7": None, "9": "7"}


def test_two_imports_do_not_differ():
    one, other = (read(database(SHOP), "shop.db").document for _ in range(2))
    assert not baseline.diff(one, other)


def test_a_link_follows_its_table_to_another_name():
    found = read(database(SHOP), "shop.db", sheets=["person"], table="t")
    assert found.types["boss"] == "Link .t"


@pytest.mark.parametrize(
    ("more", "options", "note"),
    [
        ("UPDATE pet SET owner = 5", {}, "owner is no link, since PERSON has no row '5'"),
        ("", {"sheets": ["pet"]}, "owner refers to PERSON, which is not imported"),
    ],
)
def test_a_key_that_leads_nowhere_stays_plain(more, options, note):
    found = read(database(SHOP + more), "shop.db", **options)
    assert found.types["owner"] == "Number"
    assert note in found.notes


@pytest.mark.parametrize(
    ("declared", "cells", "kind", "values"),
    [
        ("TEXT", "(NULL), (''), ('007')", "String?", [None, "", "007"]),
        ("TEXT NOT NULL", "('2025-01-31')", "String", ["2025-01-31"]),
        ("DATE", "('2025-01-31'), (NULL)", "Date", ["2025-01-31", None]),
        ("REAL", "(1.5), (NULL)", "Number", [1.5, None]),
        ("INTEGER", "(NULL)", "Number", [None]),
        ("INTEGER NOT NULL", "(9007199254740993)", "String", ["9007199254740993"]),
        ("REAL NOT NULL", "(9e999)", "String", ["inf"]),
        ("BOOLEAN", "(1), (0), (NULL)", "Boolean?", [True, False, None]),
        ("BLOB NOT NULL", "(x'00ff')", "String", ["AP8="]),
        ("JSON", "('[1]')", "Json", [[1]]),
        ("", "(1), ('one')", "Json", [1, "one"]),
    ],
)
def test_columns(declared, cells, kind, values):
    found = read(database(f"CREATE TABLE t (a {declared}); INSERT INTO t VALUES {cells}"), "t.db")
    assert (found.types["a"], found.column("a")) == (kind, values)


def test_every_ordinary_table_is_taken_whatever_its_name():
    names = ["docs_archive", 'a"; DROP TABLE x', "Ä", "ä"]
    script = "CREATE VIRTUAL TABLE docs USING fts5(body); CREATE VIEW v AS SELECT 1;"
    script += "".join(f"CREATE TABLE [{name}] (a);" for name in names)
    found = read(database(script), "t.db")
    assert list(found.document.value()) == names
    assert "views and virtual tables: v, docs" in found.notes


@pytest.fixture
def live(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.db")) as connection:
        connection.executescript("PRAGMA journal_mode = WAL;" + SHOP)
        yield connection


def test_a_database_in_use_is_read_with_its_latest_changes(live, tmp_path):
    document = baseline.Document()
    baseline.import_file(document, tmp_path / "t.db")
    assert document.value(".pet.*.name") == ["Rex", "Tom"]


def test_nothing_is_written_to_a_folder_that_forbids_it(live, tmp_path, monkeypatch):
    live.close()
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # root may write anywhere
    assert baseline.import_file(baseline.Document(), tmp_path / "t.db").tables[0].rows == 2
    assert [path.name for path in tmp_path.iterdir()] == ["t.db"]


def test_a_damaged_database_is_refused():
    assert "cannot be read as an SQLite database" in refusal(database(SHOP)[:5000], "t.db")
