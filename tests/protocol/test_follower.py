"""The client's end, with lost acknowledgements and late answers played by hand."""

import pytest

from baseline_protocol import follower, weaving
from baseline_protocol.errors import ProtocolError
from baseline_protocol.messages import EMPTY, Changes, encode
from tests.protocol.wire import ORDERS, Host, Peer, lost, shown


@pytest.fixture
def host():
    return Host(ORDERS)


@pytest.fixture
def peer(host):
    return Peer(host)


@pytest.fixture
def rebased(monkeypatch):
    """The number of pending changes in each rebase, on either end."""
    sizes, rebase = [], weaving.rebase

    def counting(start, pending, committed, end=None):
        sizes.append(len(pending))
        return rebase(start, pending, committed, end)

    monkeypatch.setattr(weaving, "rebase", counting)
    return sizes


def test_a_change_whose_acknowledgement_was_lost_is_not_sent_again(host, peer):
    first = peer.doc.run('.orders.e1.item write "one"')
    peer.receive()
    peer.deliver()
    peer.stop()
    second = peer.doc.run('.orders.e1.item write "two"')
    peer.sync()
    assert peer.submitted == [[first.id], [second.id]]
    assert (host.document().value(".orders.e1.item"), peer.doc.conflicts) == ("two", [])


def test_a_change_and_its_inverse_in_the_gap_cancel(host, peer):
    peer.stop()
    peer.doc.run('.orders.e1.item write "Rocket"')
    other = Peer(host)
    deletion = other.doc.run(".orders.* Delete item")
    other.sync()
    other.doc.undo(deletion)
    other.sync()
    peer.connect()
    peer.relay(page=1)
    while peer.down:
        peer.receive(1)
    peer.sync()
    assert (host.document().value(".orders.e1.item"), peer.doc.conflicts) == ("Rocket", [])


def test_a_batch_that_the_primary_placed_differently_carries_the_rest(host, peer):
    peer.doc.run('.orders.e1.item write "mine"')
    peer.receive()
    peer.doc.run('.orders.e2.item write "next"')
    for script in ('.orders.e1.item write "a"', '.orders.e1.item write "b"'):
        host.run(script)
        peer.relay()
        peer.receive()
    host.run(".orders.*.item ListOf")
    peer.sync()
    assert [order["item"] for order in peer.doc.value(".orders")] == [["mine"], ["next"]]
    assert peer.doc.conflicts == host.document().conflicts


def test_listeners_hear_each_change_once(host, peer):
    heard = []
    peer.doc.subscribe(heard.append)
    mine = peer.doc.run('.orders.e1.item write "mine"')
    theirs = host.run(".orders.*.item ListOf")
    peer.sync()
    assert heard == [mine, theirs]


def test_handles_follow_remote_schema_changes_past_pending_ones(host, peer):
    cell = peer.doc.handle(".orders.e1.item")
    peer.doc.run('.orders.*.item Rename "name"')
    host.run(".orders ListOf")
    peer.sync()
    assert (cell.path, cell.value()) == (".orders.@1.e1.name", "Anvil")


def test_a_refused_change_is_kept_and_blocks_nothing(host, tmp_path):
    host.forbids = lambda change: change.get("message") == "forbidden"
    peer = Peer(host, path=tmp_path / "replica")
    cell = peer.doc.handle(".orders.e2.item")
    peer.doc.run(".orders.*.item ListOf", message="forbidden")
    peer.doc.run('.orders.e1.item.@1 write "fragile"')
    peer.doc.run(".orders.e2.quantity write 9")
    peer.sync()
    assert shown(peer.doc) == shown(host.document())
    assert (cell.value(), peer.doc.value(".orders.e2.quantity")) == ("Dynamite", 9)
    assert not host.document().conflicts
    peer.doc.close()
    reopened = Peer(host, path=tmp_path / "replica").doc
    assert [conflict.kind for conflict in reopened.conflicts] == ["refused", "refused"]
    assert lost(reopened) == ["fragile"]
    reopened.close()


def test_one_who_may_not_write_can_close_a_refusal(host, peer):
    host.forbids = lambda change: True
    peer.doc.run(".orders delete e1")
    peer.sync()
    [conflict] = peer.doc.conflicts
    peer.doc.resolve(conflict)
    peer.sync()
    assert not peer.doc.conflicts


def test_a_change_too_large_for_the_server_is_set_aside(host):
    host.max_message_bytes = 2000
    peer = Peer(host)
    peer.doc["orders"]["e1"]["item"] = "x" * 2000
    peer.doc["orders"]["e2"]["item"] = "small"
    peer.sync()
    assert [order["item"] for order in host.document().value(".orders")] == ["Anvil", "small"]
    assert lost(peer.doc) == ["x" * 2000]


def test_after_a_restore_each_replica_brings_back_its_own(host):
    a, b, backup = Peer(host), Peer(host), host.lines
    a.doc.run('.orders.e1.item write "by a"')
    b.doc.run('.orders.e2.item write "by b"')
    for peer in (a, b, a):
        peer.sync()
    host.restore(backup)
    for n in range(5):
        host.run(f".orders.e1.quantity write {n}")
    a.stop(), b.stop()

    a.sync()
    assert [order["item"] for order in a.doc.value(".orders")] == ["by a", "Dynamite"]
    assert lost(a.doc) == ["by b"]
    b.sync(), a.sync()
    assert [order["item"] for order in a.doc.value(".orders")] == ["by a", "by b"]
    assert shown(a.doc) == shown(b.doc)
    assert a.doc.conflicts == b.doc.conflicts == []


def test_a_change_that_the_primary_lost_can_be_brought_back_by_anyone(host):
    backup = host.lines
    host.run('.orders.e1.item write "Rocket"')
    peer = Peer(host)
    host.restore(backup)
    peer.stop()
    peer.sync()
    peer.doc.resolve(peer.doc.conflicts[0], bring_back=True)
    peer.sync()
    assert (host.document().value(".orders.e1.item"), peer.doc.conflicts) == ("Rocket", [])


def test_an_undo_survives_when_a_restored_log_has_only_what_it_undid(host, peer):
    backup = host.lines
    host.run(".orders append e3")
    peer.sync()
    deletion = peer.doc.run(".orders delete e1")
    peer.sync()
    peer.doc.undo(deletion)
    host.restore(backup)
    host.submit(host.head, [deletion])  # from a copy of its file
    peer.stop()
    peer.sync()
    assert list(host.document().value(".orders", ids=True)) == ["e1", "e2"]


def test_returned_changes_among_its_own_cost_less_than_their_square(host, monkeypatch):
    a, b, backup = Peer(host), Peer(host), host.lines
    for n in range(256):
        (a, b)[n % 2].doc["orders"].append({"quantity": n})
        (a, b)[n % 2].sync()
    host.restore(backup)
    a.stop(), b.stop()
    b.sync()
    sizes, rebase = [], weaving.rebase

    def counting(start, pending, committed, end=None):
        sizes.append(len(pending) + len(committed))
        return rebase(start, pending, committed, end)

    monkeypatch.setattr(weaving, "rebase", counting)
    a.sync()
    assert sum(sizes) < 16 * 256  # one at a time, it comes to over 8,000
    assert sorted(order["quantity"] for order in a.doc.value(".orders")[2:]) == list(range(256))
    assert not a.doc.conflicts


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ('.orders.e2.item write "mine"; .orders.* Append note', "mine"),
        ('.orders.e1.item write "mine"; .orders.* Append note', "theirs"),
    ],
)
def test_a_refused_change_keeps_the_values_in_its_conflicts(host, peer, script, value):
    host.forbids = lambda change: change.get("message") == "forbidden"
    peer.stop()
    peer.doc.run(script, message="forbidden")
    peer.doc.run(".orders delete e1")
    host.run('.orders delete e2; .orders.e1.item write "theirs"')
    peer.sync()
    assert value in lost(peer.doc)


@pytest.mark.parametrize("sweep", [".orders Dedupe", ".orders keepWhere it.quantity != null"])
def test_a_refused_change_keeps_the_values_that_it_was_to_restore(host, peer, sweep, monkeypatch):
    monkeypatch.setattr(follower, "BATCH", 1)
    host.forbids = lambda change: change.get("message") == "forbidden"
    host.run(".orders append x; .orders append y")
    peer.sync()
    peer.stop()
    peer.doc.run('.orders.y.item write "mine"')
    peer.doc.run(".orders.y.quantity write 3", message="forbidden")
    host.run(sweep)
    peer.sync()
    assert "mine" in [*peer.doc.value(".orders.*.item"), *lost(peer.doc)]


def test_plain_acknowledgements_rebase_nothing(peer, rebased, monkeypatch):
    monkeypatch.setattr(follower, "BATCH", 10)
    for n in range(200):
        peer.doc["orders"]["e1"]["quantity"] = n
    peer.sync()
    assert (len(peer.submitted), rebased) == (20, [])


def test_a_long_queue_is_not_rebased_for_each_remote_change(host, peer, rebased, monkeypatch):
    monkeypatch.setattr(follower, "BATCH", 20)
    for n in range(1000):
        peer.doc["orders"]["e1"]["quantity"] = n
    while peer.doc.pending:
        host.run(f".orders.e2.quantity write {host.head.length}")
        peer.relay(), peer.receive(), peer.deliver()
    assert sum(rebased) < 8 * 1000  # rebasing it every time comes to over 25,000
    assert host.document().value(".orders.e1.quantity") == 999


def test_changes_that_do_not_continue_the_log_are_not_taken(peer):
    before = peer.doc.history
    peer.down.append(encode(Changes(EMPTY, [b'{"id":"x","time":0,"ops":[]}'])))
    with pytest.raises(ProtocolError, match="continue"):
        peer.receive()
    assert peer.doc.history == before


def test_a_write_is_kept_when_the_change_that_restored_its_row_is_lost(host):
    host.run(".orders delete e1")
    backup = host.lines
    restoration = host.run(".orders restore e1")
    peer = Peer(host)
    peer.stop()
    peer.doc.run('.orders.e1.item write "Rocket"')
    host.restore(backup)
    peer.sync()
    assert [conflict.lost for conflict in peer.doc.conflicts] == [["Anvil", 1], ["Rocket"]]

    host.submit(host.head, [restoration])
    host.run(".orders delete e1")
    peer.sync()
    (conflict,) = peer.doc.conflicts
    peer.doc.resolve(conflict, bring_back=True)
    peer.sync()
    assert not peer.doc.conflicts
    assert host.document().value(ids=True)["orders"]["e1"]["item"] == "Rocket"
