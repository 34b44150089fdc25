import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, NOTES, branches, lost, merged, synced

CLASH = ('.a.tag write "one"', '.a.tag write "two"')


def test_a_conflict_has_its_place_and_both_values_and_authors():
    a, b = branches(NOTES, *CLASH)
    [conflict] = baseline.sync(a, b).conflicts
    assert (conflict.kind, conflict.path) == ("overwritten", ".a.tag")
    assert (conflict.kept, conflict.winner) == ("one", "left")
    assert (conflict.lost, conflict.loser) == (["two"], "right")
    assert a.conflicts == b.conflicts == b.copy().conflicts == [conflict]


def test_resolving_keeps_what_stands_travels_and_can_be_undone():
    a, b = branches(NOTES, *CLASH)
    synced(a, b)
    resolution = b.resolve(b.conflicts[0].id[:6])
    assert (synced(a, b).value(".a.tag"), a.conflicts) == ("one", [])
    a.undo(resolution)
    assert lost(synced(b, a)) == ["two"]


def test_a_conflict_follows_its_place_through_a_schema_change():
    doc = merged(NOTES, *CLASH)
    doc.run('.*.tag ListOf; .*.tag Rename "tags"')
    [conflict] = doc.conflicts
    assert conflict.path == ".a.tags.@1"
    doc.resolve(conflict, bring_back=True)
    assert doc.value(".a.tags") == ["two"]


@pytest.mark.parametrize(
    "winner",
    [
        CLASH[0],
        ". delete a",
        ".* Delete tag",
        ".*.tag Convert Number",
        ".*.tag Define Date",
        ".* IntoField text",
        ".b move .a",
        ".*.text deletePresent",
    ],
)
def test_a_value_is_brought_back_with_the_place_that_it_needs(winner, direction):
    a, b = branches(NOTES, winner, CLASH[1])
    synced(a, b)
    resolver = (a, b)[::direction][0]
    resolver.resolve(resolver.conflicts[0], bring_back=True)
    assert (synced(a, b).value(".a.tag"), a.conflicts) == ("two", [])


@pytest.mark.parametrize(
    ("winner", "loser", "field"),
    [
        ('.*.tag Rename "one"', '.*.tag Rename "two"', "two: String"),
        (".*.tag Convert Number", ".*.tag Convert Date", "tag: Date"),
        (".* Append due as Number", ".* Append due as Date", ": Date"),
    ],
)
def test_a_schema_change_that_gave_way_is_brought_back(winner, loser, field):
    doc = merged(NOTES, winner, loser)
    assert field not in doc.schema()
    doc.resolve(doc.conflicts[0], bring_back=True)
    assert field in doc.schema()


def test_a_link_to_a_row_that_the_other_side_deleted_is_a_conflict(merge):
    doc = merge(f"{LOANS}; {NORMALISE}", ".readers delete b", ".loans.a.by link b")
    assert (doc.value(".loans.a.by"), lost(doc)) == (None, ["b"])


def test_one_value_written_on_both_sides_is_no_conflict(merge):
    assert merge(NOTES, CLASH[0], CLASH[0]).conflicts == []


PLACES = ". Append towns as List {size: Number}; .towns append Oslo, Moss"


@pytest.mark.parametrize("later", [". noop", ".loans.*.town Join"])
def test_text_that_names_no_row_is_kept_when_its_column_becomes_a_link(later):
    a, b = branches(
        f"{LOANS}; {PLACES}",
        '.loans.a.town write "Atlantis"; .loans.b.town write "Moss"',
        f".loans.*.town Convert Link .towns; {later}",
    )
    assert lost(synced(a, b)) == ["Atlantis"]


def test_bringing_back_text_that_names_no_row_undoes_the_conversion():
    a, b = branches(
        f"{LOANS}; {PLACES}", '.loans.a.town write "Atlantis"', ".loans.*.town Convert Link .towns"
    )
    [conflict] = synced(a, b).conflicts
    assert "not the ID of a row" in conflict.message
    a.resolve(conflict, bring_back=True)
    assert a.value(".loans.a.town") == "Atlantis"


@pytest.mark.parametrize("adder", [0, 1])
def test_text_becomes_a_link_to_a_row_that_either_side_adds(adder):
    sides = branches(
        f"{LOANS}; {PLACES}", '.loans.a.town write "Bergen"', ".loans.*.town Convert Link .towns"
    )
    sides[adder].run(".towns append Bergen")
    assert (synced(*sides).value(".loans.a.town"), sides[0].conflicts) == ("Bergen", [])
