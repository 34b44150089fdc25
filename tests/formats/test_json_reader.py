import io
import json

import pytest

import baseline
from baseline_formats import json_reader
from tests.formats.reads import read, refusal

ROWS = [{"city": "Köln", "size": 1.25}, {"city": "Paris", "size": 2}]
TEXT = json.dumps(ROWS, ensure_ascii=False, indent=1)
LINES = "".join(json.dumps(row) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        *((TEXT.encode(codec), "t.json") for codec in ("utf-8-sig", "utf-16", "cp1252")),
        (TEXT, "t.txt"),
        (TEXT, "t.jsonl"),
        (LINES, "t.json"),
        (LINES.replace("\n", "\r\n\r\n"), "t.ndjson"),
    ],
)
def test_however_it_is_saved(content, name):
    assert read(content, name).rows == ROWS


def test_one_line_is_still_a_list():
    assert read('{"a": 1}', "t.jsonl").rows == [{"a": 1}]


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        ([{"a": {"b": [1, 2]}}, {"a": {"b": []}}], "List {a: {b: List Number}}"),
        ({"rows": [{"on": "2025-01-31"}], "ok": True}, "{rows: List {on: Date}, ok: Boolean}"),
        ([{"a": "x", "b": True}, {"a": None, "b": None}], "List {a: String?, b: Boolean?}"),
        ([{"a": 1}, {"a": "one"}, {"a": [1]}], "List {a: Json}"),
        ([{"a": "007", "b": "03/04/2025"}], "List {a: String, b: String}"),
        ([{"a": 2**53 + 1}], "List {a: Json}"),
        ([{"a": {f"key{n}": n}} for n in range(20)], "List {a: Json}"),
        (["\N{GRINNING FACE}", "\\ud83d"], "List String"),
        (5, "Number"),
    ],
)
def test_a_shape_is_found_and_exporting_gives_it_back(value, kind):
    document, exported = read(json.dumps(value), "t.json").document, io.BytesIO()
    baseline.export_file(document, exported, ".t", format="json")
    assert document.schema(".t") == kind
    assert json.loads(exported.getvalue()) == value


def test_what_is_missing_is_blank():
    found = read('[{"a": 1, "b": [1]}, {}]', "t.json")
    assert found.rows == [{"a": 1, "b": [1]}, {"a": None, "b": []}]


@pytest.mark.parametrize("number", ["9" * 30, "0." + "1" * 30, "1e400", "1e-400", "1e" + "9" * 30])
def test_a_number_that_would_lose_digits_is_text(number):
    found = read(f"[{number}]", "t.json")
    assert found.rows == [number]
    assert "kept as text" in found.notes


@pytest.mark.parametrize("chunk", [1, 7, 30])
def test_values_may_span_the_pieces_in_which_it_is_read(chunk, monkeypatch):
    monkeypatch.setattr(json_reader, "_CHUNK", chunk)
    values = [123456789.125, "a long text " * 5, None, {"a": [True, "\N{GRINNING FACE}"]}] * 5
    assert read(json.dumps(values), "t.json").rows == values
    assert refusal("[\n" + "1,\n" * 50 + "oops]", "t.json").startswith("t.json, line 52:")


@pytest.mark.parametrize(
    ("cells", "options", "kind", "values"),
    [
        ([1, "n/a"], {"nulls": ["n/a"]}, "Number", [1, None]),
        ([1, -999], {"nulls": ["-999"]}, "Number", [1, None]),
        (["2025-01-31"], {"text": True}, "String", ["2025-01-31"]),
        (["12"], {"types": {"a": "Number"}}, "Number", [12]),
        (["1.200,5"], {"types": {"a": "Number"}, "decimal": ","}, "Number", [1200.5]),
        (["03/04/2025"], {"types": {"a": "Date"}, "dates": "dmy"}, "Date", ["2025-04-03"]),
    ],
)
def test_options_apply_to_its_tables(cells, options, kind, values):
    found = read(json.dumps([{"a": cell} for cell in cells]), "t.json", **options)
    assert (found.types["a"], found.column("a")) == (kind, values)


def test_two_imports_with_a_key_do_not_differ_even_in_nested_lists():
    text = '{"rows": [{"id": 7, "parts": [{"n": 1}, {"n": 2}]}]}'
    one, other = (read(text, "t.json", key="id").document for _ in range(2))
    assert list(one.value(".t.rows", ids=True)) == ["7"]
    assert not baseline.diff(one, other)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", " is empty"),
        ("[1,\n2,\n]", ", line 3: expecting value"),
        ("[1,\n2", ", line 2: the list is never closed"),
        ('{"a": 1}\n{"a": 1, "a": 2}', ", line 2: an object has a key twice"),
        ("[\nInfinity]", ", line 2: infinity is not JSON"),
        ('[\n"\\ud83d"]', ", line 2: a text has half of a character"),
        ("[" * 50_000, ", line 1: it is nested too deep"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(content, message):
    assert refusal(content, "t.json").startswith("t.json" + message)
