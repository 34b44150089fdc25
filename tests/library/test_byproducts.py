"""A diff leaves out the steps that a merge added, and a transfer takes them along all the same."""

import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, NOTES, SPLIT, branches, document, picture

TO_READERS = ["added the field readers", "split reader, town from loans into readers"]
RENAMED = "renamed reader to by in loans"


def texts(differences):
    return [each.text for each in differences]


def test_what_a_data_sync_leaves_behind_a_split_goes_with_the_split():
    normal, flat = branches(LOANS, SPLIT)
    normal.run(".loans.b.by link a")
    flat.run('.loans.b.town write "Rome"')
    baseline.sync(flat, normal, only="data")
    diff = baseline.diff(normal, flat)
    assert (texts(diff.left), diff.right) == ([*TO_READERS, RENAMED], [])
    baseline.transfer(normal, flat, diff.left[:2])
    assert flat.value(".readers", ids=True) == normal.value(".readers", ids=True)


def test_it_is_no_difference_on_a_third_copy_either():
    normal, flat = branches(LOANS, SPLIT, '.loans extend {"n": {"reader": "Zoe"}}')
    third = flat.at(flat.history[0]).copy()
    baseline.sync(flat, normal, only="data")
    normal.run(".loans.n.by link a")
    baseline.sync(flat, normal, only="data")
    baseline.transfer(normal, third)
    assert texts(baseline.diff(third, flat).left) == [*TO_READERS, RENAMED]


def test_an_echo_is_put_down_to_nobody_on_a_third_copy():
    joined, normal = branches(f"{LOANS}; {SPLIT}", ".loans.*.by Join")
    third = normal.copy()
    joined.run('.loans.a.town write "Rome"')
    normal.run(".loans.b.by link a")
    baseline.sync(normal, joined, only="data")
    normal.run(".loans.b.by link c")
    baseline.transfer(joined, normal, only="data")
    baseline.transfer(joined, third)
    assert [each.kind for each in baseline.diff(third, normal).left if each.author] == ["schema"]


def test_an_edit_that_crossed_in_another_form_is_not_listed():
    listed, single = branches(NOTES, ".*.tag ListOf")
    listed.run(".a.tag delete @1")
    baseline.sync(listed, single, only="data")
    assert [each.kind for each in baseline.diff(listed, single).left] == ["schema"]


@pytest.mark.parametrize("by_change", [False, True])
def test_two_reshapings_that_fit_in_one_order_are_listed_and_transferred_as_made(by_change):
    copied, split = branches(LOANS, ".loans.* Append twin; .loans.*.town Copy .loans.*.twin")
    copied.run(". Append title as String")
    split.run(". Append readers; .loans.*.reader Split .readers")
    baseline.transfer(split, copied)
    diff = baseline.diff(copied, split)
    verbs = [each.statement.split()[1] for each in diff.left]
    assert verbs == ["Append", "Copy", "Insert", "Define"]
    chosen = [diff.left[0].change] if by_change else diff.left[:2]
    baseline.transfer(copied, split, chosen)
    assert split.value(ids=True) | {"title": ""} == copied.value(ids=True)


def test_the_suffix_that_parts_two_names_is_not_listed():
    a, b = branches(NOTES, '.*.text Rename "x"', '.*.tag Rename "x"')
    baseline.transfer(a, b)
    assert texts(baseline.diff(a, b).right) == ["renamed tag to x in *"]


def test_a_reshaping_that_only_changes_the_other_side_is_listed():
    sorted_, moved = branches(NOTES, ". sortBy text asc", ". reorder a last")
    assert [each.statement for each in baseline.diff(sorted_, moved).left] == [". sortBy text"]


def test_a_step_that_shows_nothing_goes_with_the_last_difference():
    twice, flat = branches(LOANS, f"{NORMALISE}; .readers Dedupe")
    twice.run('.readers extend {"n": {"reader": "Max", "town": "Bern"}}')
    baseline.transfer(twice, flat, baseline.diff(twice, flat).left)
    assert picture(flat) == picture(twice) and not baseline.diff(twice, flat)


def test_a_reshaping_that_takes_back_another_depends_on_it():
    there_and_back, flat = branches(LOANS, ". Append readers; .loans.*.reader Split .readers")
    there_and_back.run('.loans.*.reader Join; .loans.a.book write "Nana"')
    join = baseline.diff(there_and_back, flat).left[2]
    with pytest.raises(baseline.DependencyError, match=r"Join' depends on .* Split"):
        baseline.transfer(there_and_back, flat, join)
    baseline.transfer(there_and_back, flat, join, dependencies=True)
    assert texts(baseline.diff(there_and_back, flat).left) == ['loans.a.book "Emma" → "Nana"']


def test_a_linked_row_comes_with_its_values_where_its_table_was_joined():
    normal, joined = branches(f"{LOANS}; {SPLIT}", "", ".loans.*.by Join")
    normal.run('.readers extend {"z": {"reader": "Zoe"}}; .loans extend {"n": {"by": "z"}}')
    normal.run('.loans.a.book write "Nana"')
    added = baseline.diff(normal, joined).left[0]
    baseline.transfer(normal, joined, added, dependencies=True)
    assert joined.value(".loans.n.reader") == "Zoe" and joined.value(".loans.a.book") == "Emma"


def test_copies_that_differ_by_nobodys_doing_are_seen_to_differ():
    base = document(LOANS)
    a, b = base.copy(), base.copy()
    a.run(". Append p; . Append q")
    b.run(". Append q; . Append p")
    baseline.transfer(a, b)
    diff = baseline.diff(a, b)
    assert bool(diff) and picture(a) != picture(b)
    assert not any(each.author for each in diff.left + diff.right)


def test_an_echo_that_a_copy_still_lacks_is_listed_if_nothing_else_is():
    joined, flat = branches(LOANS, f"{NORMALISE}; .loans.*.by Join")
    joined.run('.loans.a.town write "Rome"')
    baseline.transfer(joined, flat, only="data")
    baseline.transfer(joined, flat)
    [echo] = baseline.diff(flat, joined).left
    assert (echo.text, echo.author) == ('loans.c.town "Oslo" → "Rome"', "")
    baseline.transfer(flat, joined, echo)
    assert picture(flat) == picture(joined) and not baseline.diff(flat, joined)
