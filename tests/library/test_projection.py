import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, NOTES, SPLIT, document, lost, picture


@pytest.mark.parametrize(
    ("pre", "base", "post", "adjust"),
    [
        ('.a.tag write "x"', ".*.tag ListOf", ['.a.tag.@1 write "x"'], [".*.tag ListOf"]),
        ('.a.tag write "x"', '.a.tag write "y"', ['.a.tag write "x"'], []),
        ('.a.tag write "x"', ". delete a", [], [". delete a"]),
        ('.a.tag write "x"', ". noop", ['.a.tag write "x"'], []),
        (".*.tag ListOf", ".*.tag ListOf", [], []),
        (". insert c before b", ". delete b", [". insert c before ~b"], [". delete b"]),
        (".*.tag ListOf", ".* RecordOf note", [".*.note.tag ListOf"], [".* RecordOf note"]),
    ],
)
def test_projection_closes_the_square(pre, base, post, adjust):
    doc = document(NOTES)
    timelines = baseline.project(doc, pre, base)
    assert [list(timeline) for timeline in timelines] == [post, adjust]
    assert [len(timeline) for timeline in timelines] == [len(post), len(adjust)]
    top, left = document(NOTES, base, timelines[0]), document(NOTES, pre, timelines[1])
    assert picture(top) == picture(left)
    assert (picture(doc), len(doc.history)) == (picture(document(NOTES)), 1)


def test_running_a_timeline_records_its_conflicts():
    doc, base = document(NOTES), '.a.tag write "y"'
    post, _ = baseline.project(doc, '.a.tag write "x"', base)
    doc.run(base)
    doc.run(post)
    assert lost(post) == lost(doc) == ["y"]


@pytest.mark.parametrize(
    ("base", "post", "pre"),
    [
        (SPLIT, '.readers.b.town write "x"', '.loans.b.town write "x"'),
        (".loans.*.days ListOf", ".loans.a.days.@1 write 1", ".loans.a.days write 1"),
        (".loans.*.days Convert String", '.loans.a.days write "1"', ".loans.a.days write 1"),
        (".loans.*.days ListOf", ".loans.*.days.* Convert Json", ".loans.*.days Convert Json"),
    ],
)
def test_retraction_reverses_projection(base, post, pre):
    doc = document(LOANS)
    retracted, adjust = baseline.retract(doc, base, post)
    assert str(retracted) == pre
    assert picture(document(LOANS, retracted, adjust)) == picture(document(LOANS, base, post))
    assert str(baseline.project(doc, retracted, base)[0]) == post


def test_one_write_to_a_deduped_row_retracts_to_each_member():
    pre, _ = baseline.retract(document(LOANS), NORMALISE, '.readers.a.town write "x"')
    assert list(pre) == ['.loans.a.town write "x"', '.loans.c.town write "x"']


@pytest.mark.parametrize(
    ("base", "post"),
    [
        (". append c", '.c.tag write "x"'),
        (".*.tag ListOf", ".a.tag append more"),
        (".*.tag Define Date", '.a.tag write "2025-01-31"'),
        ('.*.tag Rename "old"', '.*.text Rename "tag"'),
    ],
)
def test_a_dependency_names_both_operations(base, post):
    with pytest.raises(baseline.DependencyError) as caught:
        baseline.retract(document(NOTES), base, post)
    assert f"{post!r} depends on {base!r}" in str(caught.value)
