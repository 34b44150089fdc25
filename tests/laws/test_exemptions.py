"""An exemption or a known clash covers its own case, and not the one next to it."""

from types import SimpleNamespace

import pytest

import baseline
from tests.laws.clashes import is_known
from tests.laws.story import Story

MARKED = ['a: .t.p.a write "9000000"; .u.q.a write "9000001"', "sync a b", "sync a c"]


def play(lines, dropping=None):
    """With `dropping`, the last sync also runs that statement on both sides."""

    def faulty_sync(*pair):
        outcome = baseline.sync(*pair)
        pair[0].run(dropping)
        baseline.sync(*pair)
        return outcome

    with Story("link") as story:
        for line in [*MARKED, *lines]:
            story.play(line)
        story.merge(faulty_sync if dropping else baseline.sync, "ab")
    return story.copies["a"]


def test_a_filter_may_drop_a_value_that_both_sides_showed():
    document = play(["a: .t deleteWhere blank(it.to)", "b: .t.p.to link *"])
    assert (list(document.value(".t", ids=True)), document.conflicts) == (["r"], [])


@pytest.mark.parametrize(
    ("lines", "dropping"),
    [
        ([], ".t delete p"),
        (['a: .t deleteWhere it.to.a == "none"'], ".u delete q"),
        (["a: .t.*.a deleteAbsent", "sync a b"], ".t delete p"),
        (["a: .t.*.a Define Number", "b: .t.*.a Define Boolean"], ".u delete q"),
    ],
    ids=["no cause", "another table", "an earlier merge", "a clash in another table"],
)
def test_any_other_loss_is_caught(lines, dropping):
    with pytest.raises(AssertionError, match="lost silently"):
        play(lines, dropping)


@pytest.mark.parametrize(
    ("loser", "winner", "expected"),
    [
        (".t Extract .x", ".t Extract .y", True),
        (".t Extract .x", ".u Extract .x", True),
        (".t Extract .x", ".u Extract .y", False),
        (".t.*.a Split .x taking a, b", ".t.*.b Split .y taking b", True),
        (".t.*.a Split .x taking a", ".t.*.b Split .y taking b", False),
        (".t.*.a ListOf", ".t Extract .x", False),
        ('.t.*.a Cut ", " into m', '.t.*.b Cut ", " into n', False),
    ],
)
def test_a_clash_is_known_by_its_cause(loser, winner, expected):
    conflict = SimpleNamespace(message=f"'{loser}' gave way to '{winner}'")
    assert is_known(conflict, (loser, winner)) == expected
