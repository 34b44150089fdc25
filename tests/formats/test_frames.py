import sys
from datetime import date, datetime
from decimal import Decimal

import pytest

import baseline
from baseline_formats.errors import FormatError
from tests.formats.reads import read

pandas = pytest.importorskip("pandas")
polars = pytest.importorskip("polars")

LIBRARIES = [(pandas, baseline.to_pandas), (polars, baseline.to_polars)]
each_library = pytest.mark.parametrize(("library", "to_frame"), LIBRARIES, ids=["pandas", "polars"])


def imported(frame, **options):
    document = baseline.Document()
    baseline.import_frame(document, frame, "t", **options)
    return document


@each_library
@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        (["007", None, ""], "String?", ["007", None, ""]),
        (["2025-01-31"], "String", ["2025-01-31"]),
        ([1.0, 2.5, float("nan")], "Number", [1, 2.5, None]),
        ([True, None], "Boolean?", [True, None]),
        ([date(2025, 1, 31), None], "Date", ["2025-01-31", None]),
        ([datetime(2025, 1, 31, 9, 30)], "Date", ["2025-01-31T09:30:00"]),
        ([Decimal("1.10")], "Number", [1.1]),
        ([[1.0, 2.5], []], "List Number", [[1, 2.5], []]),
        ([{"b": 1.0}, {"b": 2.5}], "{b: Number}", [{"b": 1}, {"b": 2.5}]),
        ([2**53 + 1], "Json", [2**53 + 1]),
    ],
)
def test_a_column_goes_in_and_comes_back(library, to_frame, cells, kind, values):
    document = imported(library.DataFrame({"a": cells}))
    assert (document.schema(".t.*.a"), document.value(".t.*.a")) == (kind, values)
    assert imported(to_frame(document, ".t")).value() == document.value()


@each_library
def test_values_of_no_one_type_are_not_forced_into_one(library, to_frame):
    document = read('[{"a": 1, "b": [1, "x"]}, {"a": "x", "b": [true]}]', "t.json").document
    frame = to_frame(document, ".t")
    assert (list(frame["a"]), list(frame["b"])) == ([1, "x"], [[1, "x"], [True]])


@each_library
def test_row_ids_come_from_a_key_and_go_to_a_column(library, to_frame):
    document = imported(library.DataFrame({"a": [7, 9]}), key="a")
    assert list(to_frame(document, ".t", ids="id")["id"]) == ["7", "9"]
    with pytest.raises(FormatError, match="has a column 'a'"):
        to_frame(document, ".t", ids="a")


def test_short_floats_gain_no_digits():
    one = pandas.DataFrame({"a": [0.1, None]}, dtype="float32")
    other = polars.DataFrame({"a": [0.1, None]}, schema={"a": polars.Float32})
    assert imported(one).value(".t.*.a") == imported(other).value(".t.*.a") == [0.1, None]


@pytest.mark.parametrize(
    ("change", "row"),
    [
        (lambda frame: frame.iloc[1:], {"a": "y", "b": 2}),
        (lambda frame: frame.set_index("a"), {"a": "y", "b": 2}),
        (lambda frame: frame.set_index("a", drop=False), {"a": "y", "b": 2}),
        (lambda frame: frame.set_axis(["p", "q"]), {"index": "q", "a": "y", "b": 2}),
        (lambda frame: frame.set_axis(["a", "a"], axis=1), {"a": "y", "a_2": 2}),
        (lambda frame: frame.groupby("a").agg(["sum"]), {"a": "y", "b sum": 2}),
    ],
)
def test_the_labels_of_pandas_are_kept(change, row):
    frame = pandas.DataFrame({"a": ["x", "y"], "b": [1, 2]})
    assert imported(change(frame)).value(".t")[-1] == row


def test_what_is_no_frame_is_refused():
    with pytest.raises(FormatError, match="not a data frame"):
        imported([{"a": 1}])


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(FormatError, match="pip install polars"):
        baseline.to_polars(read("a\n1\n").document, ".t")


@each_library
def test_dates_with_time_zones_stay_dates_in_an_update(library, to_frame):
    document = read("id,at\na,2025-01-31T10:00:00+02:00\n").document
    frame = to_frame(document, ".t")
    assert baseline.import_frame(document, frame, "t", update=True).change is None
