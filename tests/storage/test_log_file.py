"""The document file, below the documents that use it."""

import sqlite3
from contextlib import closing
from functools import reduce

import pytest

from baseline_engine.change import Change
from baseline_engine.history import FIRST_DIGEST, line_of, next_digest
from baseline_engine.state import State
from baseline_formats import log_file
from baseline_formats.log_file import FileError, LogFile
from baseline_formats.replica_tables import ReplicaTables

CHANGES = [Change(str(n), "ann", n, "x" * 100, []) for n in range(50)]
LINES = [line_of(change) for change in CHANGES]


@pytest.fixture
def file(tmp_path, monkeypatch):
    """Fifty changes, in blocks of several sizes."""
    monkeypatch.setattr(log_file, "_BLOCK_LINES", 8)
    with closing(LogFile(tmp_path / "doc", create=True)) as file:
        for start, stop in ((0, 1), (1, 4), (4, 49), (49, 50)):
            file.append(LINES[start:stop])
        yield file


def check(file, lines):
    assert file.head() == (len(lines), reduce(next_digest, lines, FIRST_DIGEST))
    for start in range(len(lines) + 1):
        assert file.digest(start) == reduce(next_digest, lines[:start], FIRST_DIGEST)
        for stop in range(start, len(lines) + 1, 7):
            assert file.lines(start, stop) == lines[start:stop]


def test_any_stretch_reads_back_before_and_after_packing(file):
    check(file, LINES)
    file.save_snapshot(50, State())
    check(file, LINES)


def test_packing_joins_small_blocks_and_hashes_nothing(file, monkeypatch):
    for line in LINES[:5]:
        file.append([line])
    with monkeypatch.context() as patch:
        patch.delattr(log_file, "next_digest")
        file.save_snapshot(55, State())
    assert [count for (count,) in file.execute("SELECT count FROM log")] == [4, *[8] * 6, 3]
    check(file, LINES + LINES[:5])


def test_digests_inside_a_block_follow_a_log_that_was_cut_and_continued(file):
    check(file, LINES)
    file.truncate(4)
    file.append(LINES[:45])
    check(file, LINES[:4] + LINES[:45])


@pytest.mark.parametrize("size", [1, 2000, 10**6])
def test_pages_cover_the_log(file, size):
    read = []
    while len(read) < 50:
        read += file.lines(len(read), file.page_end(len(read), size))
    assert read == LINES


@pytest.mark.parametrize("length", [0, 4, 7])
def test_truncating_takes_along_all_that_was_about_the_rest(file, length):
    file.save_snapshot(10, State())
    file.index([str(n) for n in range(50)])
    file.truncate(length)
    check(file, LINES[:length])
    assert (file.checkpoint(50), file.indexed_length()) == (None, 0)


def test_the_index_answers_for_any_number_of_ids(file):
    file.index([str(n) for n in range(50)])
    assert file.among_indexed([str(n) for n in range(3000, 47, -1)]) == {"48", "49"}


def test_a_transaction_is_all_or_nothing(file):
    with pytest.raises(KeyError), file.transaction():
        file.append(LINES[:1])
        ReplicaTables(file).add_pending(CHANGES[:1])
        raise KeyError
    assert (file.head()[0], ReplicaTables(file).pending()) == (50, [])


def test_pending_changes_are_a_queue(file):
    tables = ReplicaTables(file)
    tables.add_pending(CHANGES[:3])
    tables.drop_pending(2)
    tables.add_pending(CHANGES[3:4])
    assert [change.id for change in tables.pending()] == ["2", "3"]


def test_a_full_disk_stores_nothing_and_can_be_got_over(file):
    [(pages,)] = file.execute("PRAGMA page_count")
    file.execute(f"PRAGMA max_page_count = {pages}")
    with pytest.raises(FileError, match="full"):
        file.append(LINES * 20)
    file.execute("PRAGMA max_page_count = 100000")
    file.append(LINES[:1])
    check(file, LINES + LINES[:1])


def test_a_closed_file_is_whole_by_itself(file, tmp_path):
    file.close()
    assert [path.name for path in tmp_path.iterdir()] == ["doc"]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA user_version = 99", "format 99"),
        ("PRAGMA application_id = 1", "not a Baseline document"),
        ("DELETE FROM log WHERE stop = 12", "damaged"),
        ("UPDATE log SET lines = x'0102' WHERE stop = 12", "damaged"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_named(file, statement, cause):
    file.close()
    with closing(sqlite3.connect(file.path, isolation_level=None)) as database:
        database.execute(statement)
    with pytest.raises(FileError, match=f"doc .*{cause}"), closing(LogFile(file.path)) as again:
        again.changes(0, 50)
