"""Undoing a transfer's closing note takes the whole transfer back."""

import json
from urllib.request import Request, urlopen

import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, document, lost, picture, synced
from tests.servers import TOKEN, server, url  # noqa: F401

WORK = {
    "edits": [
        ".loans.a.days write 30",
        '.loans extend {"d": {"book": "Ubik"}}',
        ".loans delete b",
    ],
    "refactorings": [NORMALISE, '.loans.*.book ListOf; .loans.a.book extend {"x": "Ubik"}'],
    "losses": [".loans.* Delete town", ".loans keepWhere it.days > 10"],
}
OWN = ".loans.c.days write 99"


@pytest.fixture(params=WORK.values(), ids=WORK)
def work(request):
    return request.param


@pytest.fixture
def pair(work):
    """A source that has made some changes, and a target that has made one of its own."""
    source = document(LOANS)
    target = source.copy()
    for script in work:
        source.run(script)
    target.run(OWN)
    return source, target


def note_in(doc):
    return [change for change in doc.history if change.message.startswith("transferred from")][-1]


def transferred(source, target):
    baseline.transfer(source, target)
    return note_in(target)


def on_offer(source, target):
    return [str(difference) for difference in baseline.diff(source, target).left]


def after(*scripts):
    return picture(document(LOANS, *scripts))


def test_the_target_is_as_it_was_and_the_differences_are_on_offer_again(pair):
    source, target = pair
    before, review = picture(target), on_offer(source, target)
    note = transferred(source, target)
    assert picture(target) != before
    target.undo(note)
    assert picture(target) == before
    assert on_offer(source, target) == review


def test_the_source_keeps_its_edits_at_the_next_sync(pair, work, direction):
    source, target = pair
    target.undo(transferred(source, target))
    doc = synced(*pair[::direction])
    assert (picture(doc), doc.conflicts) == (after(OWN, *work), [])


def test_a_transfer_back_does_not_erase_them(pair, work):
    source, target = pair
    target.undo(transferred(source, target))
    assert not baseline.transfer(target, source).conflicts
    assert picture(source) == after(OWN, *work)


def test_another_transfer_brings_them_again_and_can_be_taken_back_too(pair, work):
    source, target = pair
    for _ in range(3):
        note = transferred(source, target)
        assert (picture(target), on_offer(source, target)) == (after(OWN, *work), [])
        target.undo(note.id)
        assert picture(target) == after(OWN)
    assert picture(synced(target, source)) == after(OWN, *work)


def test_undoing_the_undo_restores_the_transfer(pair, work, direction):
    source, target = pair
    target.undo(target.undo(transferred(source, target)))
    assert (picture(target), on_offer(source, target)) == (after(OWN, *work), [])
    doc = synced(*pair[::direction])
    assert (picture(doc), doc.conflicts) == (after(OWN, *work), [])


def test_a_third_undo_takes_it_back_once_more(pair, work, direction):
    source, target = pair
    offered = on_offer(source, target)
    target.undo(target.undo(target.undo(transferred(source, target))))
    assert (picture(target), on_offer(source, target)) == (after(OWN), offered)
    assert picture(synced(*pair[::direction])) == after(OWN, *work)


def test_undoing_it_twice_does_nothing_more(pair):
    source, target = pair
    note = transferred(source, target)
    target.undo(note)
    length = len(target.history)
    assert not target.undo(note).operations
    assert (picture(target), len(target.history)) == (after(OWN), length)


def test_what_the_target_did_since_stays(pair, work, direction):
    source, target = pair
    note, later = transferred(source, target), ".loans.c.days write 98"
    target.run(later)
    target.undo(note)
    assert picture(target) == after(later)
    assert picture(synced(*pair[::direction])) == after(later, *work)


def test_an_earlier_transfer_stays(pair, work, direction):
    source, target = pair
    baseline.transfer(source, target)
    later = ". Append motto"
    source.run(later)
    target.undo(transferred(source, target))
    assert picture(target) == after(OWN, *work)
    assert len(on_offer(source, target)) == 1
    assert picture(synced(*pair[::direction])) == after(OWN, *work, later)


def test_a_value_that_the_transfer_overwrote_comes_back():
    source = document(LOANS)
    target = source.copy()
    source.run(".loans.a.days write 1")
    target.run(".loans.a.days write 2")
    note = transferred(source, target)
    assert (target.value(".loans.a.days"), lost(target)) == (1, [2])
    target.undo(note)
    assert target.value(".loans.a.days") == 2
    assert synced(source, target).value(".loans.a.days") == 1
    assert 2 in lost(source)


@pytest.mark.parametrize("made", ["before the transfer", "before the undo", "after the undo"])
def test_a_third_copy_does_not_carry_the_undo_to_the_source(pair, work, direction, made):
    source, target = pair
    copies = {"before the transfer": target.copy()}
    note = transferred(source, target)
    copies["before the undo"] = target.copy()
    target.undo(note)
    copies["after the undo"] = target.copy()
    third = copies[made]
    synced(*(target, third)[::direction])
    assert picture(synced(*(third, source)[::direction])) == after(OWN, *work)
    assert picture(synced(*(target, source)[::direction])) == after(OWN, *work)


def test_a_third_copy_that_was_sent_the_transfer_keeps_it(pair, work, direction):
    source, target = pair
    third = target.copy()
    note = transferred(source, target)
    baseline.transfer(target, third)
    target.undo(note)
    assert picture(synced(*(target, third)[::direction])) == after(OWN, *work)
    assert picture(synced(*(third, source)[::direction])) == after(OWN, *work)


@pytest.mark.parametrize("undoing", ["source", "target", "both"])
def test_the_note_of_a_sync_takes_back_what_its_own_side_received(pair, work, direction, undoing):
    source, target = pair
    before = list(map(picture, pair))
    baseline.sync(*pair[::direction])
    for name, doc, own in zip(("source", "target"), pair, before, strict=True):
        if undoing in (name, "both"):
            doc.undo(note_in(doc))
            assert picture(doc) == own
    assert bool(on_offer(source, target)) == (undoing != "source")
    assert bool(on_offer(target, source)) == (undoing != "target")
    doc = synced(*pair[::direction])
    assert (picture(doc), doc.conflicts) == (after(OWN, *work), [])


def test_undoing_one_transferred_change_is_an_edit_that_reaches_the_source(direction):
    source = document(LOANS)
    target = source.copy()
    change = source.run(".loans.a.days write 30")
    baseline.transfer(source, target)
    target.undo(change)
    assert picture(synced(*(source, target)[::direction])) == after()


def test_between_files(pair, work, direction, tmp_path):
    paths = [tmp_path / "source.baseline", tmp_path / "target.baseline"]
    for doc, path in zip(pair, paths, strict=True):
        doc.copy(path).close()
    with baseline.open(paths[0]) as source, baseline.open(paths[1]) as target:
        offered, note = on_offer(source, target), transferred(source, target).id
    with baseline.open(paths[1]) as target:
        target.undo(note)
    with baseline.open(paths[0]) as source, baseline.open(paths[1]) as target:
        assert (picture(target), on_offer(source, target)) == (after(OWN), offered)
        baseline.sync(*(source, target)[::direction])
    for path in paths:
        with baseline.open(path) as doc:
            assert (picture(doc), doc.conflicts) == (after(OWN, *work), [])


def by_replica(url, note):  # noqa: F811
    with baseline.connect_blocking(url, token=TOKEN) as replica:
        replica.undo(note)
        replica.synced()


def over_http(url, note):  # noqa: F811
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
    with urlopen(Request(f"{url}/undo", json.dumps({"change": note}).encode(), headers)) as answer:
        assert json.load(answer)["has_effect"]


@pytest.mark.parametrize("undo", [by_replica, over_http])
def test_through_a_server(url, work, undo):  # noqa: F811
    with baseline.connect_blocking(url, token=TOKEN, create=True) as target:
        target.run(LOANS)
        target.synced()
        source = target.copy()
        for script in work:
            source.run(script)
        target.run(OWN)
        offered = on_offer(source, target)
        baseline.transfer(source, target)
        target.synced()
        undo(url, note_in(target).id)
        target.synced()
        assert (picture(target), on_offer(source, target)) == (after(OWN), offered)
    with baseline.connect_blocking(url, token=TOKEN) as fresh:
        baseline.sync(fresh, source)
        fresh.synced()
        assert picture(source) == picture(fresh) == after(OWN, *work)


@pytest.mark.parametrize("sent", [True, False], ids=["transfer sent", "transfer pending"])
def test_a_replica_takes_one_back_offline_while_the_log_moves_on(url, work, tmp_path, sent):  # noqa: F811
    path = tmp_path / "laptop.baseline"
    with baseline.connect_blocking(url, path, token=TOKEN, create=True) as laptop:
        laptop.run(LOANS)
        laptop.synced()
        source = laptop.copy()
        for script in work:
            source.run(script)
        if sent:
            baseline.transfer(source, laptop)
            laptop.synced()
    with baseline.open(path) as offline:
        offline.undo(note_in(offline) if sent else transferred(source, offline))
    with baseline.connect_blocking(url, token=TOKEN) as other:
        other.run(OWN)
        other.synced()
    with baseline.connect_blocking(url, path, token=TOKEN) as laptop:
        laptop.synced()
        assert picture(laptop) == after(OWN)
        baseline.sync(laptop, source)
        laptop.synced()
        assert picture(source) == picture(laptop) == after(OWN, *work)
