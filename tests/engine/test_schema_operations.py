import pytest

from tests.engine.examples import BOOKS, check

LINES = """. Define List {line: String, n: Number}
. extend {"a": {"line": "k=v=w"}, "b": {"line": "bare"}, "c": {}}"""
SHELVES = """. Define {old: List {title: String, note: String}, new: List {title: String}}
.old extend {"a": {"title": "Emma", "note": "worn"}}; .new extend {"b": {"title": "Kim"}}"""


@pytest.mark.parametrize(
    ("script", "row"),
    [
        (".*.year Define String", {"title": "Emma", "year": ""}),
        (".*.year Define Number", {"title": "Emma", "year": None}),
        (".* Define {read: Boolean, tags: List String}", {"read": False, "tags": {}}),
        (".*.year Convert String", {"title": "Emma", "year": "1815"}),
        (".*.title Convert Number", {"title": None, "year": 1815}),
        ('.*.title Rename "name"', {"name": "Emma", "year": 1815}),
        ('.*.title Rename "title"', {"title": "Emma", "year": 1815}),
        (".* Append x", {"title": "Emma", "year": 1815, "x": {}}),
        (".* Insert x before year as Boolean", {"title": "Emma", "x": False, "year": 1815}),
        (".* Delete title", {"year": 1815}),
        (".* Delete title; .* Append title as String", {"year": 1815, "title": ""}),
        (".* Reorder title last", {"year": 1815, "title": "Emma"}),
        (".* Reorder year before title", {"year": 1815, "title": "Emma"}),
        (".*.year Move .*.title", {"title": 1815}),
        (".*.title ListOf", {"title": {"@1": "Emma"}, "year": 1815}),
        (".*.title ListOf; .*.title ListOf", {"title": {"@1": {"@1": "Emma"}}, "year": 1815}),
        (".*.title RecordOf main", {"title": {"main": "Emma"}, "year": 1815}),
        (".* IntoField year", 1815),
        (".* Append x; .*.year Copy .*.x", {"title": "Emma", "year": 1815, "x": 1815}),
    ],
)
def test_each_row_is_migrated(script, row):
    check(BOOKS, script, row, ".a")


def test_the_whole_document_can_be_wrapped_and_unwrapped():
    start = ". Define Number; . write 4"
    check(start, ". ListOf; . RecordOf all", {"all": {"@1": 4}})
    check(f"{start}; . ListOf; . RecordOf all", ". IntoField all; . IntoFirst", 4)


def test_into_first_takes_the_first_live_row_or_a_blank():
    start = '. Define List List Number; . extend {"x": {"a": 1, "b": 2, "c": 3}, "y": {}}'
    check(f"{start}; .x delete a", ".* IntoFirst", {"x": 2, "y": None})


def test_a_field_moves_into_and_out_of_a_nested_record():
    start = ". Define {a: Number, box: {b: Number, c: Number}}; .a write 1; .box.b write 2"
    check(start, ".a Move .box.c", {"box": {"b": 2, "c": 1}})
    check(start, ".box.b Move .a", {"a": 2, "box": {"c": None}})
    check(start, ".box.b RecordOf d; .box.b.d Move .box", {"a": 1, "box": 2})


def test_cut_splits_at_the_first_separator():
    parts = {"a": ("k", "v=w"), "b": ("bare", ""), "c": ("", "")}
    rows = {row: {"line": line, "rest": rest, "n": None} for row, (line, rest) in parts.items()}
    check(LINES, '.*.line Cut "=" into rest', rows)


def test_glue_reverses_cut():
    start = f'{LINES}; .*.line Cut "=" into rest'
    check(start, '.*.line Glue "=" with rest', {"a": "k=v=w", "b": "bare", "c": ""}, ".*.line")


def test_undoing_a_cut_keeps_a_trailing_separator():
    check(f'{LINES}; .b.line write "end="', '.*.line Cut "=" into rest', "end", ".b.line")


def test_match_copies_the_first_group():
    doc = check(LINES, '.*.line Match "=(.)(=)" into m', {"a": "v", "b": "", "c": ""}, ".*.m")
    assert list(doc.value(".a").items()) == [("line", "k=v=w"), ("m", "v"), ("n", None)]


def test_a_copy_is_independent_of_its_original():
    doc = check(SHELVES, ". Append spare; .new Copy .spare", {"b": {"title": "Kim"}}, ".spare")
    doc.run('.new.b.title write "Ada"')
    assert doc.value(".spare.b.title") == "Kim"


def test_union_goes_by_name_and_adds_missing_columns():
    rows = {"b": {"title": "Kim", "note": ""}, "a": {"title": "Emma", "note": "worn"}}
    check(SHELVES, ".old Union .new", {"new": rows})


def test_union_renames_a_row_whose_id_is_taken():
    titles = {"b": "Kim", "a": "", "old/a": "Emma"}
    check(f"{SHELVES}; .new append a", ".old Union .new", titles, ".new.*.title")
