"""Replicas that edit, refactor and lose their connections at random, from a seed.

Set BASELINE_SEEDS for a longer run.
"""

import os
import random
import shutil
from collections import Counter
from contextlib import suppress

import pytest

import baseline
from baseline_protocol import follower
from tests.protocol.wire import ORDERS, Host, Peer, shown

SEEDS = int(os.environ.get("BASELINE_SEEDS", "16"))


class Simulation:
    def __init__(self, seed, folder=None, *, refusals=False, restores=False):
        self.random = random.Random(seed)
        self.host, self.folder, self.restores = Host(ORDERS), folder, restores
        if refusals:
            self.host.forbids = lambda change: change.get("message") == "forbidden"
        self.peers = [Peer(self.host, name, folder and folder / name) for name in "abc"]
        self.backup = self.host.lines
        self.made = set()
        self.counter = 0

    def run(self, steps=150):
        for _ in range(steps):
            peer = self.random.choice(self.peers)
            actions = {self.edit: 40, self.exchange: 50, self.drop: 4, self.back_up: 2}
            actions[self.crash] = 3 if self.folder else 0
            actions[self.restore] = 2 if self.restores else 0
            self.random.choices(list(actions), list(actions.values()))[0](peer)
            if peer in self.peers:
                peer.check()
        for peer in self.peers * 2:
            peer.sync()
        for peer in self.peers:
            peer.doc.close()
        return self

    def edit(self, peer):
        message = "forbidden" if self.random.random() < 0.1 else ""
        with suppress(baseline.InvalidOperation, baseline.DependencyError):
            if self.random.random() < 0.05 and (recent := peer.doc.history[1:][-5:]):
                self.made.add(peer.doc.undo(self.random.choice(recent)).id)
            self.made.add(peer.doc.run(self.script(peer.doc), message=message).id)

    def script(self, doc):
        self.counter += 1
        choice, fresh = self.random.choice, f"n{self.counter}"
        orders = doc.value(".orders", ids=True)
        if not orders or not any(orders.values()):
            return f".orders append {fresh}; .orders.* Append {fresh}"
        row, other = choice(list(orders)), choice(list(orders))
        field = choice(list(orders[row]))
        column, cell, value = f".orders.*.{field}", f".orders.{row}.{field}", orders[row][field]
        while isinstance(value, dict) and value:
            key = choice(list(value))
            cell, value = f"{cell}.{key}", value[key]
        edits = [
            *[f'{cell} write "{fresh}"'] * 4,
            f"{cell} write {self.counter}",
            f".orders append {fresh}",
            f".orders insert {fresh} before {row}",
            f".orders delete {row}",
            f".orders reorder {row} before {other}",
            f".orders sortBy {field}",
            f".orders.{row} move .orders.{other}",
        ]
        refactorings = [
            f'{column} Rename "{choice("xyz")}"',
            f"{column} ListOf",
            f"{column} IntoFirst",
            f"{column} RecordOf inner",
            f"{column} IntoField inner",
            f"{column} Convert String",
            f".orders.* Append {fresh}; .orders.*.{fresh} Define String",
            f".orders.* Delete {field}",
            f". Append {fresh}; {column} Split .{fresh}",
            f"{column} Join",
        ]
        return choice(refactorings if self.random.random() < 0.25 else edits)

    def exchange(self, peer):
        if not peer.follower:
            peer.connect()
        if self.random.random() < 0.5:
            peer.deliver()
        if self.random.random() < 0.7:
            peer.relay(self.random.choice([1, 3, 100]))
        peer.receive(self.random.choice([0, 1, 2, 100]))

    def drop(self, peer):
        if self.random.random() < 0.5:
            peer.deliver()  # so only the acknowledgement is lost
        peer.stop()

    def crash(self, peer):
        """Start again from the file, at times leaving a copy of it that goes on by itself."""
        before, path = (shown(peer.doc), peer.doc.conflicts), peer.doc._path
        peer.doc.close()
        paths = [path]
        if len(self.peers) < 5 and self.random.random() < 0.3:
            paths.append(shutil.copy(path, self.folder / f"copy{len(self.peers)}"))
        self.peers.remove(peer)
        self.peers += (Peer(self.host, each.name, each) for each in paths)
        assert shown(self.peers[-1].doc) == before[0]
        assert {c.id for c in self.peers[-1].doc.conflicts} == {c.id for c in before[1]}

    def back_up(self, peer):
        self.backup = self.host.lines

    def restore(self, peer):
        self.host.restore(self.backup)
        for each in self.peers:
            each.stop()

    def check(self):
        """Everyone has the primary's log, and each change is in it once or was set aside."""
        ids, aside = self.host.ids, set()
        for peer in self.peers:
            assert shown(peer.doc) == shown(self.host.document())
            assert [change.id for change in peer.doc.history] == ids
            assert not peer.doc._journal.aside.keys() & ids
            aside |= peer.doc._journal.aside.keys()
        assert len(set(ids)) == len(ids)
        assert self.made <= {*ids, *aside}
        return aside


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(follower, "BATCH", 3)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_replicas_converge_and_each_change_applies_once(seed):
    assert not Simulation(seed).run().check()


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_through_refusals_and_restores(seed):
    Simulation(seed, refusals=True, restores=True).run().check()


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_through_crashes_and_copied_files(seed, tmp_path):
    Simulation(seed, tmp_path, refusals=True, restores=True).run().check()


def test_the_simulated_edits_really_collide():
    simulations = [Simulation(seed).run() for seed in range(5)]
    kinds = Counter(c.kind for each in simulations for c in each.host.document().conflicts)
    assert min(kinds["overwritten"], kinds["removed"], kinds["name"] + kinds["order"]) > 0
