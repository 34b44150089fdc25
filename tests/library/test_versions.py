"""diff, locate, transfer and sync."""

from itertools import permutations

import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, NOTES, branches, document, lost, picture, synced


def test_a_diff_reads_in_the_names_of_its_first_document():
    a, b = branches(LOANS, '.loans.*.days Rename "term"', ".loans.a.days write 9")
    diff = baseline.diff(a, b)
    [left], [right] = diff.left, diff.right
    assert (str(left), left.kind, left.author) == (
        "renamed days to term in loans",
        "schema",
        "left",
    )
    assert (str(right), right.statement) == ("loans.a.term 7 → 9", ".loans.a.days write 9")
    assert right.change == b.history[-1].id


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("", ""),
        ('.a.tag write "x"; .a.tag write "shop"', ""),
        ('. append c; .c.tag write "x"; . delete c', ""),
        (".*.tag ListOf; .*.tag IntoFirst", ""),
        ('.*.tag ListOf; .a.tag.@1 write "x"', '.a.tag write "x"; .*.tag ListOf'),
    ],
)
def test_what_cancels_or_coincides_is_no_difference(left, right):
    diff = baseline.diff(*branches(NOTES, left, right))
    assert (diff.left, diff.right, bool(diff)) == ([], [], False)


@pytest.mark.parametrize(
    ("script", "path", "paths"),
    [
        (".loans.*.town ListOf", ".loans.a.town", [".loans.a.town.@1"]),
        (NORMALISE, ".loans.c.town", [".readers.a.town"]),
        (NORMALISE, ".loans.*.town", [".readers.*.town"]),
        (". Append old; .loans Copy .old", ".loans.b.days", [".loans.b.days", ".old.b.days"]),
        (".loans delete a", ".loans.a.town", []),
    ],
)
def test_locate_finds_the_counterparts(script, path, paths):
    assert baseline.diff(*branches(LOANS, right=script)).locate(path) == paths


def test_a_transfer_changes_only_its_target_where_it_wins():
    a, b = branches(NOTES, '.a.tag write "one"', '.a.tag write "two"; . delete b')
    before = picture(a), a.history
    outcome = baseline.transfer(a, b)
    assert (picture(a), a.history) == before
    assert (b.value(".*.tag"), lost(outcome), outcome.received) == (["one"], ["two"], [])
    assert "transferred from" in b.history[-1].message


@pytest.mark.parametrize("action", [baseline.transfer, baseline.sync])
def test_a_dry_run_tells_and_changes_nothing(action):
    a, b = branches(NOTES, '.a.tag write "one"', '.a.tag write "two"')
    before = a.history, b.history, picture(b)
    assert lost(action(a, b, dry_run=True)) == ["two"]
    assert (a.history, b.history, picture(b)) == before


def test_a_picked_change_brings_only_the_dependencies_that_it_needs():
    a, b = branches(NOTES, ". append c; . delete a")
    change, history = a.run('.c.tag write "x"'), b.history
    with pytest.raises(baseline.DependencyError, match="append c"):
        baseline.transfer(a, b, [change])
    assert b.history == history
    baseline.transfer(a, b, [change.id], dependencies=True)
    assert b.value(".*.tag") == ["shop", "bank", "x"]


@pytest.mark.parametrize("picked", [0, 1])
def test_picking_one_of_two_writes_leaves_no_conflict_for_later(picked, direction):
    a, b = branches(NOTES)
    changes = [a.run(f'.a.tag write "{number}"') for number in range(2)]
    baseline.transfer(a, b, [changes[picked]])
    assert b.value(".a.tag") == str(picked)
    assert (synced(*(a, b)[::direction]).value(".a.tag"), a.conflicts) == ("1", [])


def test_schema_and_data_can_cross_separately():
    a, b = branches(NOTES, '.* Append due as Date; .a.due write "2025-01-31"; . delete b')
    [skipped] = baseline.transfer(a, b, only="data").skipped
    assert skipped.statement == '.a.due write "2025-01-31"'
    assert (skipped.needs, skipped.author) == (".*.due Define Date", "left")
    baseline.transfer(a, b, only="schema")
    assert b.value(".*.due") == [None]
    baseline.transfer(a, b, only="data")
    assert picture(a) == picture(b)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_three_copies_agree_in_whatever_order_they_meet(order):
    start = document(LOANS)
    copies = [start.copy() for _ in order]
    copies[0].run(NORMALISE)
    copies[1].run(".loans.*.town ListOf")
    copies[2].run('.loans.b.town write "Genf"')
    a, b, c = (copies[index] for index in order)
    for pair in ((a, b), (b, c), (c, a)):
        synced(*pair)
    for doc in copies:
        assert (doc.value(".readers.*.town"), doc.conflicts) == ([["Oslo"], ["Genf"]], [])


def test_documents_that_were_built_alike_merge_like_copies(direction):
    a, b = document(LOANS), document(LOANS, ".loans.a.days write 9")
    assert (synced(*(a, b)[::direction]).value(".loans.a.days"), a.conflicts) == (9, [])
