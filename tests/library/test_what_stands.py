"""A conflict shows today's value, and an undo with no effect is not logged."""

import pytest

import baseline
from baseline_engine.history import History
from tests.library.samples import LOANS, NORMALISE, SHELVES, TRIPS, branches, document, merged

TOWNS = '.loans.c.town write "Rome"', '.loans.c.town write "Bonn"'


@pytest.mark.parametrize(
    ("later", "path", "kept"),
    [
        ([], ".loans.c.town", "Rome"),
        (['.loans.c.town write "Pisa"'], ".loans.c.town", "Pisa"),
        ([".loans.*.town ListOf", '.loans.c.town.@1 write "Pisa"'], ".loans.c.town.@1", "Pisa"),
        (
            ['.loans.c.town write "Oslo"', NORMALISE, '.readers.a.town write "Pisa"'],
            ".readers.a.town",
            "Pisa",
        ),
        ([".loans delete c"], ".loans.c.town", None),
        ([".loans.* Delete town"], ".loans.c.town", None),
    ],
)
def test_kept_is_the_value_that_stands_now(later, path, kept):
    doc = merged(LOANS, *TOWNS)
    for script in later:
        assert doc.conflicts  # what was worked out earlier must not linger
        doc.run(script)
    [conflict] = doc.conflicts
    assert (conflict.path, conflict.kept, conflict.lost) == (path, kept, ["Bonn"])


def test_kept_follows_a_row_that_gets_another_id():
    start = f'{SHELVES}; .new extend {{"a": {{"title": "Other"}}}}'
    doc = merged(start, '.old.a.title write "Won"', '.old.a.title write "Lost"')
    doc.run(".old Union .new")
    [conflict] = doc.conflicts
    assert conflict.kept == doc.value(conflict.path) == "Won"
    doc.resolve(conflict, bring_back=True)
    assert doc.value(".new.*.title") == ["Kim", "Other", "Lost"]


def test_kept_follows_an_extract_even_inside_a_change_block():
    doc = merged(TRIPS, '.trips.y.legs.r.to write "Won"', '.trips.y.legs.r.to write "Lost"')
    doc.run(".trips.*.legs Extract .legs")
    assert doc.conflicts[0].kept == "Won"
    with doc.change():
        doc["legs"]["r"]["to"] = "Pisa"
        assert doc.conflicts[0].kept == "Pisa"


def test_kept_after_an_undo():
    a, b = branches(LOANS, *TOWNS)
    won = a.history[-1]
    baseline.sync(a, b)
    a.undo(won)
    assert a.conflicts[0].kept == "Oslo"
    a.undo(a.run(".loans.* Delete town"))
    assert a.conflicts[0].kept == "Oslo"


def test_a_removed_value_stands_again_once_its_row_is_back():
    doc = merged(LOANS, ".loans delete c", TOWNS[1])
    assert doc.conflicts[0].kept is None
    doc.run('.loans restore c; .loans.c.town write "Pisa"')
    assert doc.conflicts[0].kept == "Pisa"


def test_kept_is_todays_name():
    doc = merged(LOANS, '.loans.*.days Rename "term"', '.loans.*.days Rename "span"')
    doc.run('.loans.*.term Rename "length"')
    assert doc.conflicts[0].kept == "length"


def test_a_view_shows_what_stands_in_it():
    doc = document(LOANS)
    view = doc.view(".loans.* Delete days")
    copy = view.copy()
    copy.run(TOWNS[0])
    view.run(TOWNS[1])
    baseline.transfer(copy, view)
    doc.run('.loans.c.town write "Pisa"')
    assert [(each.kept, each.lost) for each in view.conflicts] == [("Pisa", ["Bonn"])]


@pytest.mark.parametrize("bring_back", [False, True])
@pytest.mark.parametrize("winner", ["write", "delete"])
@pytest.mark.parametrize("later", ["", ".*.n ListOf"])
def test_resolving_every_conflict_reads_each_change_a_few_times(
    winner, later, bring_back, monkeypatch
):
    count = 200
    start = ". Define List {n: Number}" + "".join(f"; . append r{n}" for n in range(count))
    won = (f".r{n}.n write 1" if winner == "write" else f". delete r{n}" for n in range(count))
    doc = merged(start, "; ".join(won), "; ".join(f".r{n}.n write 2" for n in range(count)))
    doc.run(later)
    read, changes = [], History.changes

    def counted(history, start, stop):
        read.append(stop - start)
        return changes(history, start, stop)

    monkeypatch.setattr(History, "changes", counted)
    conflicts = doc.conflicts
    for conflict in conflicts:
        doc.resolve(conflict, bring_back=bring_back)
    assert (len(conflicts), doc.conflicts) == (count, [])
    assert sum(read) < count
    assert not bring_back or doc.value(".*.n") == [[2] if later else 2] * count


@pytest.mark.parametrize(
    ("mistake", "later"),
    [
        (".loans.a.days write 8", ".loans.a.days write 9"),
        (".loans.a.days write 8", ".loans delete a"),
        (".loans.a.days write 7", ""),
        ('.loans.*.days Rename "term"', '.loans.*.term Rename "span"'),
        ("", ""),
    ],
)
def test_an_undo_with_no_effect_says_so_and_is_not_logged(mistake, later):
    doc = document(LOANS, mistake, later)
    history, heard = doc.history, []
    doc.subscribe(heard.append)
    undo = doc.undo(history[1])
    assert (undo.message, undo.operations) == (f"undoing {history[1].id} has no effect", [])
    assert (doc.history, heard) == (history, [])


def test_an_undo_that_was_not_logged_serves_wherever_a_change_does():
    doc = document(LOANS)
    change = doc.run(".loans.a.days write 8")
    doc.undo(change)
    again, copy = doc.undo(change), doc.copy()
    doc.run(".loans.a.days write 9")
    assert doc.effects(again) == doc.effects(again.id) == []
    assert doc.at(again).value(".loans.a.days") == 7
    assert not doc.undo(again).operations
    assert baseline.transfer(doc, copy, [again]).sent == []
    assert doc.value(".loans.a.days") == 9


def test_undoing_a_filter_that_hit_no_row_spares_the_other_sides_rows():
    a, b = branches(LOANS, ".loans keepWhere days < 30", ".loans.a.days write 40")
    idle = a.history[-1]
    assert a.undo(idle) in a.history
    assert a.undo(idle) not in a.history
    baseline.sync(a, b)
    assert a.value(".loans.*.days") == [40, 14, 21]


def test_undoing_a_resolution_opens_the_conflict_again():
    doc = merged(LOANS, *TOWNS)
    assert doc.undo(doc.resolve(doc.conflicts[0])) in doc.history
    assert len(doc.conflicts) == 1
