"""The stories that motivate Baseline, each from beginning to end."""

import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, NOTES, SPLIT, branches, document, synced


def test_one_value_becomes_many_while_an_old_copy_carries_on():
    single, listed = branches(NOTES, right=".*.tag ListOf")
    extra = listed.run('.a.tag insert x before @1; .a.tag.x write "urgent"')
    baseline.transfer(listed, single, [listed.run('.a.tag.@1 write "food"')])
    assert single.value(".a.tag") == "food"
    baseline.transfer(single, listed, [single.run('.a.tag write "dairy"')])
    assert listed.value(".a.tag") == ["urgent", "dairy"]
    with pytest.raises(baseline.DependencyError):
        baseline.transfer(listed, single, [extra])
    assert (synced(single, listed).value(".a.tag"), single.conflicts) == (["urgent", "dairy"], [])


def test_an_entity_is_extracted_merged_by_hand_and_joined_again():
    doc = document(LOANS, SPLIT, ".readers.c move .readers.a")
    assert doc.value(".loans.*.by") == ["a", "b", "a"]
    doc.run('.readers.a.town write "Moss"; .loans.*.by Join')
    assert doc.schema() == document(LOANS).schema()
    assert doc.value(".loans.*.town") == ["Moss", "Bern", "Moss"]


def test_a_migration_is_rehearsed_on_a_copy_and_deployed_without_its_data():
    live, rehearsal = branches(LOANS, right=f'.loans.a.town write "TEST"; {NORMALISE}')
    live["loans"].append({"reader": "Max", "town": "Bern"})
    assert not baseline.transfer(rehearsal, live, only="schema").conflicts
    assert live.value(".readers.*.town") == ["Oslo", "Bern"]
    assert live.value(".loans.*.by") == ["a", "b", "a", "b"]


def test_a_list_of_lines_becomes_a_table_while_it_is_extended_and_sorted(merge):
    start = '. Define List String; . extend {"a": "pear: 3", "b": "fig: 1"}'
    tabulate = '.* RecordOf fruit; .*.fruit Cut ": " into count; .*.count Convert Number'
    doc = merge(start, '. extend ["kiwi: 2"]; . sortBy it', tabulate)
    assert (doc.value(".*.fruit"), doc.value(".*.count")) == (["fig", "kiwi", "pear"], [1, 2, 3])
    assert doc.conflicts == []
