"""A file's table into a document, as one change."""

import io

import pytest

import baseline
from baseline_formats.errors import FormatError


def imported(data, doc=None, **options):
    doc = baseline.Document() if doc is None else doc
    baseline.import_file(doc, io.BytesIO(data), name="t.csv", **options)
    return doc


def test_a_table_of_any_size_is_one_change_of_four_operations():
    doc = imported(b"a,b\n" + b"".join(b"%d,x\n" % n for n in range(5000)), key="a")
    [change] = doc.history
    assert len(change.operations) == 4
    assert doc.value(".t.4999") == {"a": 4999, "b": "x"}
    doc.undo(change)
    assert doc.value() == {}


def test_two_imports_with_a_key_do_not_differ():
    data = b"id,n\na,1\nb,2\n"
    assert not baseline.diff(imported(data, key="id"), imported(data, key="id"))


def test_names_are_data_and_never_notation():
    doc = imported(b'"a: String}; #","x""y",$1\n1,2,3\n', table="my; table", header=1)
    assert doc.value() == {"my; table": [{"a: String}; #": 1, 'x"y': 2, "$1": 3}]}


@pytest.mark.parametrize(
    ("script", "name", "message"),
    [
        (". Append t", "t", "already has a field 't'"),
        (". Define List String", "t", "the document is a list"),
        (". Append u", "", "a table needs a name"),
    ],
)
def test_a_table_needs_a_free_place(script, name, message):
    doc = baseline.Document()
    doc.run(script)
    with pytest.raises(baseline.InvalidOperation, match=message):
        imported(b"a,b\n1,2\n", doc, table=name)


def test_a_dry_run_changes_nothing():
    doc = baseline.Document()
    done = baseline.import_file(doc, io.BytesIO(b"a,b\n1,2\n"), name="t.csv", dry_run=True)
    assert [(table.name, table.rows) for table in done.tables] == [("t", 1)]
    assert doc.value() == {}


def test_a_stream_of_text_is_refused():
    with pytest.raises(FormatError, match="open as text"):
        baseline.import_file(baseline.Document(), io.StringIO("a,b\n"))
