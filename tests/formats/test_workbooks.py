"""A workbook goes out, is edited while the document moves on, and merges back."""

import pytest

import baseline
from baseline_formats.errors import FormatError
from tests.workbooks import Workbook

ORDERS = """
. Define {orders: List {item: String, count: Number, name: String, town: String}}
.orders extend {"a": {"item": "Anvil", "count": 1, "name": "Wile", "town": "Mesa"}}
.orders extend {"b": {"item": "Dynamite", "count": 2, "name": "Daffy", "town": "Lake"}}
.orders extend {"c": {"item": "Seed", "count": 3, "name": "Wile", "town": "Mesa"}}
"""
EVERYTHING = r"""
. Define {title: String, size: {w: Number}, tags: List String, people: List {name: String},
          t: List {s: String, o: String?, n: Number, b: Boolean, m: Boolean?, d: Date, j: Json,
                   r: {x: Number}, l: List {k: String}, who: Link .people, all: Links .people}}
.title write "=Plan"; .tags extend {"1": "a", "2": "", "3": "a"}
.people extend {"007": {"name": "Bond"}, "q": {"name": "Q"}}
.t extend {"a": {"s": " 007 ", "o": "", "n": 0.30000000000000004, "b": true, "d": "1850-01-01"}}
.t extend {"b": {"s": "a\r\nb\u0001", "n": 9007199254740991, "m": false, "j": "1"}}
.t extend {"c": {"s": "<r>&</r>", "d": "2025-01-31T10:00:00+02:00", "j": {"a": [null, 1.5]}}}
.t extend {"d": {"l": {"1": {"k": "v"}}, "r": {"x": 1}, "who": "007", "all": ["q", "007"]}}
.t.c.o write "_x0041_"; .t append blank
.t.* Append twice as Formula(return r.x * 2)
"""


def made(script):
    doc = baseline.Document()
    doc.run(script)
    return doc


@pytest.fixture
def doc():
    return made(ORDERS)


@pytest.fixture
def book(doc):
    return Workbook.of(doc, ".orders")


@pytest.mark.parametrize("path", [".", ".t", ".tags", ".size", ".t.d", ".t.d.l", ".title"])
def test_an_untouched_workbook_changes_nothing(path):
    doc = made(EVERYTHING)
    assert Workbook.of(doc, path).into(doc).differences == []


def test_every_kind_of_cell_can_be_edited():
    doc = made(EVERYTHING)
    book = Workbook.of(doc, ".t")
    cells = ["01", "x", 2.5, False, True, "2025-02-01", "[1]", 4, '[{"k": "w"}]', "q", '["007"]']
    for cell, value in zip(book.sheet[2], cells, strict=False):
        cell.value = value
    book.into(doc)
    expected = [*cells[:6], [1], {"x": 4}, [{"k": "w"}], "q", ["007"], 8]
    assert list(doc.value(".t.a").values()) == expected
    assert book.into(doc).change is None


@pytest.mark.parametrize(
    "refactoring",
    [
        '.orders.*.item Rename "what"',
        ".orders.*.item ListOf",
        ". Append customers; .orders.*.name Split .customers",
        '.orders Rename "sales"; .sales.* Delete town',
    ],
)
def test_just_their_edits_merge_across_a_refactoring(doc, book, refactoring):
    book.sheet["A2"], book.sheet["C3"] = "Rocket", "Donald"
    book.sheet.delete_rows(4)
    book.sheet.append(["Glue", 9, "Elmer", "Wood"])
    expected = doc.copy()
    expected.run('.orders.a.item write "Rocket"; .orders.b.name write "Donald"; .orders delete c')
    expected["orders"].append({"item": "Glue", "count": 9, "name": "Elmer", "town": "Wood"})
    for each in (doc, expected):
        each.run(f".orders.b.count write 20; {refactoring}")

    book.into(doc)
    table = "sales" if "sales" in refactoring else "orders"
    if "Split" in refactoring:
        [link] = set(doc.value(".orders.a")) - {"item", "count", "town"}
        doc, expected = (each.view(f".orders.*.{link} Join") for each in (doc, expected))
    assert doc.value(f".{table}") == expected.value(f".{table}")


@pytest.mark.parametrize(
    "refactoring", [".orders.*.item ListOf", ". Append customers; .orders.*.name Split .customers"]
)
def test_a_second_import_does_nothing_and_undoes_nothing(doc, book, refactoring):
    book.sheet["A2"], book.sheet["B3"] = "Rocket", 7
    book.sheet.append(["Glue", 9, "Elmer", "Wood"])
    doc.run(refactoring)
    book.into(doc)
    assert book.into(doc).change is None
    doc.run(".orders.b.count write 8")
    assert book.into(doc).change is None


def test_a_workbook_that_was_edited_further_brings_only_the_rest(doc, book):
    book.sheet.append(["Glue", 9, "Elmer", "Wood"])
    book.into(doc)
    book.sheet.append(["Tape", 4, "Bugs", "Hole"])
    book.sheet["B2"] = 5
    done = book.into(doc)
    assert doc.value(".orders.*.count") == [5, 2, 3, 9, 4]
    assert not done.conflicts
    assert "imported before" in done.notes[0]


@pytest.mark.parametrize(
    "refactoring",
    [
        ".orders noop",
        '.orders.*.count Rename "n"; .orders.*.item ListOf',
        ". Append customers; .orders.*.name Split .customers",
    ],
)
def test_a_row_that_was_added_and_edited_later_is_one_row(doc, book, refactoring):
    book.sheet.append(["Glue", 9, "Elmer", "Wood"])
    doc.run(refactoring)
    book.into(doc)
    for count, lost in [(10, [[9]]), (9, [[10]]), (None, [])]:
        book.sheet["B5"] = count
        assert [conflict.lost for conflict in book.into(doc).conflicts] == lost
        assert [list(row.values())[1] for row in doc.value(".orders")] == [1, 2, 3, count]
        assert book.into(doc).change is None


def test_a_row_that_was_added_through_a_view_is_one_row_too(doc):
    view = doc.view(".orders.* Delete town")
    book = Workbook.of(view)
    book.sheet.append(["Glue", 9, "Elmer"])
    book.into(view)
    view.run(f'.orders."{view["orders"].keys()[-1]}".name write "Fudd"')
    for count in (10, 9, None):
        book.sheet["B5"] = count
        book.into(view)
        assert view.value(".orders")[3:] == [{"item": "Glue", "count": count, "name": "Fudd"}]
        assert book.into(view).change is None


def test_an_added_row_is_known_after_its_columns_change(doc, book):
    book.sheet.append(["Glue", 9, "Elmer", "Wood"])
    book.into(doc)
    book.sheet["A1"], book.sheet["F1"], book.sheet["F5"] = "product", "paid", 4
    assert not book.into(doc).conflicts
    assert doc.value(".orders.*.paid") == [None, None, None, 4]


def test_an_element_that_was_added_to_a_cell_is_not_added_twice(doc):
    doc.run(".orders.*.item ListOf")
    book = Workbook.of(doc)
    book.sheet["A3"] = '["Dynamite", "Fuse"]'
    book.into(doc)
    book.sheet["A2"] = '["Anvil", "Fuse"]'
    book.into(doc)
    assert doc.value(".orders.*.item") == [["Anvil", "Fuse"], ["Dynamite", "Fuse"], ["Seed"]]


def test_two_colleagues_copies_of_one_workbook_both_merge(doc, book):
    other = Workbook(book.saved())
    book.sheet["B2"], other.sheet["B3"] = 5, 6
    book.sheet.append(["Glue", 9, "Elmer", "Wood"])
    other.sheet.append(["Tape", 9, "Elmer", "Wood"])
    for each in (book, other, book, other):
        assert not each.into(doc).conflicts
    assert doc.value(".orders.*.count") == [5, 6, 3, 9, 9]


def test_a_workbook_can_be_imported_again_after_an_undo(doc, book):
    book.sheet["B2"] = 5
    book.sheet.append(["Glue", 9, "Elmer", "Wood"])
    for _ in range(2):
        change = book.into(doc).change
        assert doc.value(".orders.*.count") == [5, 2, 3, 9]
        undo = doc.undo(change)
    doc.undo(undo)
    assert book.into(doc).change is None


def test_a_cell_that_both_wrote_is_a_conflict_once(doc, book):
    book.sheet["B2"] = 5
    doc.run(".orders.a.count write 6")
    assert len(book.into(doc).conflicts) == 1
    assert book.into(doc).change is None
    assert (doc.value(".orders.a.count"), len(doc.conflicts)) == (5, 1)


def test_a_row_deleted_there_and_edited_here_is_a_conflict_once(doc, book):
    book.sheet.delete_rows(2)
    doc.run(".orders.a.count write 6")
    assert [conflict.lost for conflict in book.into(doc).conflicts] == [[6]]
    assert book.into(doc).change is None


def test_a_copy_of_a_sheet_is_left_out(doc, book):
    book.book.copy_worksheet(book.sheet)
    book.sheet["A2"] = "Rocket"
    assert "left out the sheet 'orders Copy'" in book.into(doc).notes[0]
    assert doc.value(".orders.a.item") == "Rocket"


def test_a_list_in_a_cell_is_edited_in_place_and_must_stay_a_list(doc):
    doc.run(".orders.*.item ListOf")
    book = Workbook.of(doc)
    book.sheet["A3"] = "TNT"
    with pytest.raises(FormatError, match="'TNT' in the column 'item' is not a list"):
        book.into(doc)
    book.sheet["A3"] = '["TNT"]'
    book.into(doc)
    assert doc.value(".orders.b.item", ids=True) == {"@1": "TNT"}


def test_rows_that_look_like_notes_or_totals_are_still_rows():
    doc = made(". Define {t: List {a: String, b: Number, c: Number}}")
    doc["t"].extend([{"a": "x", "b": 1, "c": 2}] * 3 + [{}, {"a": "Total", "b": 3}, {"a": "Note:"}])
    assert Workbook.of(doc).into(doc).change is None


def test_sorted_rows_keep_their_ids(doc, book):
    book.sort(1, reverse=True)
    doc.run(".orders.a.count write 6")
    book.into(doc)
    assert list(doc.value(".orders.*.count", ids=True).items()) == [("c", 3), ("b", 2), ("a", 6)]


@pytest.mark.parametrize(
    ("order", "ids"), [([2, 0, 1], "cab"), ([1, 2], "bc"), ([None, 0, 1, 2], "+abc")]
)
def test_cells_that_moved_without_their_ids_are_still_their_rows(doc, book, order, ids):
    rows = [["Glue", 9, "Elmer", "Wood"] if n is None else book.rows()[n][:4] for n in order]
    for line, row in enumerate([*rows, [None] * 4], 2):
        for column, value in enumerate(row, 1):
            book.sheet.cell(line, column).value = value
    doc.run(".orders.b.count write 20")
    assert not book.into(doc).conflicts
    assert "".join(row if len(row) == 1 else "+" for row in doc.value(".orders", ids=True)) == ids
    assert doc.value(".orders.b") == {
        "item": "Dynamite",
        "count": 20,
        "name": "Daffy",
        "town": "Lake",
    }


def test_a_total_is_a_row_if_it_was_exported_as_one(doc, book):
    book.sheet.append(["Total", 6])
    assert book.into(doc).change is None
    doc["orders"].append({"item": "Total", "count": 6})
    assert Workbook.of(doc).into(doc).change is None


def test_a_row_is_cleared_though_its_computed_cell_is_left(doc):
    doc.run(".orders.* Append twice as Formula(return count * 2)")
    book = Workbook.of(doc)
    for cell in book.sheet[2][:4]:
        cell.value = None
    book.into(doc)
    assert doc["orders"].keys() == ["b", "c"]


@pytest.mark.parametrize(("kind", "value"), [("String?", ""), ("Json", ""), ("Number", 6.02e23)])
def test_a_row_with_one_odd_cell_comes_back_as_it_was(kind, value):
    doc = made(f". Define {{t: List {{a: {kind}}}}}")
    doc["t"].append({"a": value})
    assert Workbook.of(doc).into(doc).change is None


def test_a_field_may_be_named_like_the_hidden_column():
    doc = made(". Define {t: List {_row_id_1: String, _row_id_1_: String}}")
    doc["t"].append({"_row_id_1": "x", "_row_id_1_": "y"}, id="a")
    book = Workbook.of(doc, ".t")
    book.sheet["A2"] = "z"
    book.into(doc)
    assert doc.value(".t", ids=True) == {"a": {"_row_id_1": "z", "_row_id_1_": "y"}}


def test_a_key_does_not_override_the_ids(doc, book):
    book.sheet["A2"] = "Rocket"
    book.into(doc, key="item", update=True)
    assert doc.value(".orders.a.item") == "Rocket"


def test_a_sheet_that_was_hidden_still_merges(doc, book):
    book.book.create_sheet("mine").append(["scribbles"])
    book.sheet["B2"], book.sheet.sheet_state = 5, "hidden"
    assert list(map(str, book.into(doc).differences)) == ["orders.a.count 1 → 5"]


def test_a_sheet_without_its_stamp_keeps_its_ids(doc, book):
    del book.book["_baseline"]
    book.sheet["B2"] = 5
    assert list(map(str, book.into(doc, update=True).differences)) == ["orders.a.count 1 → 5"]


def test_a_sheet_without_its_header_is_refused(doc, book):
    book.sheet.delete_rows(1)
    with pytest.raises(FormatError, match="has lost its header"):
        book.into(doc)


def test_a_row_that_others_link_to_can_be_deleted():
    doc = made(EVERYTHING)
    book = Workbook.of(doc)
    book.book["people"].delete_rows(2)
    book.into(doc)
    assert (doc.value(".t.d.who"), doc.value(".t.d.all")) == (None, ["q"])


def test_a_nested_column_is_renamed_in_its_record():
    doc = made(EVERYTHING)
    book = Workbook.of(doc, ".t")
    book.sheet["H1"] = "r.y"
    book.into(doc)
    assert (doc.value(".t.d.r"), doc.value(".t.d.twice")) == ({"y": 1}, 2)


def test_a_list_of_single_values_takes_no_second_column():
    doc = made(EVERYTHING)
    book = Workbook.of(doc, ".tags")
    book.sheet["C1"] = "remark"
    with pytest.raises(FormatError, match="takes no other column"):
        book.into(doc)


def test_a_copied_row_is_new_and_a_cleared_one_is_deleted(doc, book):
    book.sheet.insert_rows(2)
    for cell, value in zip(book.sheet[2], ["Rope", *book.rows()[2][1:]], strict=True):
        cell.value = value
    for cell in book.sheet[5][:4]:
        cell.value = None
    book.into(doc)
    assert doc.value(".orders.*.item") == ["Rope", "Anvil", "Dynamite"]
    assert list(doc["orders"].keys())[1:] == ["a", "b"]


def test_columns_can_be_added_and_renamed(doc, book):
    book.sheet["A1"], book.sheet["F1"], book.sheet["F3"] = "product", "paid", 12.5
    doc.run('.orders.b.item write "TNT"')
    book.into(doc)
    assert doc.value(".orders.*.paid") == [None, 12.5, None]
    assert doc.value(".orders.b.product") == "TNT"
    assert book.into(doc).change is None


def test_rows_are_found_by_likeness_if_the_ids_were_deleted(doc, book):
    book.sheet.delete_cols(5)
    book.sheet["B3"] = 7
    assert list(map(str, book.into(doc).differences)) == ["orders.b.count 2 → 7"]


def test_a_cell_that_does_not_fit_is_refused(doc, book):
    book.sheet["B3"] = "two"
    with pytest.raises(FormatError, match=r"line 3.*'two'"):
        book.into(doc)


def test_a_past_version_merges_into_the_present(doc):
    first = doc.history[0]
    doc.run('.orders.*.count Rename "n"; .orders.a.n write 6')
    book = Workbook.of(doc.at(first))
    book.sheet["B3"] = 7
    book.into(doc)
    assert doc.value(".orders.*.n") == [6, 7, 3]


def test_a_view_takes_its_workbook_back(doc):
    view = doc.view(".orders keepWhere count < 3; .orders.* Delete town")
    book = Workbook.of(view)
    book.sheet["A2"] = "Rocket"
    book.sheet.append(["Glue", 0, "Elmer"])
    doc.run('.orders.*.item Rename "what"; .orders.b.what write "TNT"')
    book.into(view)
    assert sorted(doc.value(".orders.*.what")) == ["Glue", "Rocket", "Seed", "TNT"]
    assert doc.value(".orders.a.town") == "Mesa"
    assert book.into(view).change is None


def test_another_document_takes_it_as_new_or_when_told_to_overwrite(book):
    other = baseline.Document()
    book.into(other)
    assert list(other["orders"].keys()) == ["a", "b", "c"]
    other.run(".orders.a.count write 6")
    with pytest.raises(FormatError, match="a version that this document has not had"):
        book.into(other, update=True)
    book.into(other, update=True, overwrite=True)
    assert other.value(".orders.a.count") == 1


@pytest.mark.parametrize(
    ("stamp", "message"), [("|{|", "has been altered"), ('|{"format": 2}|', "has format 2")]
)
def test_a_stamp_that_cannot_be_read_is_refused(doc, book, stamp, message):
    book.book["_baseline"]["A1"] = stamp
    with pytest.raises(FormatError, match=message):
        book.into(doc)


def test_a_raw_workbook_has_only_the_data(doc):
    book = Workbook.of(doc, raw=True)
    assert (book.book.sheetnames, book.rows()[0]) == (["orders"], ["Anvil", 1, "Wile", "Mesa"])
