"""The submit path, driven as a client with no algebra would drive it."""

from dataclasses import replace

import orjson
import pytest

from baseline_engine.history import line_of
from baseline_engine.operations.fields import Rename
from baseline_protocol import tail
from baseline_protocol.errors import Diverged, ProtocolError
from baseline_protocol.messages import Submit, Version
from tests.protocol.wire import ORDERS, Host, lost


@pytest.fixture
def host():
    return Host(ORDERS)


def codes(receipt):
    return [refusal.code for refusal in receipt.refusals]


def test_a_stale_edit_crosses_a_schema_change(host):
    base, edit = host.head, host.document().run('.orders.e1.item write "Rocket"')
    host.run('.orders.*.item Rename "items"; .orders.*.items ListOf')
    host.submit(base, [edit])
    assert host.document().value(".orders.e1.items") == ["Rocket"]


def test_a_submit_continues_an_earlier_one(host):
    base, client = host.head, host.document()
    row, cell = client.run(".orders append e3"), client.run('.orders.e3.item write "Rope"')
    host.run(".orders.*.item ListOf")
    receipt = host.submit(base, [row])
    host.run(".orders.*.item RecordOf inner")
    host.submit(base, [cell], receipt.trail, after=row.id)
    assert host.document().value(".orders.e3.item") == {"inner": ["Rope"]}
    assert not host.document().conflicts


def test_a_continuation_may_be_made_on_a_later_version(host):
    base, row = host.head, host.document().run(".orders append e3")
    host.run(".orders.*.item RecordOf name")
    later, client = host.head, host.document()
    client.run(".orders append e3")
    cell = client.run('.orders.e3.item.name write "Rope"')
    receipt = host.submit(base, [row])
    host.submit(later, [cell], receipt.trail, after=row.id)
    assert host.document().value(".orders.e3.item") == {"name": "Rope"}


def test_committed_changes_can_be_sent_again_as_context(host):
    base, client = host.head, host.document()
    first, second = (client.run(f'.orders.e1.item write "{text}"') for text in ("one", "two"))
    host.run(".orders.*.item ListOf")
    host.submit(base, [first])
    assert not host.submit(base, [first, second]).refusals
    assert host.ids[-2:] == [first.id, second.id]
    assert host.document().value(".orders.e1.item") == ["two"]
    assert not host.document().conflicts


def test_a_change_applies_once_whatever_version_it_is_resent_with(host):
    edit = host.run('.orders.e1.item write "old"')
    host.run('.orders.e1.item write "new"')
    assert codes(host.submit(host.head, [edit])) == ["duplicate"]
    assert host.document().value(".orders.e1.item") == "new"


def test_the_later_arrival_wins_and_the_other_value_is_kept(host):
    base, late = host.head, host.document().run('.orders.e1.item write "late"')
    host.run('.orders.e1.item write "early"')
    host.submit(base, [late])
    assert (host.document().value(".orders.e1.item"), lost(host.document())) == ("late", ["early"])


def test_an_invalid_change_takes_only_its_dependents_with_it(host):
    client = host.document()
    row, cell = client.run(".orders append e3"), client.run('.orders.e3.item write "Rope"')
    other = client.run('.orders.e1.item write "fine"')
    broken = replace(row, operations=[*row.operations, Rename("no such field", "x")])
    receipt = host.submit(host.head, [broken, cell, other])
    assert codes(receipt) == ["invalid_operation", "dependency"]
    assert host.ids[1:] == [other.id]
    assert list(host.document().value(".orders", ids=True)) == ["e1", "e2"]


def test_an_unreadable_change_is_refused_alone(host):
    changes = [{"id": "a", "time": 0, "ops": [["explode"]]}, {"id": "b", "time": 0, "ops": []}]
    assert codes(host.take(Submit(host.head, changes))) == ["malformed"]
    assert host.ids[1:] == ["b"]


def test_equal_names_never_stand(host):
    change = host.document().run('.orders.*.item Rename "x"')
    clashing = replace(change, operations=[replace(change.operations[0], name="quantity")])
    host.submit(host.head, [clashing])
    order = host.document().value(".orders.e1")
    assert (len(order), order["quantity"]) == (2, 1)
    assert [conflict.kind for conflict in host.document().conflicts] == ["name"]


def test_a_bad_submit_stages_nothing(host):
    edit = host.document().run(".orders append e3")
    for base in (Version(1, "0" * 32), Version(2, host.head.digest)):
        with pytest.raises(Diverged):
            host.submit(base, [edit])
    with pytest.raises(ProtocolError, match="'after'"):
        host.submit(host.head, [edit], after="never sent")
    with pytest.raises(ProtocolError, match="twice"):
        host.submit(host.head, [edit, edit])
    assert not host.primary.staged()


def test_what_is_staged_cannot_be_seen_or_built_on(host):
    head, state, primary = host.head, host.primary.state, host.primary
    primary.submit(Submit(head, [{"id": "a", "time": 0, "ops": []}]), None, ())
    assert (primary.head, primary.state) == (head, state)
    with pytest.raises(Diverged):
        primary.submit(Submit(primary.tail.version(2), [{"id": "b"}]), None, ())
    primary.roll_back()
    assert not primary.staged()


def test_the_tail_stays_bounded(host, monkeypatch):
    monkeypatch.setattr(tail, "KEPT_BYTES", 1000)
    for n in range(100):
        edit = host.document().run(f".orders.e1.quantity write {n}")
        data = orjson.loads(line_of(edit))
        host.primary.submit(Submit(host.head, [data]), None, ())
        host.primary.commit()
    kept = host.primary.tail
    assert sum(len(entry.line) for entry in kept.entries(kept.start.length, 101)) <= 2000
    assert host.document().value(".orders.e1.quantity") == 99
