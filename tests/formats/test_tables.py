"""Tables into a state, and values out of one."""

import json

import pytest
from baseline_formats.table import Column, Table, add_table
from baseline_formats.writers import WRITERS

from baseline_engine.change import applied
from baseline_engine.errors import InvalidOperation
from baseline_engine.notation.paths import resolve
from baseline_engine.notation.script import run_script
from baseline_engine.state import State
from baseline_formats.csv_reader import read_csv
from baseline_formats.errors import FormatError
from baseline_formats.guessing import table_of

NESTED = """
. Define {t: List {on: Boolean, tags: List String, size: {w: Number}}, none: List {a: Json}}
.t extend {"x": {"on": true, "tags": {"1": "a", "2": ""}, "size": {"w": 2}}}
.t extend {"y": {"tags": {"1": "é"}}}
"""


def new_ids(count):
    return [f"r{number}" for number in range(count)]


def made(script):
    return run_script(State(), script)[1]


def imported(data, name="t"):
    return applied(State(), add_table(State(), name, table_of(read_csv("t.csv", data)), new_ids))


def written(format_name, state, path):
    return WRITERS[format_name](state, resolve(state, path))


def test_a_table_of_any_size_takes_four_operations():
    table = Table([Column("a", "Number", range(5000)), Column("b", "String", ["x"] * 5000)])
    operations = add_table(State(), "t", table, new_ids)
    assert len(operations) == 4
    assert json.loads(written("json", applied(State(), operations), ".t.r4999")) == {
        "a": 4999,
        "b": "x",
    }


def test_names_are_data_and_never_notation():
    state = imported(b'"a: String}; #","x""\ny",$1\n1,2,3\n', name="my; table")
    assert json.loads(written("json", state, ".")) == {
        "my; table": [{"a: String}; #": 1, 'x"\ny': 2, "$1": 3}]
    }


def test_a_header_alone_is_an_empty_table():
    assert written("csv", imported(b"a,b\n"), ".t") == b"a,b\r\n"


@pytest.mark.parametrize(
    ("script", "name", "message"),
    [
        (". Append t", "t", "already has a field 't'"),
        (". Define List String", "t", "the document is a list"),
        ("", "", "a table needs a name"),
    ],
)
def test_a_table_needs_a_free_place(script, name, message):
    with pytest.raises(InvalidOperation, match=message):
        add_table(made(script), name, Table([Column("a", "String", [])]), new_ids)


def test_a_csv_file_comes_back_as_it_went_in():
    data = 'a,b,c\r\n"x,""y""\nz",0.0000001,007\r\nKöln,,\r\n,-12,1\r\n'.encode()
    assert written("csv", imported(data), ".t") == data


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
    assert written("csv", made(NESTED), path).decode().splitlines() == lines


def test_csv_of_what_is_no_table_names_the_tables():
    with pytest.raises(FormatError) as caught:
        written("csv", made(NESTED), ".t.x")
    assert str(caught.value) == (
        "CSV holds a table, and this is a record; give the path of one: .t, .none"
    )
