"""A change whose `part_of` is malformed is refused, in a file as on the wire."""

import json
import sqlite3
from contextlib import closing

import pytest

import baseline
from baseline_formats.database import packed
from tests.library.samples import NOTES, document, synced
from tests.server.clients import DEFINE, EMPTY, change, dial

MALFORMED = {
    "text": ("a", "expected list"),
    "null": (None, "expected list"),
    "no pairs": ([0, "a"], "expected list"),
    "too short": ([[0]], "expected 2 items"),
    "too long": ([[0, "a", "b"]], "expected 2 items"),
    "text for an index": ([["0", "a"]], "expected int"),
    "true for an index": ([[True, "a"]], "expected int"),
    "a number for a row": ([[0, 7]], "expected str"),
    "a negative index": ([[-2, "a"]], "'part_of' must name"),
    "an index past the end": ([[2, "a"]], "'part_of' must name"),
    "the index of a write": ([[1, "a"]], "'part_of' must name"),
}
malformed = pytest.mark.parametrize(("part_of", "reason"), MALFORMED.values(), ids=MALFORMED)


def stored(start, script, part_of, path):
    """A file with a copy of a document and then one change, which is given this `part_of`."""
    with start.copy(path) as doc:
        doc.run(script)
    with closing(sqlite3.connect(path)) as database, database:
        stop, block = database.execute("SELECT max(stop), lines FROM log").fetchone()
        *earlier, last = block[len(packed(b"")) :].splitlines()
        line = json.dumps(json.loads(last) | {"part_of": part_of}).encode()
        lines = packed(b"\n".join([*earlier, line]))
        database.execute("UPDATE log SET lines = ? WHERE stop = ?", (lines, stop))
        database.execute("DELETE FROM snapshots")
    return path


@malformed
def test_a_file_is_reported_as_damaged(tmp_path, part_of, reason):
    path = stored(document(NOTES), '. delete b; .a.tag write "food"', part_of, tmp_path / "notes")
    with pytest.raises(baseline.FileError, match=f"notes is damaged: {reason}"):
        baseline.open(path)


@malformed
def test_a_server_says_why_and_logs_nothing(url, part_of, reason):
    operations = ["delete", "todo", [], ["b"]], ["write", "what", ["a"], "milk"]
    with dial(url) as client:
        client.hello(create=True)
        first = change("first", DEFINE, ["insert", "todo", [], ["a", "b"], ""])
        version = client.commit(EMPTY, first)["version"]
        client.send("submit", base=version, changes=[change("bad", *operations, part_of=part_of)])
        [refusal] = client.receive("refused")["refusals"]
        assert (refusal["id"], reason in refusal["message"]) == ("bad", True)
        good = change("good", *operations, part_of=[[0, "a"]])
        assert client.commit(version, good)["version"][0] == 2


@pytest.mark.parametrize("row", ["nobody", "b", "", "a/b"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_row_that_it_cannot_have_merged_into_does_no_harm(tmp_path, row, direction):
    other = document(NOTES)
    with baseline.open(stored(other, ". delete b", [[0, row]], tmp_path / "notes")) as doc:
        other.run('.a.tag write "food"; .b.tag write "home"')
        synced(*(doc, other)[::direction])
    assert other.value(ids=True) == {"a": {"text": "milk/2", "tag": "food"}}
    assert [conflict.lost for conflict in other.conflicts] == [["home"]]
