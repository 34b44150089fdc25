import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, NOTES, SPLIT, TRIPS, branches, document


def test_a_table_reads_like_a_collection():
    loans = document(LOANS)["loans"]
    assert (len(loans), loans.keys(), "a" in loans, "z" in loans) == (3, list("abc"), True, False)
    assert [(row.id, row["days"]) for row in loans] == [("a", 7), ("b", 14), ("c", 21)]
    assert dict(loans["b"]) == loans["b"].value() == loans["b"]


def test_rows_are_added_with_generated_or_given_ids():
    doc = document(NOTES)
    last = doc.handle().append({"text": "tea"})
    doc.handle().insert(before="a", id="first")
    assert list(doc.value(ids=True)) == ["first", "a", "b", last.id]
    assert last == {"text": "tea", "tag": ""}


def test_extend_is_one_change_with_nested_rows():
    doc = document(TRIPS)
    rows = doc["trips"].extend({"legs": [{"to": town}]} for town in ("Lyon", "Graz"))
    assert [row["legs"].value() for row in rows] == [[{"to": "Lyon"}], [{"to": "Graz"}]]
    assert len(doc.history) == 2


def test_one_bad_row_adds_none():
    doc = document(LOANS)
    with pytest.raises(baseline.InvalidOperation, match="field 'days'"):
        doc["loans"].extend([{"days": 1}, {"days": "many"}])
    assert (len(doc["loans"]), len(doc.history)) == (3, 1)


def test_assigning_sets_the_given_fields_and_replaces_a_list():
    doc = document(TRIPS)
    doc["trips"]["x"] = {"legs": [{"to": "Lyon"}]}
    assert doc.value(".trips.x") == {"name": "North", "legs": [{"to": "Lyon"}]}


def test_rows_can_be_deleted_while_iterating():
    loans = document(LOANS)["loans"]
    for row in loans:
        del loans[row.id]
    assert not loans


def test_links_are_read_and_written_as_row_ids():
    doc = document(LOANS, NORMALISE, ".loans.* Append next as Links .readers")
    loan = doc["loans"]["a"]
    loan["by"], loan["next"] = "b", ["b", "a"]
    assert (loan["by"], loan["next"]) == ("b", ["b", "a"])
    with pytest.raises(baseline.InvalidOperation, match="no row 'c'"):
        loan["by"] = "c"


@pytest.mark.parametrize(
    ("script", "path"),
    [
        ('.loans.*.town Rename "city"; .loans Rename "all"', ".all.c.city"),
        (".loans.*.town ListOf", ".loans.c.town.@1"),
        (".loans ListOf", ".loans.@1.c.town"),
        (".loans IntoFirst; .loans ListOf", None),
        (".loans reorder c before a; .loans IntoFirst", ".loans.town"),
        (".loans.*.town RecordOf name", ".loans.c.town.name"),
        (".loans.* IntoField town", ".loans.c"),
        (".loans.* IntoField book", None),
        (".loans.*.town Move .loans.*.book", ".loans.c.book"),
        (".loans.*.town Convert String?", ".loans.c.town"),
        ('.loans.*.town Cut "s" into rest', ".loans.c.town"),
        (".loans.c move .loans.b", ".loans.b.town"),
        (".loans sortBy days desc", ".loans.c.town"),
        (SPLIT, ".readers.c.town"),
        (NORMALISE, ".readers.a.town"),
        (f"{SPLIT}; .loans.*.by Join", ".loans.c.town"),
        (f"{SPLIT}; .readers.*.town Pull .loans.*.by", ".loans.c.town"),
        (". Append all; .loans Extract .all", ".all.c.town"),
        (". Append all; .loans Copy .all", ".loans.c.town"),
        (". Append all as List {}; .loans Union .all", ".all.c.town"),
        (".loans.* Delete town; .loans.* Append town as String", None),
        (".loans delete c; .loans append c", None),
    ],
)
def test_a_handle_follows_its_cell(script, path):
    doc = document(LOANS)
    town = doc.handle(".loans.c.town")
    doc.run(script)
    if path is None:
        with pytest.raises(baseline.InvalidOperation, match="deleted"):
            town.set("Moss")
    else:
        town.set("Moss")
        assert (town.path, doc.value(path)) == (path, "Moss")


def test_a_handle_follows_a_schema_change_that_arrives_by_sync():
    a, b = branches(LOANS, right=SPLIT)
    town = a.handle(".loans.b.town")
    baseline.sync(a, b)
    assert town.path == ".readers.b.town"


@pytest.mark.parametrize("script", [". delete a", ".* Delete tag"])
def test_a_handle_comes_back_with_its_place(script):
    doc = document(NOTES)
    tag, deletion = doc.handle(".a.tag"), doc.run(script)
    assert not tag.exists
    doc.undo(deletion)
    assert tag.value() == "shop"


def test_a_handle_is_written_as_a_link_to_its_row_or_else_as_a_copy():
    doc = document(LOANS, NORMALISE)
    loans = doc["loans"]
    loans["a"]["by"] = doc["readers"]["b"]
    twin = loans.insert(loans["a"], before=loans["b"])
    assert loans.keys() == ["a", twin.id, "b", "c"]
    assert dict(twin.items()) == {"book": "Emma", "days": 7, "by": "b"}
    assert (twin.get("days"), twin.get("fine", 0)) == (7, 0)
