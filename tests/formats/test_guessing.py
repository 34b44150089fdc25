from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from baseline_engine.atoms import checked
from baseline_formats.csv_reader import read_csv
from baseline_formats.errors import FormatError
from baseline_formats.guessing import exact_number, table_of


def table(text, **options):
    return table_of(read_csv("t.csv", text.encode()), **options)


def column(*cells, **options):
    return table("row,a\n" + "".join(f'x,"{cell}"\n' for cell in cells), **options).columns[1]


def test_plain_decimals_are_numbers():
    found = column("0", "-3", "14.00", "32.380", " 7 ", "", "9007199254740992", "0.1" + "0" * 30)
    assert (found.kind, found.values) == ("Number", [0, -3, 14, 32.38, 7, None, 2**53, 0.1])


@pytest.mark.parametrize(
    "cell",
    [
        *("007", "-01.5", "+1", "1e5", ".5", "5.", "1,000", "1_000", "0x10", "١٢", "nan", "inf"),
        *("vmx-15", "NA", "9007199254740993", "12345678901234567890", "100000000000000000000"),
        *("0.12345678901234567891", "0." + "0" * 400 + "1", "9" * 5000),
    ],
    ids=lambda cell: cell[:24],
)
def test_one_cell_that_would_lose_keeps_the_column_as_text(cell):
    found = column("1", "2", cell)
    assert (found.kind, list(found.values)) == ("String", ["1", "2", cell])
    assert found.remark.startswith("text, since line 4 has")


@given(st.from_regex(r"-?[0-9]{1,20}(\.[0-9]{1,20})?", fullmatch=True))
def test_a_number_is_stored_with_exactly_the_value_that_was_written(text):
    number = exact_number(text)
    assert number is None or Decimal(repr(checked("Number", number))) == Decimal(text)


@pytest.mark.parametrize(
    ("cells", "options", "kind", "values"),
    [
        (["1", "NULL", ""], {"nulls": ["NULL"]}, "Number", [1, None, None]),
        (["1", "-999"], {"nulls": ["-999"]}, "Number", [1, None]),
        (["x", "NULL", ""], {"nulls": ["NULL"]}, "String?", ["x", None, ""]),
        (["x", "-", ""], {"nulls": ["-", ""]}, "String?", ["x", None, None]),
        (["x", "y"], {"nulls": ["NULL"]}, "String", ["x", "y"]),
        (["NULL"], {"nulls": ["NULL"]}, "String?", [None]),
        (["", ""], {}, "String", ["", ""]),
        (["1", "NULL"], {"nulls": ["NULL"], "guess": False}, "String?", ["1", None]),
    ],
)
def test_nulls(cells, options, kind, values):
    found = column(*cells, **options)
    assert (found.kind, list(found.values)) == (kind, values)


def test_a_key_gives_the_row_ids_as_written_and_stays_a_column():
    found = table("id\n1.50\n2\n", key="id")
    assert (found.ids, found.columns[0].values) == (["1.50", "2"], [1.5, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,a\n1,x\n2,x\n1,x\n", "t.csv, line 4: id '1' is on line 2 too"),
        ("id,a\n1,x\n ,x\n", "t.csv, line 3: the key 'id' is empty"),
        ("id,a\nNULL,x\n", "t.csv, line 2: the key 'id' is empty"),
        ("ID,a\n", "t.csv has no column 'id'; did you mean 'ID'?"),
    ],
)
def test_a_key_must_tell_every_row_apart(text, message):
    with pytest.raises(FormatError) as caught:
        table(text, key="id", nulls=["NULL"])
    assert str(caught.value).startswith(message)


@pytest.mark.parametrize("cell", ["$18.00", "1.8E+01", "18 %", "1,800"])
def test_a_column_that_only_looks_like_numbers_says_why_it_is_text(cell):
    assert column(cell).remark == f"text, since line 2 has {cell!r}"
    assert column("Anvil", "1957-03-04", cell).remark == ""


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("item,mass\nAnvil,1\nRope,2\n", []),
        ("Anvil,1\nRope,2\n", ["took the first line as the header, though '1' looks like data"]),
        ("item,mass\n,(kg)\nRope,2\n", ["took line 2 as a row, though it looks like units"]),
        ("item,mass\nRope,2\nTotal,2\n", ["took line 3 as a row, though it looks like a total"]),
    ],
)
def test_a_line_that_may_be_something_else_is_pointed_out(text, notes):
    assert table(text).notes == notes
