import json
from datetime import date, datetime

import pytest

import baseline
from tests.engine.examples import check, document


def cell(kind):
    return document(f". Define {{cell: {kind}}}")


@pytest.mark.parametrize(
    ("kind", "initial"),
    [
        ("String", ""),
        ("Boolean", False),
        ("List Number", []),
        ("{a: String}", {"a": ""}),
        *((kind, None) for kind in ("String?", "Boolean?", "Number", "Date", "Json")),
    ],
)
def test_initial_values(kind, initial):
    assert repr(cell(kind).value(".cell")) == repr(initial)


@pytest.mark.parametrize(
    ("kind", "given", "stored"),
    [
        ("String", "naïve\0\n🦉", "naïve\0\n🦉"),
        ("String?", "", ""),
        ("Boolean?", False, False),
        ("Number", 7.0, 7),
        ("Number", -0.0, 0),
        ("Number", 2**53, 2**53),
        ("Number", 1e300, 1e300),
        ("Date", "2024-02-29", "2024-02-29"),
        ("Date", "2024-02-29T10:30:00+01:00", "2024-02-29T10:30:00+01:00"),
        ("Date", date(2024, 2, 29), "2024-02-29"),
        ("Date", datetime(2024, 2, 29, 10, 30), "2024-02-29T10:30:00"),
        ("Json", {"b": [1, True, None], "a": 1.5}, {"b": [1, True, None], "a": 1.5}),
    ],
)
def test_what_a_cell_holds(kind, given, stored):
    doc = cell(kind)
    doc["cell"] = given
    assert repr(doc["cell"]) == repr(stored)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("String", [None, 1, b"x", "\ud800"]),
        ("Boolean", [None, 1, "true"]),
        ("Number", [True, "1", float("nan"), float("inf"), 2**53 + 1]),
        ("Date", ["", "2023-02-29", "29/2/24", "2024-02-29T25:00", 20240229]),
        ("Json", [{1: 2}, {3}, [float("nan")], 2**64, json.loads("[" * 101 + "]" * 101)]),
    ],
)
def test_what_a_cell_refuses(kind, values):
    doc = cell(kind)
    for value in values:
        with pytest.raises(baseline.InvalidOperation, match=f"is not a {kind}"):
            doc["cell"] = value
    assert doc.value() == cell(kind).value()


def test_a_json_cell_shares_nothing_with_the_caller():
    doc, given = cell("Json"), [[1]]
    doc["cell"] = given
    for outside in (given, doc["cell"], doc.value(".cell"), doc.value()["cell"]):
        outside[0].append(2)
    assert doc["cell"] == [[1]]


@pytest.mark.parametrize(
    ("source", "value", "target", "expected"),
    [
        ("String", " 007 ", "Number", 7),
        ("String", "-1.5e2", "Number", -150),
        ("String", "1,000", "Number", None),
        ("String", "nan", "Number", None),
        ("String", "9007199254740993", "Number", None),
        ("String", "Yes", "Boolean", True),
        ("String", "maybe", "Boolean", False),
        ("String", "maybe", "Boolean?", None),
        ("String", "2024-02-29", "Date", "2024-02-29"),
        ("String", "soon", "Date", None),
        ("String", "[1]", "Json", "[1]"),
        ("String", "", "String?", ""),
        ("String?", None, "String", ""),
        ("Number", 2.5, "String", "2.5"),
        ("Number", None, "String", ""),
        ("Number", 1, "Boolean", True),
        ("Number", 2, "Boolean?", None),
        ("Boolean", True, "Number", 1),
        ("Boolean", False, "String", "false"),
        ("Date", "2024-02-29", "Number", None),
        ("Json", {"a": [1]}, "String", '{"a":[1]}'),
        ("Json", "12", "Number", 12),
        ("Json", [1], "Number", None),
    ],
)
def test_conversions(source, value, target, expected):
    check(f". Define {source}; . write {json.dumps(value)}", f". Convert {target}", expected)
