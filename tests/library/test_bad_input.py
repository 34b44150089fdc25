import pytest

import baseline
from tests.library.samples import LOANS, document, picture


@pytest.mark.parametrize(
    ("statement", "column", "message", "hint"),
    [
        ('.loans.a.twon write "x"', 10, "no field 'twon'", "did you mean 'town'?"),
        (".zzz noop", 2, "no field 'zzz'", "the fields are loans"),
        (".loans.b.days write 1", 8, "it was deleted", None),
        (".loans.a.days wirte 1", 15, "no operation 'wirte'", "did you mean 'write'?"),
        (".loans.*.days listof", 15, "no operation", "did you mean 'ListOf'?"),
        ('.loans.a.days write "x"', 21, "is not a Number", "finite number"),
        (".loans.a.town write Oslo", 21, "expected a JSON value", "double quotes"),
        ('.loans.a.town write "Oslo', 21, "bad JSON", None),
        (".loans.a.days write NaN", 21, "not JSON", None),
        (".loans.a.days write 1 2", 23, "expected ';'", None),
        (".loans.*.days write 1", 1, "names a column", "row's ID"),
        (".loans.a.days ListOf", 1, "every row", "put * where a is"),
        (".loans.*.days Define Strng", 22, "no type", "did you mean 'String'?"),
        (".loans.*.days Define {x: Date, x: Date}", 32, "already a field 'x'", None),
        ('.loans.*.days Rename "town"', 22, "already a field 'town'", None),
        (".loans append a", 1, "already a row 'a'", None),
        (".loans insert z before nobody", 24, "no row 'nobody'", None),
        (".loans.a move .loans.a", 1, "onto itself", None),
        (".loans Copy .loans", 1, "not empty", "Append"),
        ('.loans.*.town Match "(" into x', 1, "bad regular expression", None),
        ('.loans.*.town Cut "" into x', 1, "separator is empty", None),
        ('.loans.*.days rename "x"', 15, "no operation", "did you mean 'Rename'?"),
        (".loans Append note", 1, "needs a record", "append for a row, or .loans.* Append"),
        (".loans.* delete town", 1, "needs a list", "Delete for a record's fields"),
        (".loans.* Append n; .loans.a.n write 1", 20, "single value", ".loans.*.n Define String"),
        (r'.loans.*.town Match "(\w)" into x', 23, "bad JSON", "backslash twice"),
        (".loans keepWhere days > 1 && true", 27, "no operator '&&'", "'and'"),
        (".loans keepWhere days <> 1", 23, "no operator '<>'", "'!='"),
        (".loans keepWhere blank(town) == True", 33, "no field 'True'", "write true"),
        ('.loans keepWhere "town" == "Oslo"', 18, "reads no field", "it.town is the field"),
        ('.loans deleteWhere days > 1 or lower("town") != "x"', 20, "reads no field", "it.town"),
        ('.loans keepWhere "days" > 1', 25, "cannot take", "it.days is the field"),
        ("loans noop", 1, "expected a path", "start with a dot"),
    ],
)
def test_an_error_says_where_and_why_and_changes_nothing(statement, column, message, hint):
    doc = document(LOANS)
    with pytest.raises(baseline.InvalidOperation) as caught:
        doc.run(f".loans delete b\r\n# a comment\n{statement}")
    error = caught.value
    assert (error.line, error.column, error.code) == (3, column, "invalid_operation")
    assert str(error).startswith(f"line 3, column {column}: ")
    assert message in error.message
    assert hint is None or hint in error.hint
    assert (picture(doc), len(doc.history)) == (picture(document(LOANS)), 1)


CALLS = {
    "path with spaces": lambda doc: doc.value(".loans.a.due date"),
    "path that is not text": lambda doc: doc.value(None),
    "script that is not text": lambda doc: doc.run(b". noop"),
    "row by position": lambda doc: doc["loans"][0],
    "handle to a column": lambda doc: doc.handle(".loans.*"),
    "unknown field in a row": lambda doc: doc["loans"].append({"twon": "x"}),
    "empty row ID": lambda doc: doc["loans"].append(id=""),
    "rows that are no collection": lambda doc: doc["loans"].extend(None),
    "unknown change": lambda doc: doc.undo("nothing"),
    "change by number": lambda doc: doc.at(0),
    "unknown conflict": lambda doc: doc.resolve("nothing"),
    "file name for a document": lambda doc: baseline.diff(doc, "other.baseline"),
    "unknown sort of change": lambda doc: baseline.sync(doc, doc.copy(), only="rows"),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_bad_argument_is_an_invalid_operation(call):
    doc = document(LOANS)
    with pytest.raises(baseline.InvalidOperation):
        call(doc)
    assert len(doc.history) == 1


def test_a_filter_may_compare_a_field_with_text_that_is_also_a_name():
    doc = document(LOANS, '.loans.a.town write "days"', '.loans keepWhere town == "days"')
    assert doc["loans"].keys() == ["a"]


def test_a_view_refuses_a_schema_change_without_naming_another_verb():
    view = document(LOANS).view(".loans.* Delete town")
    with pytest.raises(baseline.InvalidOperation, match=r"^that changes the schema"):
        view.run(". Append x")


def test_opening_a_url_points_to_connect():
    with pytest.raises(baseline.FileError, match="use connect"):
        baseline.open("http://127.0.0.1:8470/d/acme", create=True)


@pytest.mark.parametrize("merge", [baseline.transfer, baseline.sync])
def test_a_view_and_its_copies_do_not_replace_the_tables_of_their_source(merge):
    doc = document(LOANS)
    view = doc.view(".loans.* Delete town")
    draft = view.copy()
    for pair in ((view, doc), (doc, view), (draft, doc), (doc, draft)):
        with pytest.raises(baseline.InvalidOperation, match="its source"):
            merge(*pair)
    assert (picture(doc), len(doc.history)) == (picture(document(LOANS)), 1)
    draft.run(".loans.a.days write 99")
    merge(draft, view)
    assert doc.value(".loans.a.days") == 99


def test_branches_of_a_view_can_clash_over_the_schema():
    copied = document(LOANS).view(".loans.* Delete town").copy()
    filled = baseline.Document()
    baseline.transfer(copied, filled)
    copied.run(".loans.*.days Convert String")
    filled.run(".loans.*.days Convert Boolean")
    assert "schema" in [conflict.kind for conflict in baseline.sync(copied, filled).conflicts]
