"""Changes: running, grouping, taking back, and hearing of them."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC

import pytest

import baseline
from tests.library.samples import NOTES, branches, document, picture


def test_a_new_document_is_an_empty_record():
    doc = baseline.Document()
    assert (doc.value(), doc.schema(), doc.history, doc.conflicts) == ({}, "{}", [], [])


def test_a_script_is_one_change_with_its_author_and_message():
    doc = baseline.Document(author="ida")
    change = doc.run(NOTES, message="start")
    assert doc.history == [change]
    assert (change.author, change.message, change.time.tzinfo) == ("ida", "start", UTC)


def test_a_column_reads_as_a_list_or_by_row_id():
    doc = document(NOTES)
    assert doc.value(".*.tag") == ["shop", "bank"]
    assert doc.value(".*.tag", ids=True) == {"a": "shop", "b": "bank"}


def test_a_copy_shares_the_history_and_nothing_later():
    doc = document(NOTES)
    copy = doc.copy()
    doc["a"]["tag"], copy["b"]["tag"] = "one", "two"
    assert (doc.value(".*.tag"), copy.value(".*.tag")) == (["one", "bank"], ["shop", "two"])
    assert copy.history[0] == doc.history[0]


def test_a_block_is_one_change_and_sees_its_own_edits():
    doc = document(NOTES)
    with doc.change("tidy") as change:
        doc.run('.*.tag Rename "label"')
        with doc.change("inner"):
            doc["a"]["label"] = "food"
        assert doc.value(".a.label") == "food"
    assert doc.history[1:] == [change]
    assert change.message == "tidy"


def test_an_empty_block_is_no_change():
    doc = document(NOTES)
    with doc.change("nothing"):
        pass
    assert len(doc.history) == 1


def test_an_exception_takes_the_block_back_and_its_handles_too():
    doc, heard = document(NOTES), []
    doc.subscribe(heard.append)
    tag = doc.handle(".a.tag")
    with pytest.raises(KeyError), doc.change():
        doc.run(".*.tag ListOf")
        assert tag.path == ".a.tag.@1"
        row = doc.handle().append()
        raise KeyError
    assert picture(doc) == picture(document(NOTES))
    assert (len(doc.history), heard, tag.path, row.exists) == (1, [], ".a.tag", False)


def test_a_failure_caught_inside_a_block_takes_back_only_itself():
    doc = document(NOTES)
    with doc.change() as change:
        doc["a"]["tag"] = "kept"
        with pytest.raises(baseline.InvalidOperation):
            doc.run('.b.tag write "dropped"; . delete nobody')
    assert doc.value(".*.tag") == doc.at(change).value(".*.tag") == ["kept", "bank"]


def test_a_block_refuses_what_needs_a_settled_history():
    doc, other = branches(NOTES)
    first = doc.history[0]
    with doc.change():
        for action in (doc.copy, lambda: doc.undo(first), lambda: baseline.sync(doc, other)):
            with pytest.raises(baseline.InvalidOperation, match="inside its change"):
                action()


def test_a_listener_hears_each_change_until_it_unsubscribes():
    doc, other = branches(NOTES, right=". delete b")
    heard, known = [], len(doc.history)
    unsubscribe = doc.subscribe(heard.append)
    doc["a"]["tag"] = "x"
    doc.undo(doc.run(". append c"))
    baseline.sync(doc, other)
    assert heard == doc.history[known:]
    unsubscribe()
    assert doc.run(". append d") not in heard


def test_a_failing_listener_is_logged_and_stops_nothing(caplog):
    doc, seen = document(NOTES), []
    doc.subscribe(lambda change: 1 / 0)
    doc.subscribe(lambda change: seen.append(doc.value(".a.tag")))
    doc["a"]["tag"] = "x"
    assert seen == ["x"]
    assert "ZeroDivisionError" in caplog.text


def test_threads_can_count_in_one_document():
    doc = document(". Define {count: Number}; .count write 0")

    def increment(_):
        with doc.change():
            doc["count"] += 1

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(increment, range(100)))
    assert doc["count"] == 100
