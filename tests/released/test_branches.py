"""Branch files go on merging when they pass between the released code and the present code."""

from contextlib import contextmanager

import pytest

import baseline
from tests.released.branches import BRANCHES, conflict_over
from tests.released.fixtures import unpack
from tests.released.readings import losses, reading, text

each_history = pytest.mark.parametrize("name", BRANCHES)
each_winner = pytest.mark.parametrize("order", [1, -1], ids=["a wins", "b wins"])


def those(condition):
    return pytest.mark.parametrize("name", [n for n, each in BRANCHES.items() if condition(each)])


@contextmanager
def opened(folder):
    with baseline.open(folder / "a.baseline") as a, baseline.open(folder / "b.baseline") as b:
        yield a, b


@contextmanager
def opened_in(old, folder):
    """As `a` and `b` in the released library, which must read what the present one does."""
    with opened(folder) as sides:
        read = list(map(reading, sides))
    old("a, b = (baseline.open(f'{folder}/{side}.baseline') for side in 'ab')", folder=folder)
    try:
        assert old("[reading(a), reading(b)]") == read
        yield
    finally:
        old("a.close(), b.close()")


def assert_merged(folder, name):
    with opened(folder) as (a, b):
        for side in (a, b):
            assert text(side.value(ids=True)) == text(BRANCHES[name].merged)
            assert losses(side) == BRANCHES[name].losses
        assert a.schema() == b.schema()
        assert not baseline.diff(a, b)
        again = baseline.sync(a, b)
        assert not (again.sent or again.received or again.conflicts)


@each_history
def test_they_read_the_same(name, tmp_path):
    files = unpack(name, tmp_path)["files"]
    assert len(files) >= 2
    for file, read in files.items():
        with baseline.open(tmp_path / file) as doc:
            assert reading(doc) == read


@each_winner
@each_history
def test_they_sync(name, order, tmp_path):
    unpack(name, tmp_path)
    with opened(tmp_path) as sides:
        assert not baseline.sync(*sides[::order]).conflicts
    assert_merged(tmp_path, name)


@each_winner
@each_history
def test_they_transfer_one_way_and_then_the_other(name, order, tmp_path):
    unpack(name, tmp_path)
    with opened(tmp_path) as sides:
        source, target = sides[::order]
        assert not baseline.transfer(source, target).conflicts
        assert not baseline.transfer(target, source).conflicts
    assert_merged(tmp_path, name)


@each_winner
@those(lambda history: history.apart)
def test_they_go_on_syncing_data_alone(name, order, tmp_path):
    unpack(name, tmp_path)
    with opened(tmp_path) as (a, b):
        assert not baseline.sync(*(a, b)[::order], only="data").conflicts
        assert text(a.value(ids=True)) == text(BRANCHES[name].apart)
        assert text(b.value(ids=True)) == text(BRANCHES[name].merged)
        baseline.sync(a, b)
    assert_merged(tmp_path, name)


def test_a_diff_has_what_partial_transfers_left_and_nothing_that_they_took(tmp_path):
    unpack("partial_transfers", tmp_path)
    with opened(tmp_path) as (a, b):
        diff = baseline.diff(a, b)
        for side, differences, made in ((a, diff.left, "ann"), (b, diff.right, "bob")):
            own = [change.id for change in side.history if change.author == made]
            # Ann's history begins with the change that both share.
            left = [1, 3, -1] if side is a else [2, 3, -1]
            assert {each.change for each in differences} == {own[n] for n in left}


@pytest.mark.parametrize("name", ["changes_made_alike", "one_way"])
def test_an_earlier_copy_brings_nothing_that_once_arrived_to_no_effect(name, tmp_path):
    """Two copies made the same write. Each must remember that it has had the other's too."""
    earlier = []
    for file in unpack(name, tmp_path)["files"]:
        with baseline.open(tmp_path / file) as doc:
            earlier += [doc.at(change).copy() for change in doc.history]
    with opened(tmp_path) as (a, b):
        baseline.sync(a, b)
        for side in (a, b):
            side.run('.orders.e1.item write "Skates"; .orders.e3.quantity write 99')
            before = side.value(ids=True), losses(side)
            for copy in earlier:
                baseline.transfer(copy, target := side.copy())
                assert (target.value(ids=True), losses(target)) == before


def test_an_old_conflict_can_be_reversed(tmp_path):
    unpack("conflicts", tmp_path)
    with opened(tmp_path) as (a, b):
        a.resolve(conflict_over(a, 40), bring_back=True)
        b.resolve(conflict_over(b, "Skates"), bring_back=True)
        baseline.sync(a, b)
        for side in (a, b):
            assert side.value(".orders.*.item") == ["Skates", "Fuse", "Corn", "Magnet"]
            assert side.value(".orders.*.quantity") == [10, 2, 3, 40]
            assert not side.conflicts


def test_an_old_normalisation_can_be_undone(tmp_path):
    unpack("split_and_dedupe", tmp_path)
    with opened(tmp_path) as (a, b):
        [normalisation] = [change for change in b.history if change.message == "normalise"]
        b.undo(normalisation)
        baseline.sync(a, b)
        for side in (a, b):
            assert text(side.value(ids=True)) == text(BRANCHES["split_and_dedupe"].apart)
            assert not side.conflicts


@those(lambda history: history.release_is_right)
def test_the_release_syncs_files_that_the_present_code_wrote(name, old, tmp_path):
    BRANCHES[name].write(tmp_path)
    with opened_in(old, tmp_path):
        assert old("baseline.sync(a, b).conflicts") == []
    assert_merged(tmp_path, name)


@each_history
def test_the_release_goes_on_from_a_sync_of_data_by_the_present_code(name, old, tmp_path):
    unpack(name, tmp_path)
    with opened(tmp_path) as (a, b):
        baseline.sync(a, b, only="data")
    with opened_in(old, tmp_path):
        assert old("baseline.sync(b, a).conflicts") == []
    assert_merged(tmp_path, name)


@each_history
def test_the_release_goes_on_from_a_whole_sync_by_the_present_code(name, old, tmp_path):
    unpack(name, tmp_path)
    with opened(tmp_path) as (a, b):
        baseline.sync(a, b)
        a.run(". Append later as Number; .later write 1")
    with opened_in(old, tmp_path):
        assert old("len(baseline.diff(a, b).right)") == 0
        assert old("baseline.sync(b, a).conflicts") == []
        for side in "ab":
            assert text(old(f"{side}.value(ids=True)")) == text(
                BRANCHES[name].merged | {"later": 1}
            )
