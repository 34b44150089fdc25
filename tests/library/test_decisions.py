"""How particular pairs of changes merge, whichever side wins."""

import pytest

from tests.library.samples import (
    LOANS,
    NORMALISE,
    NOTES,
    SHELVES,
    SPLIT,
    TRIPS,
    lost,
    merged,
)


@pytest.mark.parametrize("deletion", [". delete a", ".* Delete tag"])
def test_a_deletion_stands_and_the_edit_inside_it_is_kept(merge, deletion):
    doc = merge(NOTES, deletion, '.a.tag write "edited"')
    assert "edited" not in str(doc.value())
    assert lost(doc) == ["edited"]


def test_an_edit_that_survives_in_a_copy_is_no_conflict(merge):
    doc = merge(NOTES, ".* Append old; .*.tag Copy .*.old; .* Delete tag", '.a.tag write "x"')
    assert (doc.value(".a.old"), doc.conflicts) == ("x", [])


def test_the_winners_run_of_inserts_goes_after_the_others():
    winner, loser = (f". insert {side}1 before b; . insert {side}2 before b" for side in "wl")
    assert list(merged(NOTES, winner, loser).value(ids=True)) == ["a", "l1", "l2", "w1", "w2", "b"]


def test_a_tombstone_keeps_neighbours_apart(merge):
    doc = merge(NOTES, ". insert x before b", ". delete b; . append y")
    assert list(doc.value(ids=True)) == ["a", "x", "y"]


def test_a_column_added_during_a_split_stays_in_the_original_table(merge):
    doc = merge(LOANS, SPLIT, ".loans.* Append late as Boolean; .loans.a.late write true")
    assert doc.value(".loans.a") == {"book": "Emma", "days": 7, "by": "a", "late": True}


def test_one_row_id_appended_twice_is_one_row(merge):
    doc = merge(NOTES, '. append c; .c.text write "x"', '. append c; .c.tag write "y"')
    assert (doc.value()[2:], doc.conflicts) == ([{"text": "x", "tag": "y"}], [])


@pytest.mark.parametrize("other", [".* Append n as Number", ".* Append n; .*.n Define Number"])
def test_one_name_appended_twice_is_one_field(merge, other):
    doc = merge(NOTES, ".* Append n; .*.n Define Number; .a.n write 1", f"{other}; .b.n write 2")
    assert (doc.value(".*.n"), doc.conflicts) == ([1, 2], [])


def test_one_name_appended_with_two_types_clashes():
    winner, loser = (f".* Append n; .*.n Define {kind}" for kind in ("Number", "String"))
    doc = merged(NOTES, winner, f'{loser}; .a.n write "x"')
    assert (doc.schema(".*.n"), lost(doc)) == ("Number", ["x"])


def test_of_two_fields_with_one_name_the_losers_gets_a_suffix(direction):
    (winner, first), (loser, second) = [("text", "rent"), ("tag", "bank")][::direction]
    doc = merged(NOTES, f'.*.{winner} Rename "x"', f'.*.{loser} Rename "x"')
    assert doc.value(".b") == {"x": first, "x_2": second}
    assert [conflict.kind for conflict in doc.conflicts] == ["name"]


def test_extract_keeps_apart_new_rows_with_one_id(merge):
    doc = merge(TRIPS, ".trips.*.legs Extract .legs", '.trips.y.legs extend {"p": {"to": "Pisa"}}')
    assert (doc.value(".legs.*.to"), doc.conflicts) == (["Oslo", "Bodø", "Bari", "Pisa"], [])


def test_an_id_that_both_sides_add_across_a_union_is_one_row_and_loses_nothing(merge):
    union = '.old Union .new; .new extend {"n": {"title": "Ada"}}'
    doc = merge(SHELVES, union, '.old extend {"n": {"title": "Zed"}}')
    [conflict] = doc.conflicts
    assert {doc.value(".new.n.title"), *conflict.lost} == {"Ada", "Zed"}


def test_union_takes_along_a_column_that_was_added_meanwhile(merge):
    doc = merge(SHELVES, ".old Union .new", ".old.* Append n as Number; .old.a.n write 1")
    assert (doc.value(".new.a"), doc.conflicts) == ({"title": "Emma", "n": 1}, [])


def test_a_value_that_cannot_be_converted_is_kept(merge):
    doc = merge(NOTES, ".*.tag Convert Number", '.a.tag write "12"; .b.tag write "many"')
    assert (doc.value(".*.tag"), lost(doc)) == ([12, None], ["many"])


def test_an_edit_follows_the_source_of_a_move_and_the_targets_is_kept(merge):
    doc = merge(NOTES, ".a move .b", '.a.tag write "source"; .b.text write "target"')
    assert (doc.value(), lost(doc)) == ([{"text": "milk/2", "tag": "source"}], ["target"])


def test_an_edited_row_enters_a_filter_again(merge):
    doc = merge(f"{NOTES}; . append c", ".*.tag deleteAbsent", '.c.tag write "x"')
    assert (doc.value(".*.tag"), doc.conflicts) == (["shop", "bank", "x"], [])


def test_a_corrected_duplicate_comes_apart(merge):
    doc = merge(LOANS, NORMALISE, '.loans.c.town write "Moss"')
    assert (doc.value(".readers.*.town"), doc.conflicts) == (["Oslo", "Bern", "Moss"], [])
    assert doc.value(".loans.*.by") == ["a", "b", "c"]


@pytest.mark.parametrize("flat", [".loans delete a", ".loans sortBy days desc"])
def test_a_deduped_row_keeps_its_edits_and_links_when_its_first_member_changes(merge, flat):
    normal = f'{NORMALISE}; .readers.a.town write "Moss"; .loans append d; .loans.d.by link a'
    doc = merge(LOANS, flat, normal)
    assert doc.conflicts == []
    doc.run(".loans.*.by Join")
    assert doc.value(".loans.c.town") == doc.value(".loans.d.town") == "Moss"


def test_a_write_after_a_union_passes_a_copy_of_its_source(merge):
    union = '. Append all as List {book: String}; .loans Union .all; .all.b.town write "Genf"'
    doc = merge(LOANS, ". Append old; .loans Copy .old", union)
    assert (doc.value(".all.b.town"), doc.conflicts) == ("Genf", [])


def test_a_write_in_a_wrapped_table_reaches_its_extracted_row(merge):
    wrap = '.trips ListOf; .trips.@1.y.legs.p.to write "Pisa"'
    doc = merge(f"{TRIPS}; .trips.y.legs append p", wrap, ".trips.*.legs Extract .legs")
    assert (doc.value(".legs.*.to"), doc.conflicts) == (["Oslo", "Bodø", "Bari", "Pisa"], [])
