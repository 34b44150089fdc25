"""Any part of a document, in each format."""

import io
import json
import sqlite3
from contextlib import closing

import pytest

import baseline
from baseline_formats.errors import FormatError
from tests.workbooks import Workbook

NESTED = """
. Define {t: List {on: Boolean, tags: List String, size: {w: Number}}, none: List {a: Json}}
.t extend {"x": {"on": true, "tags": {"1": "a", "2": ""}, "size": {"w": 2}}}
.t extend {"y": {"tags": {"1": "é"}}}
"""
LINKED = """
. Define {artists: List {id: Number, name: String?},
          albums: List {title: String, by: Link .artists, guests: Links .artists}}
.artists extend {"2": {"id": 2, "name": ""}, "1": {"id": 1}}
.albums extend {"a": {"title": "One", "by": "1", "guests": ["2"]}, "b": {"title": "Two"}}
"""
HOSTILE = ["=1+1", "+A1", "-A1", "@SUM(1)", "{=1}", "'=1", 'a"); DROP TABLE t; --', "<r>&</r>"]


def made(script):
    doc = baseline.Document()
    doc.run(script)
    return doc


def written(doc, path, format, **options):
    baseline.export_file(doc, data := io.BytesIO(), path, format=format, **options)
    return data.getvalue()


def read(data, name):
    baseline.import_file(doc := baseline.Document(), io.BytesIO(data), name=name)
    return doc


def query(data, sql):
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(data)
        return database.execute(sql).fetchall()


def hostile(name):
    fields = ", ".join(f"{json.dumps(text)}: String" for text in HOSTILE)
    doc = made(f". Define {{{json.dumps(name)}: List {{{fields}}}}}")
    doc[name].append(dict(zip(HOSTILE, reversed(HOSTILE), strict=True)))
    return doc


def test_a_csv_file_comes_back_as_it_went_in():
    data = 'a,b,c\r\n"x,""y""\nz",0.0000001,007\r\nKöln,,\r\n,-12,1\r\n'.encode()
    assert written(read(data, "t.csv"), ".t", "csv") == data


@pytest.mark.parametrize(
    ("path", "lines"),
    [
        (
            ".t",
            ["on,tags,size", 'true,"[""a"",""""]","{""w"":2}"', 'false,"[""é""]","{""w"":null}"'],
        ),
        (".t.*.size", ["w", "2", '""']),
        (".t.*.on", ["on", "true", "false"]),
        (".t.*.tags.*", ["tags", "a", '""', "é"]),
        (".t.y.tags", ["tags", "é"]),
        (".none", ["a"]),
    ],
)
def test_csv_of_nested_values_and_columns(path, lines):
    assert written(made(NESTED), path, "csv").decode().splitlines() == lines


def test_json_lines_has_a_row_on_each():
    assert written(made(NESTED), ".t.*.size", "jsonl") == b'{"w":2}\n{"w":null}\n'


def test_csv_of_what_is_no_table_names_the_tables():
    with pytest.raises(FormatError, match=r"give the path of one: \.t, \.none"):
        written(made(NESTED), ".t.x", "csv")


@pytest.mark.parametrize("format", ["csv", "tsv"])
def test_hostile_cells_come_back_from_text(format):
    [row] = read(written(hostile("t"), ".t", format), f"t.{format}").value(".t")
    assert list(row.values()) == HOSTILE[::-1]


@pytest.mark.parametrize("format", ["json", "jsonl", "xlsx", "sqlite"])
def test_hostile_names_and_cells_come_back(format):
    doc = hostile("t")
    assert read(written(doc, ".t", format), f"t.{format}").value() == doc.value()


def test_no_csv_cell_starts_a_formula_unless_it_is_raw():
    doc = made('. Define {t: List String}; .t extend {"a": "=1+1", "b": "-5"}')
    assert written(doc, ".t", "csv") == b"t\r\n'=1+1\r\n-5\r\n"
    assert written(hostile("t"), ".t", "csv").startswith(b"'=1+1,'+A1,'-A1,'@SUM(1),")
    assert written(doc, ".t", "csv", raw=True) == b"t\r\n=1+1\r\n-5\r\n"


def test_guarded_names_and_cells_are_read_back_as_they_were():
    doc, again = hostile("t"), baseline.Document()
    baseline.import_file(again, io.BytesIO(written(doc, ".t", "csv")), name="t.csv")
    assert again.value() == doc.value()


def test_no_workbook_cell_is_a_formula():
    book = Workbook.of(hostile("a/b:[c]" * 9), raw=True)
    assert book.rows() == [HOSTILE[::-1]]
    assert {cell.data_type for row in book.sheet for cell in row} == {"s"}


def test_text_too_long_for_a_cell_is_refused(tmp_path):
    doc = made(". Define {t: List String}")
    doc["t"].append("x" * 40_000)
    (old := tmp_path / "t.xlsx").write_text("old")
    with pytest.raises(FormatError, match="t, line 2, column 1 has more than"):
        baseline.export_file(doc, old)
    assert old.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "table"), [('t"; DROP TABLE t; --',) * 2, ("sqlite_master", "_sqlite_master")]
)
def test_no_name_becomes_sql(name, table):
    data = written(hostile(name), ".", "sqlite")
    assert query(data, "SELECT name FROM sqlite_master WHERE type = 'table'") == [(table,)]


def test_names_that_differ_only_in_case_stay_apart_in_sqlite():
    doc = made('. Define {t: List {a: String, A: String}}; .t extend {"x": {"a": "x", "A": "y"}}')
    assert query(written(doc, ".", "sqlite"), "SELECT _id, a, A_2 FROM t") == [("x", "x", "y")]


def test_links_are_foreign_keys():
    data = written(made(LINKED), ".", "sqlite")
    keys = """SELECT "from", "table", "to" FROM pragma_foreign_key_list('albums')"""
    assert query(data, keys) == [("by", "artists", "id")]
    assert query(data, "PRAGMA foreign_key_check") == []
    assert query(data, "SELECT * FROM artists") == [(2, ""), (1, None)]
    assert query(data, "SELECT * FROM albums_guests") == [("a", 2)]
    assert read(data, "d.sqlite").value(".albums.*.by", ids=True) == {"a": "1", "b": None}


def test_a_link_to_what_is_not_exported_is_its_id():
    data = written(made(LINKED), ".albums", "sqlite")
    assert query(data, 'SELECT "by" FROM albums') == [("1",), (None,)]


def test_a_nested_list_is_a_table_that_points_at_its_owner():
    data = written(made(NESTED), ".t", "sqlite")
    assert query(data, 'SELECT _id, "size.w" FROM t') == [("x", 2), ("y", None)]
    assert query(data, "SELECT t_tags, _parent FROM t_tags") == [("a", "x"), ("", "x"), ("é", "y")]
