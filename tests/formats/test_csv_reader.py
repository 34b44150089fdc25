import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from baseline_formats.csv_reader import read_csv
from baseline_formats.errors import FormatError

CLEAN = {"city": ("Köln", "Paris"), "count": ("1", "2")}


def read(data):
    return read_csv("t.csv", data.encode() if isinstance(data, str) else data)


@pytest.mark.parametrize(
    "text",
    [
        "city,count\nKöln,1\nParis,2\n",
        "city,count\r\nKöln,1\r\nParis,2",
        "city,count\rKöln,1\rParis,2\r",
        "city,count\r\r\nKöln,1\r\r\nParis,2\r\r\n",
        '\ufeff"city","count"\n"Köln","1"\n"Paris","2"\n',
        "\n\ncity,count\n\nKöln,1\n,\nParis,2\n  \n",
        ",city,count,\n,Köln,1,\n,Paris,2,\n",
        " city ,count \nKöln,1\nParis,2\n",
        'city, count\nKöln, 1\nParis, "2"\n',
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(text):
    assert read(text).columns == CLEAN


def test_what_is_left_out_is_noted():
    assert read("a,\n\n1,\n,\n").notes == [
        "left out 2 blank lines",
        "left out column 2, which is blank",
    ]


def test_quoted_cells_keep_their_commas_quotes_and_line_ends():
    grid = read('a,b\n"x,""y""","one\r\ntwo\nthree"\nlast, row \n')
    assert grid.columns == {"a": ('x,"y"', "last"), "b": ("one\r\ntwo\nthree", " row ")}
    assert grid.lines == [2, 5]


def test_a_cell_may_be_huge():
    assert read(f"a\n{'x' * 3_000_000}\n").columns["a"] == ("x" * 3_000_000,)


@pytest.mark.parametrize("header", ['"a;b",c', "a;b,c,d", '"a|b"', "[id],[name]"])
def test_other_separators_may_be_part_of_a_name(header):
    assert list(read(header).columns) == next(csv.reader([header]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "t.csv is empty"),
        ("\ufeff\n,,\n", "t.csv is empty"),
        ("a,b\n1,2\n3\n", "t.csv, line 3: 1 cell, but the header on line 1 has 2"),
        ('a,b\n"1\n1",2\n3,4,5\n', "t.csv, line 4: 3 cells, but the header on line 1 has 2"),
        ("Sales\n\na,b\n", "t.csv, line 3: 2 cells, but the header on line 1 has 1"),
        ("Sales,\na,b\n", "t.csv, line 1: column 2 has no name"),
        ("a,b,a \n1,2,3\n", "t.csv, line 1: two columns are named 'a'"),
        ("a,b\n1,2\na,b\n", "t.csv, line 3: the header is repeated"),
        ('a,b\n1,"2\n3,4\n', "t.csv, line 2: a quote is never closed"),
        ('a,b\n1,"say "hi""\n', "t.csv, line 2: text follows a closing quote"),
        ("a;b\n1,5;2\n", "t.csv has semicolons between its cells"),
        ("name;price, net\nx;1,5\n", "t.csv has semicolons between its cells"),
        ('"a"\t"b"\n', "t.csv has tabs between its cells"),
        ("a|b\n", "t.csv has vertical bars between its cells"),
        ('[{"a": 1, "b": 2}]', "t.csv is JSON, not CSV"),
        ("a\r\nKöln\r\n".encode("cp1252"), "t.csv, line 2: the byte 0xF6 is not UTF-8 text"),
        ("a,b\n".encode("utf-16"), "t.csv is UTF-16 text, not UTF-8 CSV"),
        ("a,b\n".encode("utf-16-le"), "t.csv, line 1: the byte 0x00 is not UTF-8 text"),
        (b"PK\x03\x04", "t.csv is a workbook or a zip archive, not UTF-8 CSV"),
    ],
)
def test_a_file_that_cannot_be_read_right_is_refused(data, message):
    with pytest.raises(FormatError) as caught:
        read(data)
    assert caught.value.message == message
    assert caught.value.hint


cells = st.text(st.sampled_from('x ,;"\r\n\té\u2028'), max_size=6)


@given(st.lists(st.tuples(cells.map("x{}".format), cells), min_size=1, max_size=5))
def test_whatever_a_csv_writer_writes_is_read_back(rows):
    text = io.StringIO(newline="")
    csv.writer(text).writerows([("a", "b"), *rows])
    assert list(zip(*read(text.getvalue()).columns.values(), strict=True)) == rows
