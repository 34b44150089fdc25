"""Clients with no algebra, which queue and resend just as docs/protocol.md tells them to."""

import random
from itertools import groupby

import pytest

from baseline import Document
from baseline_protocol.sifting import sift
from tests.protocol.wire import ORDERS, Host


class ThinClient:
    def __init__(self, host):
        self.host, self.version, self.queue = host, host.head, []
        self.reconnect()

    def reconnect(self):
        self.trail, self.sent = None, set()

    def view(self):
        """The confirmed state, with those of its edits on top that still fit it."""
        view, logged = Document(), self.host.ids[: self.version.length]
        unconfirmed = [change for change, _ in self.queue if change.id not in logged]
        view._state = sift(self.host.primary.tail.state(self.version.length), unconfirmed).state
        return view

    def run(self, script):
        self.queue.append((self.view().run(script), self.version))

    def send(self):
        unsent = [each for each in self.queue if each[0].id not in self.sent]
        for version, run in groupby(unsent, lambda each: each[1]):
            changes = [change for change, _ in run]
            receipt = self.host.submit(version, changes, self.trail, self.trail and self.trail.last)
            assert not receipt.refusals
            self.trail = receipt.trail
            self.sent.update(change.id for change in changes)

    def receive(self):
        self.version, ids = self.host.head, self.host.ids
        for count in range(len(self.queue), 0, -1):
            after = self.queue[count][1] if count < len(self.queue) else self.version
            if self.queue[count - 1][0].id in ids[: after.length]:
                del self.queue[:count]
                return


def innermost(path, value):
    while isinstance(value, dict):
        [(name, value)] = value.items()
        path += f".{name}"
    return path, value


@pytest.mark.parametrize("seed", range(10))
def test_their_edits_land_once_and_in_place_while_the_schema_changes(seed):
    chance, host = random.Random(seed), Host(ORDERS)
    clients, blank, wanted = [ThinClient(host), ThinClient(host)], {}, {}
    for n in range(120):
        client, draw = chance.choice(clients), chance.random()
        if draw < 0.4 and (row := blank.pop(client, None)):
            cell = f".orders.{row}.quantity"
            client.run(f"{innermost(cell, client.view().value(cell))[0]} write {n}")
            wanted[row] = n
        elif draw < 0.4:
            blank[client] = f"r{n}"
            client.run(f".orders append r{n}")
        elif draw < 0.45:
            host.run(f".orders.*.quantity RecordOf level{n}")
        else:
            chance.choice([client.send, client.receive, client.reconnect])()
    for client in clients:
        client.send()

    orders = host.document().value(".orders", ids=True)
    assert {row: innermost("", orders[row]["quantity"])[1] for row in wanted} == wanted
    assert len(set(host.ids)) == len(host.ids)
    assert not host.document().conflicts
