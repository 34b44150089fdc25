import csv
import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baseline
from tests.formats.reads import read, refusal

TEXT = "city,count\nKöln,1\nParis,2\n"
CLEAN = [{"city": "Köln", "count": 1}, {"city": "Paris", "count": 2}]


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        *(TEXT.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ")),
        *(TEXT.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        TEXT.rstrip(),
        TEXT + "\x1a",
        "sep=:\n" + TEXT.replace(",", ":"),
        '\ufeff"city","count"\n"Köln","1"\n"Paris","2"\n',
        "\n\ncity,count\n\nKöln,1\n,\nParis,2\n  \n",
        ",city,count,\n,Köln,1,\n,Paris,2,\n",
        " city ,count \nKöln,1\nParis, 2 \n",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(content):
    assert read(content).rows == CLEAN


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Visits\n" + TEXT, "line 1 above the table: 'Visits'"),
        ("Visits,\nby city,\n,\n" + TEXT, "2 lines from 1 to 2 above"),
        ("# made on Monday, by hand\n" + TEXT, "line 1 above"),
        ("#one,two\n#three,four\n" + TEXT, "2 lines from 1 to 2 above"),
        ("Report,2024\n\n" + TEXT, "line 1 above"),
        ("Account:,Main\nOwner:,Ida\nFrom:,May\n\n" + TEXT, "3 lines from 1 to 3 above"),
        (TEXT + "\nSource: the census\n", "line 5 below the table"),
        (TEXT + "(2 rows)\n", "line 4 below the table"),
        (TEXT + "Total,3\n", "line 4 as a total"),
        *(
            (f"city,count\n{units}\nKöln,1\nParis,2\n", "line 2 as units")
            for units in (",(kg)", "-,$", ",kg", "----+----")
        ),
        ("city,count\nKöln,1\ncity,count\nParis,2\n", "line 3 as the header again"),
        ("city,count\nKöln,1\n\ufeffcity,count\nParis,2\n", "line 3 as the header again"),
    ],
)
def test_what_stands_around_the_table_is_left_out_and_noted(content, note):
    found = read(content)
    assert found.rows == CLEAN
    assert f"left out {note}" in found.notes


@pytest.mark.parametrize(
    ("content", "firsts"),
    [
        ("a,b\n#1,4\n#2,\n", ["#1", "#2"]),
        ("a,b,c\nx,1,2\ny,3,4\nSource Ltd,,\n", ["x", "y", "Source Ltd"]),
        ("a,b\nShell,1\nBP,2\nTotal,7\n", ["Shell", "BP", "Total"]),
        ("a,b\n(x),(y)\nq,r\n", ["(x)", "q"]),
        ("a,b\n[deleted],\nq,1\n", ["[deleted]", "q"]),
        ("a,b\n(5),(3)\n4,1\n", ["(5)", "4"]),
        ("a,b\n\nx,n/a\ny,1\nz,2\n", ["x", "y", "z"]),
        ("a,b\nAnn,\nBob,\nCy,hello\n", ["Ann", "Bob", "Cy"]),
    ],
)
def test_an_odd_row_is_still_a_row(content, firsts):
    assert read(content).column("a") == firsts


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("a,a,\n1,2,3\n", [{"a": 1, "a_2": 2, "column_3": 3}]),
        ("x,1\ny,2\n", [{"column_1": "x", "column_2": 1}, {"column_1": "y", "column_2": 2}]),
        ("5\n6\n", [{"column_1": 5}, {"column_1": 6}]),
        ("1,5;2,5\n3,5;4,5\n", [{"column_1": n + 0.5, "column_2": n + 1.5} for n in (1, 3)]),
        ("land,2023,2024\nx,5,6\n", [{"land": "x", "2023": 5, "2024": 6}]),
        ("# of legs,animal\n4,cat\n", [{"# of legs": 4, "animal": "cat"}]),
        ("a,b\n", []),
        ('n\n""\n5\n6\n', [{"n": 5}, {"n": 6}]),
    ],
)
def test_headers_that_are_repeated_missing_or_unusual(content, rows):
    assert read(content).rows == rows


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        ("\n".join(["name,city", "Иван,Москва", "Ольга,Казань"]), "cp1251"),
        ("name,city\nŁukasz,Kraków\nMałgorzata,Łódź\n", "cp1250"),
        ("name,city\n山田,東京\n佐藤,大阪\n", "cp932"),
    ],
)
def test_a_code_page_is_guessed_and_named(text, codec):
    found = read(text.encode(codec))
    assert found.rows == read(text).rows
    assert f"read it as {codec}" in found.notes


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (TEXT.encode("mac_roman"), {"encoding": "mac_roman"}),
        (TEXT.replace(",", " "), {"delimiter": " "}),
        ("some,words\n" + TEXT, {"header": 2}),
        (TEXT + "Rome,3\n", {"last_line": 3}),
    ],
)
def test_options_settle_how_it_is_laid_out(content, options):
    assert read(content, **options).rows == CLEAN


@pytest.mark.parametrize("header", ['"a;b",c', "a;b,c,d", '"a|b"', "[id],[name]"])
def test_other_delimiters_may_be_part_of_a_name(header):
    assert list(read(header).types) == next(csv.reader([header]))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name\nSmith, John\nDoe, Jane, Jr\n", {}),
        ("Full name\nCher\nSmith, John\nBono\n", {}),
        ("address\nMain St, 12\nHigh St, 4\n", {}),
        ("name\nSmith,John\nDoe,Jane\n", {"header": 1}),
    ],
)
def test_commas_under_a_lone_name_are_text(content, options):
    name, *cells = content.splitlines()
    found = read(content, **options)
    assert found.rows == [{name: cell} for cell in cells]
    assert "read it as one column" in found.notes


def test_a_title_over_a_spaced_table_is_no_lone_name():
    assert read("Visits\n" + TEXT.replace(",", ", ")).rows == CLEAN
    assert read("Staff\nname, town\nAnn, Rome\n", header=2).column("town") == ["Rome"]


@pytest.mark.parametrize("title", ["", "Staff\n\n"])
def test_a_table_of_text_says_how_to_keep_its_first_line(title):
    content = f"{title}Ann,Rome\nBob,Paris\n"
    assert "if it is a row, give --header 0" in read(content).notes
    assert read(content, header=0).column("column_1") == ["Ann", "Bob"]


@pytest.mark.parametrize(
    ("content", "lasts"),
    [
        ("a,b,c\nx,1\ny,2,hi\nz\n", ["", "hi", ""]),
        ("a,b,c\nx,y\nz,w\n", ["", ""]),
        ("a,b,c\nx,1\ny,2\nz,3\nw,4,hi\n", ["", "", "", "hi"]),
    ],
)
def test_a_file_may_leave_out_empty_cells_at_the_ends_of_lines(content, lasts):
    found = read(content)
    assert found.column("c") == lasts
    assert "too few cells, the first being line 2" in found.notes


def test_a_cell_may_be_huge():
    assert read(f"a\n{'x' * 300_000}\n").rows == [{"a": "x" * 300_000}]


def test_tabs_need_no_quotes():
    found = read('a\tb\n"Hi" he said\t5" pipe\n', "t.tsv")
    assert found.rows == [{"a": '"Hi" he said', "b": '5" pipe'}]


@settings(max_examples=40, deadline=None)
@given(st.lists(st.text('a ,;"\r\né', max_size=6), min_size=1, max_size=5))
def test_any_quoted_text_arrives_unchanged(cells):
    text = io.StringIO()
    csv.writer(text).writerows([("n", "text"), *enumerate(cells)])
    assert read(text.getvalue(), delimiter=",").column("text") == cells


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "t.csv is empty"),
        ("\n \n", {}, "t.csv is empty"),
        ('a,b\n"x\ny",1\n1,2,3\n4,5\n', {}, "t.csv, line 4: 3 cells, but line 1 has 2"),
        ("a,b\n1,2\n3\n4,5\n", {}, "t.csv, line 3: 1 cell, but line 1 has 2"),
        ("a,b,c\n1,2,3\n4,5", {}, "t.csv, line 3: 2 cells, but line 1 has 3"),
        ("n,t,c\np,two\nlines,x\nq,y,z\n", {}, "t.csv, line 2: 2 cells"),
        ("a,b,c\nx,1\nw,2,p\ny,q\nz,2,r\n", {}, "t.csv, line 4: 2 cells"),
        ('a,b\n1,2\n"x,3\n', {}, "t.csv, line 3: a quote is never closed"),
        ('a,b\n"x"y,3\n', {}, "t.csv, line 2: text follows a closing quote"),
        ("a\né\nö\n".encode() + b"\xe9\n", {}, "t.csv, line 4: the byte 0xE9 is not UTF-8"),
        (gzip.compress(b"a\n"), {}, "t.csv is compressed with gzip"),
        ("<!DOCTYPE html><p>404", {}, "t.csv is a web page"),
        (b"\xd0\xcf\x11\xe0", {}, "t.csv is an xls workbook"),
        (TEXT, {"header": 9}, "t.csv, line 9: there is no header there"),
        (TEXT, {"encoding": "idna"}, "there is no encoding 'idna'"),
        (TEXT, {"delimiter": "::"}, "'::' cannot be a delimiter"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(content, options, message):
    assert refusal(content, **options).startswith(message)


def test_a_long_file_reports_progress_and_loses_no_row():
    rows = [f"x{n},{n}\n" for n in range(7000)]
    rows[3000:3000] = ["\n", "\ufeffa,b\n"]
    content, told = "a,b\n" + "".join(rows) + "\nSource: us\n", []
    found = read(content, on_progress=lambda done, total: told.append(done / total))
    assert found.column("b") == list(range(7000))
    assert told == sorted(told)
    assert told[0] < told[-1] == 1


def test_an_import_is_one_change_or_none():
    document = baseline.Document()
    with pytest.raises(baseline.BaselineError):
        baseline.import_file(document, io.BytesIO(b"a,b\n" + b"1,2\n" * 5000 + b"1,2,3\n"))
    assert document.value() == {}
    done = baseline.import_file(document, io.BytesIO(TEXT.encode()))
    document.undo(done.change)
    assert document.value() == {}


def test_a_row_id_is_its_key_as_that_is_read():
    assert read('k,v\n="007",1\n="008",2\n', key="k").document["t"].keys() == ["007", "008"]


def test_a_number_may_stand_for_null():
    assert read("a\n-999\n1\n", nulls=[-999]).column("a") == [None, 1]


def test_two_imports_with_a_key_do_not_differ():
    one, other = (read(TEXT, key="city").document for _ in range(2))
    assert list(one.value(".t", ids=True)) == ["Köln", "Paris"]
    assert not baseline.diff(one, other)
