"""Past states, what a change did, and selective undo."""

import copy
from itertools import pairwise

import pytest

import baseline
from tests.library.samples import (
    LOANS,
    NORMALISE,
    NOTES,
    SHELVES,
    SPLIT,
    TRIPS,
    branches,
    document,
    picture,
    synced,
)


def test_a_past_state_is_read_only_and_can_be_branched_from():
    doc = document(NOTES, ".*.tag ListOf")
    past = doc.at(doc.history[0])
    assert (picture(past), past.history) == (picture(document(NOTES)), doc.history[:1])
    with pytest.raises(baseline.InvalidOperation, match="read-only"):
        past["a"]["tag"] = "x"
    branch = past.copy()
    branch["a"]["tag"] = "x"
    assert synced(doc, branch).value(".a.tag") == ["x"]


def test_effects_count_what_a_change_dropped():
    doc = document(LOANS)
    change = doc.run(".loans delete a; .loans.*.book Convert Number; .loans.*.days ListOf")
    effects = [(effect.kind, effect.drops) for effect in doc.effects(change)]
    assert effects == [("data", 4), ("schema", 2), ("schema", 0)]


@pytest.mark.parametrize(
    ("start", "mistake", "later", "path", "expected"),
    [
        (NOTES, '.a.tag write "x"', ".*.tag RecordOf t", ".a.tag.t", "shop"),
        (NOTES, '.a.tag write "x"', '.a.tag write "y"', ".a.tag", "y"),
        (NOTES, '.a.tag write "x"', ". delete a", ".*.tag", ["bank"]),
        (NOTES, ". append c", '.c.tag write "x"', ".*.tag", ["shop", "bank"]),
        (NOTES, ". delete a", ".*.tag ListOf", ".*.tag", [["shop"], ["bank"]]),
        (NOTES, ".* Delete tag", ". append c", ".*.tag", ["shop", "bank", ""]),
        (NOTES, ".* Delete tag", ".* Append tag", ".*.tag_2", ["shop", "bank"]),
        (NOTES, ". sortBy tag", ". append c", ".*.tag", ["shop", "bank", ""]),
        (NOTES, ".*.tag ListOf", '.a.tag.@1 write "x"', ".a.tag", "x"),
        (NOTES, ".*.tag Convert Number", ".a.tag write 4", ".*.tag", ["4", "bank"]),
        (NOTES, '.*.text Cut "/" into n', '.a.n write "3"', ".a.text", "milk/3"),
        (LOANS, '.loans.c.town write "Moss"', NORMALISE, ".loans.*.by", ["a", "b", "a"]),
        (LOANS, SPLIT, '.readers.b.town write "Genf"', ".loans.b.town", "Genf"),
        (LOANS, NORMALISE, '.readers.a.town write "Moss"', ".loans.c.town", "Moss"),
        (SHELVES, ".old Union .new", '.new.a.title write "Ada"', ".old.a.title", "Ada"),
        (
            TRIPS,
            ".trips.*.legs Extract .legs",
            '.legs.r.to write "Pisa"',
            ".trips.y.legs.r.to",
            "Pisa",
        ),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_undo_keeps_later_work_and_can_be_undone(start, mistake, later, path, expected):
    doc = document(start, mistake, later)
    before, history = picture(doc), doc.history
    undo = doc.undo(history[1])
    assert doc.value(path) == expected
    assert doc.history == ([*history, undo] if picture(doc) != before else history)
    doc.undo(undo)
    assert picture(doc) == before


def test_undoing_everything_backwards_visits_every_past_state():
    doc = document(LOANS, SPLIT, ".readers Dedupe", ".loans delete a", ".loans.*.by Join")
    history = doc.history
    for earlier, change in reversed(list(pairwise(history))):
        doc.undo(change)
        assert picture(doc) == picture(doc.at(earlier))
    doc.undo(history[0])
    assert doc.value() == {}


def test_undoing_one_change_twice_is_undoing_it_once():
    doc = document(NOTES)
    change = doc.run(".*.tag ListOf; . delete a")
    doc.undo(change)
    doc.undo(change)
    assert picture(doc) == picture(document(NOTES))


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_the_cell_where_a_deleted_row_and_column_cross_returns(order):
    doc = document(NOTES, ". delete a", ".* Delete tag")
    for index in order:
        doc.undo(doc.history[index])
    assert picture(doc) == picture(document(NOTES))


def test_a_change_from_another_copy_can_be_undone_and_the_undo_travels(direction):
    a, b = branches(NOTES, right=".*.tag ListOf")
    change = a.run('.a.tag write "x"')
    synced(a, b)
    b.undo(change)
    assert synced(*(a, b)[::direction]).value(".a.tag") == ["shop"]


def test_an_edit_passes_through_a_deletion_that_was_undone(direction):
    a, b = branches(NOTES, right='.a.tag write "x"')
    a.undo(a.run(".* Delete tag; . delete a"))
    assert (synced(*(a, b)[::direction]).value(".a.tag"), a.conflicts) == ("x", [])


def test_a_filter_counts_every_value_of_the_rows_that_it_drops():
    doc = baseline.Document()
    doc.run(". Define {t: List {a: String, n: Number, l: List String}}")
    doc["t"].extend([{"a": "x", "n": 1, "l": ["p", "q"]}, {"a": "y", "n": 2}])
    [effect] = doc.effects(doc.run(".t keepWhere n > 1"))
    assert effect.drops == 4


@pytest.mark.parametrize("edit", [".o append c", ".o delete a", ".o reorder a last"])
@pytest.mark.parametrize(
    "scripts",
    [
        (". Append t; .o.*.name Split .t taking name", ".o.*.name Join"),
        (". Append t; .o.*.parts Extract .t", ".o.*.parts Join"),
    ],
)
def test_undoing_a_join_and_then_what_it_reversed_ends_where_both_began(scripts, edit):
    start = """. Define {o: List {name: String, parts: List String}}
    .o extend {"a": {"name": "A", "parts": {"x": "X"}}, "b": {"name": "B", "parts": {"y": "Y"}}}"""
    doc = document(start)
    changes = [doc.run(script) for script in scripts]
    doc.run(edit)
    for change in reversed(changes):
        doc.undo(change)
    assert (picture(doc), doc.conflicts) == (picture(document(start, edit)), [])


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_the_copy_module_makes_a_branch(duplicate):
    doc = document(NOTES)
    branch = duplicate(doc)
    branch.run(". delete a")
    assert (picture(doc), len(doc.history)) == (picture(document(NOTES)), 1)
    assert "a" not in synced(doc, branch)


def test_undoing_a_normalisation_step_by_step_keeps_a_row_that_arrived_since():
    flat = document('. Define {o: List {name: String, tag: String}}; .o extend {"a": {}}')
    doc = flat.copy()
    scripts = ". Append t; .o.*.name Split .t", ".t.*.tag ListOf", ".o.*.name Join"
    changes = [doc.run(script) for script in scripts]
    flat.run('.o extend {"c": {"name": "C", "tag": "new"}}')
    baseline.transfer(flat, doc)
    for change in reversed(changes):
        doc.undo(change)
    assert (picture(doc), doc.conflicts) == (picture(flat), [])
