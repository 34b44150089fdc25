from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from baseline_formats.numbers import exact_number, plain_numbers
from tests.formats.reads import read, refusal


def file_of(cells, delimiter=","):
    return f"row{delimiter}a\n" + "".join(f'x{delimiter}"{cell}"\n' for cell in cells)


def column(cells, **options):
    found = read(file_of(cells), **options)
    return found.types["a"], found.column("a")


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        (["0", "-3", "14.00", " 7 ", "", ".5"], "Number", [0, -3, 14, 7, None, 0.5]),
        (["1,234.5", "1,000"], "Number", [1234.5, 1000]),
        (["1.234,5", "1.000"], "Number", [1234.5, 1000]),
        (["1\u00a0234,5", "\u22122"], "Number", [1234.5, -2]),
        (["1'234.5", "1.5E-3"], "Number", [1234.5, 0.0015]),
        (["98765.42999999999", "1.000000000000000056e-01"], "Number", [98765.43, 0.1]),
        (["TRUE", "false"], "Boolean", [True, False]),
        (["true", ""], "Boolean?", [True, None]),
        (["2025-04-03", ""], "Date", ["2025-04-03", None]),
        (["03/04/2025", "13/04/2025"], "Date", ["2025-04-03", "2025-04-13"]),
        (["03/04/2025", "4/13/2025 1:05 PM"], "Date", ["2025-03-04", "2025-04-13T13:05:00"]),
        (["3.4.2025", "2025/04/03", "3 Apr 2025", "April 3rd, 2025"], "Date", ["2025-04-03"] * 4),
        (["", ""], "String", ["", ""]),
        (["'=1+1", "'tis"], "String", ["=1+1", "'tis"]),
        (['=""007""', ""], "String", ["007", ""]),
        (['\'=""007""'], "String", ['="007"']),
    ],
)
def test_a_type_is_guessed_from_the_whole_column(cells, kind, values):
    assert column(cells) == (kind, values)


@pytest.mark.parametrize(
    "cell",
    [
        *("007", "-01.5", "+1", "12E3", "5.", "1_000", "0x10", "١٢", "nan", "$5", "(5)", "5%"),
        *("vmx-15", "NA", "9007199254740993", "12345678901234567890", "100000000000000000000"),
        *("0.12345678901234567891", "0." + "0" * 400 + "1", "9" * 5000),
    ],
    ids=lambda cell: cell[:24],
)
def test_one_cell_that_would_lose_keeps_the_column_as_text(cell):
    found = read(file_of(["1", "2", cell]))
    assert found.column("a") == ["1", "2", cell]
    assert found.remarks["a"].startswith("text, since line 4 has")


def test_that_cell_may_come_late():
    assert column([*range(3000), "007"])[0] == "String"


@given(st.from_regex(r"-?[0-9]{1,20}(\.[0-9]{1,20})?", fullmatch=True))
def test_a_number_has_every_digit_that_was_written(text):
    number = exact_number(text)
    assert plain_numbers([text], ()) in (None, [number])
    if number is not None:
        places = len(text.partition(".")[2])
        assert Decimal(text) in (Decimal(repr(number)), Decimal(f"{number:.{places}f}"))


@pytest.mark.parametrize(
    ("cells", "option", "options", "values"),
    [
        (["03/04/2025"], "--dates", {"dates": "dmy"}, ["2025-04-03"]),
        (["03/04/2025"], "--dates", {"dates": "mdy"}, ["2025-03-04"]),
        (["25-Mar-24"], "--dates", {"dates": "dmy"}, ["2024-03-25"]),
        (["1,234"], "--decimal", {"decimal": ","}, [1.234]),
        (["1,234"], "--decimal", {"decimal": "."}, [1234]),
        (["555 123 456"], "--type", {"types": {"a": "Number"}}, [555123456]),
        (["3.9", "3.10"], "--type", {"types": {"a": "Number"}}, [3.9, 3.1]),
    ],
)
def test_what_is_ambiguous_stays_text_and_names_the_option(cells, option, options, values):
    found = read(file_of(cells))
    assert found.column("a") == cells
    assert option in found.remarks["a"]
    assert column(cells, **options)[1] == values


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("a,b\n1.234,x\n", 1.234),
        ("a;b\n1.234;x\n", "1.234"),
        ("a;b\n1.234;0,5\n", 1234),
        ("a;b\n1.234;0.5\n", 1.234),
        ("a,b\n1.234,192.168.100.200\n2.500,10.100.100.100\n", 1.234),
    ],
)
def test_other_columns_can_settle_the_decimal_mark(content, value):
    assert read(content).column("a")[0] == value


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        (["1", "2"], "String", ["1", "2"]),
        (["$1,200.50", "(0.75)", "3-", "+1", "007"], "Number", [1200.5, -0.75, -3, 1, 7]),
        (["yes", "N", "1"], "Boolean", [True, False, True]),
        (
            ["20250131", "45000", "45000.5"],
            "Date",
            ["2025-01-31", "2023-03-15", "2023-03-15T12:00:00"],
        ),
        (["[1]", "x", ""], "Json", [[1], "x", None]),
        (["", ""], "Number", [None, None]),
    ],
)
def test_a_type_can_be_given(cells, kind, values):
    assert column(cells, types={"a": kind}) == (kind, values)


@pytest.mark.parametrize(
    ("cells", "options", "kind", "values"),
    [
        (["1", "NULL", ""], {"nulls": ["NULL"]}, "Number", [1, None, None]),
        (["1", "-999"], {"nulls": ["-999"]}, "Number", [1, None]),
        (["x", "NULL", ""], {"nulls": "NULL"}, "String?", ["x", None, ""]),
        (["x", "-", ""], {"nulls": ["-", ""]}, "String?", ["x", None, None]),
        (["x", "y"], {"nulls": ["NULL"]}, "String", ["x", "y"]),
        (["1", "NULL"], {"nulls": ["NULL"], "text": True}, "String?", ["1", None]),
    ],
)
def test_nulls(cells, options, kind, values):
    assert column(cells, **options) == (kind, values)


def test_a_key_gives_the_row_ids_as_written_and_stays_a_column():
    document = read("id\n1.50\n2\n", key="id").document
    assert document.value(".t.*.id", ids=True) == {"1.50": 1.5, "2": 2}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("id,a\n1,x\n2,x\n1,x\n", {"key": "id"}, ", line 4: id '1' is on line 2 too"),
        ("id,a\n1,x\n ,x\n3,x\n", {"key": "id"}, ", line 3: the key 'id' is empty"),
        ("id,a\nNULL,x\n", {"key": "id", "nulls": ["NULL"]}, ", line 2: the key 'id' is empty"),
        ("ID,a\n", {"key": "id"}, " has no column 'id'; did you mean 'ID'?"),
        ("a;b\n1,5;x\nmany;y\n", {"types": {"a": "Number"}}, ", line 3: 'many' in the column 'a'"),
        ("a\n03/04/2025\n", {"types": {"a": "Date"}}, ": the column 'a' is ambiguous"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(content, options, message):
    assert refusal(content, **options).startswith("t.csv" + message)
