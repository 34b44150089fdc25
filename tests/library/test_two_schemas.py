"""Copies that keep different schemas and exchange only data, round after round."""

import pytest

from tests.library.samples import LOANS, NORMALISE, NOTES, SHELVES, SPLIT, TRIPS, branches

NEW_LOAN = '.loans extend {"d": {"reader": "Ida", "town": "Oslo"}}'
MOVED = '.readers.a.town write "Moss"'
CUT, MATCH = '.*.text Cut "/" into n', '.*.text Match "/([0-9]+)" into n'

FLAT_AND_NORMAL = {
    "a new address": ([("", MOVED)], "Moss Bern Moss"),
    "a new loan for a known reader": ([(NEW_LOAN, ""), ("", MOVED)], "Moss Bern Moss Moss"),
    "a new loan while the reader moves": ([(NEW_LOAN, MOVED)], "Moss Bern Moss Oslo"),
    "a new reader": (
        [
            ("", '.readers extend {"z": {"town": "Chur"}}; .loans extend {"d": {"by": "z"}}'),
            ('.loans.d.town write "Genf"', ""),
        ],
        "Oslo Bern Oslo Genf",
    ),
    "a changed link": (
        [("", ".loans.c.by link b"), ("", '.readers.b.town write "Genf"')],
        "Oslo Genf Genf",
    ),
    "a cleared link": (
        [("", ".loans.c.by link *"), ('.loans.c.town write "Chur"', "")],
        "Oslo Bern Chur",
    ),
    "a duplicate corrected later": (
        [("", MOVED), ('.loans.c.reader write "Ina"', "")],
        "Moss Bern Moss",
    ),
    "a duplicate corrected and put back": (
        [("", MOVED), ('.loans.c.reader write "Ina"', ""), ('.loans.c.reader write "Ida"', "")],
        "Moss Bern Moss",
    ),
    "a sort while the reader moves": ([(".loans sortBy days desc", MOVED)], "Moss Bern Moss"),
}


@pytest.mark.parametrize(("rounds", "towns"), FLAT_AND_NORMAL.values(), ids=FLAT_AND_NORMAL)
def test_the_flat_table_stays_the_join_of_the_normal_ones(exchange, rounds, towns):
    flat, normal = branches(LOANS, right=NORMALISE)
    for on_flat, on_normal in rounds:
        flat.run(on_flat)
        normal.run(on_normal)
        outcome = exchange(flat, normal)
        joined = normal.copy()
        joined.run(".loans.*.by Join")
        assert joined.value(ids=True) == flat.value(ids=True)
        assert (outcome.conflicts, outcome.skipped) == ([], [])
    assert flat.value(".loans.*.town") == towns.split()


def test_an_edit_to_a_row_merged_by_move_reaches_both_flat_rows(exchange):
    flat, normal = branches(LOANS, right=f"{SPLIT}; .readers.c move .readers.a; {MOVED}")
    exchange(flat, normal)
    assert flat.value(".loans.*.town") == ["Moss", "Bern", "Moss"]


def test_an_edit_to_a_joined_column_changes_the_shared_row(exchange):
    normal, joined = branches(f"{LOANS}; {NORMALISE}", right=".loans.*.by Join")
    joined.run('.loans.c.town write "Moss"')
    exchange(normal, joined)
    assert normal.value(".readers.*.town") == ["Moss", "Bern"]
    assert joined.value(".loans.*.town") == ["Moss", "Bern", "Moss"]


def test_a_new_joined_row_links_to_an_equal_row_or_a_new_one(exchange):
    normal, joined = branches(f"{LOANS}; {NORMALISE}", right=f".loans.*.by Join; {NEW_LOAN}")
    joined.run('.loans append e; .loans.e.reader write "Ida"; .loans.e.town write "Chur"')
    exchange(normal, joined)
    assert normal.value(".loans.*.by") == ["a", "b", "a", "a", "e"]
    assert normal.value(".readers.*.town") == ["Oslo", "Bern", "Chur"]


def test_deleting_the_wrapped_element_blanks_the_value_and_a_write_brings_it_back(exchange):
    single, listed = branches(NOTES, right=".*.tag ListOf; .a.tag delete @1")
    exchange(single, listed)
    assert (single.value(".a.tag"), listed.value(".a.tag")) == ("", [])
    single["a"]["tag"] = "again"
    exchange(single, listed)
    assert listed.value(".a.tag", ids=True) == {"@1": "again"}


def test_values_are_converted_each_way_and_keep_their_spelling(exchange):
    text, numbers = branches(NOTES, '.a.tag write "007"', ".*.tag Convert Number; .b.tag write 5")
    exchange(text, numbers)
    assert (text.value(".*.tag"), numbers.value(".*.tag")) == (["007", "5"], [7, 5])


@pytest.mark.parametrize(("derive", "source"), [(CUT, "tea"), (MATCH, "tea/9")])
def test_an_edit_to_a_part_is_spliced_into_the_text(exchange, derive, source):
    whole, parts = branches(NOTES, '.a.text write "tea/2"', f'{derive}; .a.n write "9"')
    assert not exchange(whole, parts).conflicts
    assert (whole.value(".a.text"), parts.value(".a.text")) == ("tea/9", source)


@pytest.mark.parametrize(
    ("derive", "edit"),
    [
        (CUT, '.a.text write "x/y"'),
        (MATCH, '.a.n write "none"'),
        (MATCH, '.b.n write "3"'),
        (".* Append old; .*.text Copy .*.old", '.a.old write "x"'),
    ],
)
def test_an_edit_with_no_way_back_is_skipped(exchange, derive, edit):
    whole, parts = branches(NOTES, right=f"{derive}; {edit}")
    assert [skipped.statement for skipped in exchange(whole, parts).skipped] == [edit]
    assert whole.value(".*.text") == ["milk/2", "rent"]


def test_bulk_rows_cross_without_the_column_that_the_other_side_lacks(exchange):
    narrow, wide = branches(NOTES, right=".* Append n as Number")
    wide.handle().extend([{"tag": "x", "n": 1}, {"tag": "y", "n": 2}])
    assert exchange(narrow, wide).skipped
    assert narrow.value(".*.tag") == ["shop", "bank", "x", "y"]


def test_edits_cross_extract_and_push_both_ways(exchange):
    flatten = ".trips.*.legs Extract .legs; .trips.*.name Push .trips.*.legs"
    nested, flat = branches(TRIPS, right=flatten)
    flat.run('.legs.q.name write "Up"; .legs.r.to write "Pisa"')
    exchange(nested, flat)
    assert (nested.value(".trips.x.name"), nested.value(".trips.y.legs.r.to")) == ("Up", "Pisa")
    nested["trips"]["y"]["legs"].append({"to": "Rome"})
    exchange(nested, flat)
    assert flat.value(".legs.*.name") == ["Up", "Up", "South", "South"]


def test_sending_a_deletion_back_through_push_leaves_the_sender_as_it_was(exchange):
    flat, pushed = branches(LOANS, right=f"{SPLIT}; .loans.*.book Push .loans.*.by")
    pushed.run(".loans delete b")
    before = pushed.value()
    exchange(flat, pushed)
    assert pushed.value() == before


def test_edits_go_back_through_union_to_the_table_that_the_row_came_from(exchange):
    two, one = branches(SHELVES, right=".old Union .new")
    one.run('.new.a.title write "Ada"; .new.b.title write "Zed"')
    exchange(two, one)
    assert two.value() == {"old": [{"title": "Ada"}], "new": [{"title": "Zed"}]}
