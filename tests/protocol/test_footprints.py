"""Writes skip all or most of the rebase, and nobody can tell."""

import random
from dataclasses import dataclass

import pytest

from baseline_engine.snapshots import encode_state
from baseline_engine.state import State
from baseline_protocol import tail as tail_module
from baseline_protocol import weaving
from baseline_protocol.errors import ProtocolError
from baseline_protocol.messages import EMPTY, Submit
from baseline_protocol.primary import Primary
from baseline_protocol.rules import Role, Rules
from baseline_protocol.tail import Tail

ROWS = [f"r{n}" for n in range(8)]
FIELDS = [
    ["fa", "a", ["String", "a"]],
    ["fb", "b", ["Number", "b"]],
    ["fc", "c", ["Link", "c", "rows"]],
]
TABLE = [
    ["Define", "root", ["List", "rows", ["Record", "row", FIELDS]]],
    ["insert", "rows", [], ROWS, ""],
]


class Thorough(Primary):
    def __init__(self, tail):
        super().__init__(tail)
        self._writes.stage = lambda *arguments, **options: None


class Driven:
    """A primary, with what its host would keep."""

    def __init__(self, kind):
        self.primary, self.trails, self.known = kind(Tail(EMPTY, State())), {}, set()
        self.submit(None, Submit(EMPTY, [{"id": "table", "time": 0, "ops": TABLE}]), Rules())
        self.commit()

    def submit(self, sender, submit, rules):
        receipt = self.primary.submit(submit, self.trails.get(sender), self.known, rules)
        self.trails[sender] = receipt.trail
        return receipt.refusals

    def submit_all(self, sender, chain, rules):
        """The refusals, or what ended the connection."""
        trail, refusals = self.trails.get(sender), []
        if len(chain) > 1 and (
            got := self.primary.submit_untouched(chain, trail, self.known, rules)
        ):
            self.trails[sender] = got.trail
            return got.refusals
        try:
            for submit in chain:
                refusals += self.submit(sender, submit, rules)
        except ProtocolError as error:
            return str(error)
        return refusals

    def commit(self):
        staged = self.primary.staged()
        self.known.update(entry.change.id for entry in staged)
        self.primary.commit()
        return [entry.line for entry in staged], encode_state(self.primary.state)


@dataclass(eq=False)
class Client:
    rules: Rules
    base: int = 1
    last: str | None = None


def operation(chance, oddness):
    row, other = chance.sample(ROWS, 2)
    if chance.random() < oddness:
        return chance.choice(
            [
                ["delete", "rows", [], [row]],
                ["restore", "rows", [], [row]],
                ["move", "rows", [], row, other],
                ["fill", [[row]], {"b": [7]}],
                ["sortBy", "rows", [], False, "b"],
                ["Rename", "fa", row],
                ["write", "b", [row], "not a number"],
                ["write", "b", ["no such row"], 1],
                ["write", "b"],
            ]
        )
    # Few values, so that writes agree with each other and restore what was there.
    node, values = chance.choice([("a", ["", "x", "y"]), ("b", [None, 1, 2]), ("c", [None, other])])
    return ["write", node, [row], chance.choice(values)]


def compare(seed):
    chance, sent = random.Random(seed), []
    quick, thorough = both = Driven(Primary), Driven(Thorough)
    rules = [Rules(), Rules(), Rules(Role.EDIT, "editor"), Rules(Role.READ)]
    clients, oddness = [Client(each) for each in rules], chance.choice([0, 0.02, 0.1])

    def change():
        if sent and chance.random() < oddness:
            return chance.choice(sent[-5:])
        ops = [operation(chance, oddness) for _ in range(chance.choice([1, 1, 1, 2]))]
        sent.append({"id": f"c{len(sent)}", "time": 0, "ops": ops})
        return sent[-1]

    for _ in range(150):
        [client], draw = chance.choices(clients, [4, 4, 4, 1]), chance.random()
        tail, head = quick.primary.tail, quick.primary.head.length
        if draw < 0.45:
            trail = quick.trails.get(client)
            if min(client.base, trail.base if trail else head) < tail.start.length:
                client.base, client.last = head, None
                quick.trails[client] = thorough.trails[client] = None
            chain = []
            for _ in range(chance.choice([1, 1, 2, 3])):
                changes = [change() for _ in range(chance.choice([1, 1, 1, 2]))]
                after = client.last if chance.random() >= oddness else chance.choice([None, "c0"])
                chain.append(Submit(tail.version(client.base), changes, after))
                client.last = changes[-1]["id"]
            ours, theirs = (each.submit_all(client, chain, client.rules) for each in both)
            assert ours == theirs
            if isinstance(ours, str):
                client.last = None
        elif draw < 0.75:
            client.base = chance.randint(max(client.base, head - 2), head)
        elif draw < 0.98:
            assert quick.commit() == thorough.commit()
        else:
            for each in both:
                each.primary.roll_back()
                each.trails.clear()
            for each in clients:
                each.last = None
    assert quick.commit() == thorough.commit()


@pytest.mark.parametrize("seed", range(40))
def test_the_log_and_the_refusals_are_those_of_a_full_rebase(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(tail_module, "KEPT_BYTES", 1500)
    compare(seed)


def test_pipelined_writes_are_rebased_only_over_those_that_they_meet(monkeypatch):
    driven, rebases, rebase = Driven(Primary), [], weaving.rebase
    base, last = driven.primary.head, {}

    def noting(start, *sides):
        rebases.append([[change.id for change in side] for side in sides])
        return rebase(start, *sides)

    monkeypatch.setattr(weaving, "rebase", noting)
    for n, (sender, row) in enumerate(["A0", "B1", "A0", "B2", "A1", "A3", "B4", "A1"]):
        change = {"id": f"c{n}", "time": 0, "ops": [["write", "b", [f"r{row}"], n]]}
        assert not driven.submit(sender, Submit(base, [change], last.get(sender)), Rules())
        last[sender] = change["id"]
    assert rebases == [[["c4"], ["c1"]]]
    assert [b'"flag"' in line for line in driven.commit()[0]] == [n == 4 for n in range(8)]
