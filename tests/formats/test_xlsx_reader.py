import io
from datetime import date, datetime, time, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
import xlsxwriter
from openpyxl import Workbook

from tests.formats.reads import read, refusal


def workbook(edit=None, **sheets):
    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    if edit:
        edit(book)
    book.save(stream)
    return stream.getvalue()


def archive(name, content):
    stream = io.BytesIO()
    with ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=6) as packed:
        packed.writestr(name, content)
    return stream.getvalue()


def test_each_visible_sheet_with_anything_in_it_is_a_table():
    def hide(book):
        book["old"].sheet_state = "hidden"

    content = workbook(hide, people=[["a"], [1]], empty=[], pets=[["b"], [2]], old=[["c"], [3]])
    found = read(content, "book.xlsx")
    assert found.document.value() == {"people": [{"a": 1}], "pets": [{"b": 2}]}
    assert "hidden sheet 'old'" in found.notes
    assert read(content, "book.xlsx", sheets=["old"], table="t").rows == [{"c": 3}]
    assert "choose one with --sheet" in refusal(content, "book.xlsx", table="t")
    assert "no sheet or table 'cats'" in refusal(content, "book.xlsx", sheets=["cats"])


def test_the_table_is_found_among_titles_and_notes():
    rows = [
        ["Visits"],
        [],
        [None, "a", "b"],
        [None, "x", 1],
        [],
        [None, "y", 2],
        [],
        ["Source: us"],
    ]
    assert read(workbook(t=rows), "t.xlsx").rows == [{"a": "x", "b": 1}, {"a": "y", "b": 2}]


@pytest.mark.parametrize(
    ("cell", "second"),
    [(1, [["k", "l"], ["cat", 4]]), ("p", [["Pets"], [], ["k", "l"], ["cat", "z"]])],
)
def test_a_second_table_in_a_sheet_is_pointed_out(cell, second):
    content = workbook(t=[["a", "b"], ["x", cell], ["y", cell], [], *second])
    line = 3 + len(second)
    assert f"--last-line 3, and the second with --header {line}" in read(content, "t.xlsx").notes
    assert read(content, "t.xlsx", last_line=3).column("a") == ["x", "y"]
    assert read(content, "t.xlsx", header=line).column("k") == ["cat"]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ([1.234, 1e-7, "2.5", None], {}, [1.234, 1e-7, 2.5, None]),
        ([True, False], {}, [True, False]),
        ([date(2025, 4, 3), datetime(2025, 4, 3, 9)], {}, ["2025-04-03", "2025-04-03T09:00:00"]),
        ([time(9, 30), timedelta(hours=26)], {}, ["09:30:00", "26:00:00"]),
        ([timedelta(minutes=-90)], {}, ["-1:30:00"]),
        (["007", 8], {}, ["007", "8"]),
        ([1, "#DIV/0!"], {}, ["1", "#DIV/0!"]),
        (["1,234", 5], {}, ["1,234", "5"]),
        (["1,5", 5], {}, [1.5, 5]),
        ([1.234, "1,5"], {}, [1.234, 1.5]),
        (["1.200", 5], {}, ["1.200", "5"]),
        (["1.200", 2.5], {}, ["1.200", "2.5"]),
        (["1,200", 2.5], {}, ["1,200", "2.5"]),
        ([1.234, "1,5", "many"], {}, ["1.234", "1,5", "many"]),
        ([1.234, "1,5", "1.000"], {"decimal": ","}, [1.234, 1.5, 1000]),
        (["98765.42999999999"], {}, [98765.43]),
    ],
)
def test_cells(cells, options, values):
    content = workbook(t=[["row", "a"], *(["x", cell] for cell in cells)])
    assert read(content, "t.xlsx", **options).column("a") == values


@pytest.mark.parametrize(("clear", "unclear"), [("1.234,5", "1.200"), ("1,234.5", "1,200")])
def test_numbers_typed_as_text_settle_each_other_and_leave_true_ones_alone(clear, unclear):
    content = workbook(t=[["a", "b", "c"], [clear, unclear, 1.234]])
    assert read(content, "t.xlsx").rows == [{"a": 1234.5, "b": 1200, "c": 1.234}]


def test_a_number_that_is_kept_as_text_is_plain_text():
    found = read(workbook(t=[["a"], [7], ["x"]]), "t.xlsx", key="a")
    cells = found.document.value(".t.*.a", ids=True)
    assert {type(text) for pair in cells.items() for text in pair} == {str}


def test_zeros_that_a_format_shows_are_kept():
    def pad(book):
        book["t"]["A2"].number_format = "00000"

    assert read(workbook(pad, t=[["zip"], [123]]), "t.xlsx").rows == [{"zip": "00123"}]


def test_a_formula_gives_its_saved_result():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        page = book.add_worksheet("t")
        page.write("A1", "a")
        page.write_formula("A2", "=1+2", value=3)
    assert read(stream.getvalue(), "misnamed.csv").rows == [{"a": 3}]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: workbook(t=[["a"], ["=1+2"]]), "sheet 't': the formula in A2 has no result"),
        (lambda: workbook(t=[]), "has no table"),
        (lambda: workbook(t=[["a"]])[:-200], "is a damaged workbook"),
        (lambda: archive("notes.txt", "x"), "is a ZIP archive, but no xlsx workbook"),
        (lambda: archive("xl/workbook.xml", bytes(70_000_000)), "would unpack to"),
        (lambda: "a,b\n1,2\n", "is not what its name says"),
    ],
)
def test_a_bad_workbook_is_refused(make, message):
    assert message in refusal(make(), "t.xlsx")
