"""A view's history has effects, and taking one back must not harm the source."""

import pytest

import baseline
from tests.views.samples import PENDING, shop

SORTED = ".orders sortBy count desc"


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize(
    "script",
    [
        ".orders.a.shipped write null",
        ".orders.b.buyer link p",
        '.orders.b.buyer link p; .people.q.name write "Bob"; .people.q.town write "Bern"',
        ".people delete q",
    ],
)
def test_a_change_that_only_shows_other_data_is_not_undone_in_the_view(script, depth):
    document = shop()
    view = document.view(PENDING)
    view = view.view("") if depth == 2 else view
    change = document.run(script)
    before = document.value(ids=True)
    with pytest.raises(baseline.DependencyError, match="undoing it here"):
        view.undo(change)
    assert document.value(ids=True) == before


@pytest.mark.parametrize(
    "script",
    [
        '.orders extend {"d": {"item": "Net", "buyer": "p"}}',
        ".orders delete b",
        '.people.q.town write "Bern"',
    ],
)
def test_the_sources_other_changes_can_be_undone_in_the_view(script):
    document = shop()
    view = document.view(PENDING)
    view.undo(document.run(script))
    assert document.value(ids=True) == shop().value(ids=True)


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("is_own", [True, False])
def test_a_write_that_moved_a_sorted_row_can_be_undone(is_own, depth):
    document = shop()
    view = document.view(SORTED)
    view = view.view("") if depth == 2 else view
    view.undo((view if is_own else document).run(".orders.c.count write 9"))
    assert view.value(".orders.*.count") == [4, 1, 0]
    assert document.value() == shop().value()


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("count", [1, 3])
def test_undoing_new_rows_leaves_the_row_that_they_share_with_others(count, depth):
    document = shop()
    view = document.view(PENDING)
    view = view.view("") if depth == 2 else view
    view["orders"].extend([{"item": "Net", "name": "Ann", "town": "Oslo"}] * count)
    added = document.value(ids=True)
    undoing = view.undo(view.history[-1])
    assert document.value(ids=True) == shop().value(ids=True)
    view.undo(undoing)
    assert document.value(ids=True) == added


def test_so_does_an_undo_that_comes_from_a_copy_of_the_view():
    document = shop()
    view = document.view(PENDING)
    branch = view.copy()
    change = branch.run('.orders extend {"d": {"name": "Ann", "town": "Oslo"}}')
    baseline.sync(branch, view)
    branch.undo(change)
    baseline.sync(branch, view)
    assert document.value(ids=True) == shop().value(ids=True)
    assert not baseline.diff(branch, view)


def test_filling_in_a_row_can_be_undone_until_that_makes_it_share_another():
    document = shop()
    view = document.view(PENDING)
    view.run(".orders append d")
    view.undo(view.run('.orders.d.name write "Al"'))
    view.run('.orders.d.name write "Ann"')
    with pytest.raises(baseline.DependencyError):
        view.undo(view.run('.orders.d.town write "Oslo"'))
    assert document.value(".people") == shop().value(".people")


def test_filling_in_a_row_of_its_own_can_be_undone():
    document = shop()
    view = document.view(PENDING)
    view.run('.orders append d; .orders.d.name write "Ann"')
    view.undo(view.run('.orders.d.town write "Moss"'))
    assert document.value(".people.*.town") == ["Oslo", "Rome", ""]
