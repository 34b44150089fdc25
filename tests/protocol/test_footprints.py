"""A submit is rebased over only what it overlaps, and nobody can tell."""

import json
import random
from collections import Counter
from dataclasses import dataclass

import pytest

from baseline_engine.operations.edits import Write
from baseline_engine.snapshots import encode_state
from baseline_engine.state import State
from baseline_protocol import tail as tail_module
from baseline_protocol import weaving
from baseline_protocol.errors import ProtocolError
from baseline_protocol.index import EVERYTHING, Index
from baseline_protocol.messages import EMPTY, Submit
from baseline_protocol.primary import Primary
from baseline_protocol.rules import Role, Rules
from baseline_protocol.tail import Tail

ROWS = [f"r{n}" for n in range(8)]
NOTES = ["List", "notes", ["String", "note"]]
FIELDS = [["fa", "a", ["String", "a"]], ["fb", "b", ["Number", "b"]], ["fn", "notes", NOTES]]
LINKS = [
    ["fc", "c", ["Link", "c", "rows"]],
    ["fd", "d", ["Links", "d", "rows", "key"]],
    ["fe", "e", ["Link", "e", "notes"]],
]
TABLES = [
    ["ft", "rows", ["List", "rows", ["Record", "row", FIELDS]]],
    ["fu", "users", ["List", "users", ["Record", "user", LINKS]]],
]
TABLE = [
    ["Define", "root", ["Record", "root", TABLES]],
    ["insert", "rows", [], ROWS, ""],
    ["insert", "users", [], ROWS[:4], ""],
    *(["insert", "notes", [row], ["n"], ""] for row in ROWS),
]


class Thorough(Primary):
    """Its index never covers anything, so every submit overlaps all that it missed."""

    def __init__(self, tail):
        super().__init__(tail)
        self._index.cover = lambda *arguments, **options: False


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

    def submit_all(self, sender, chain, rules, at_once):
        """The refusals, or what ended the connection."""
        trail, refusals = self.trails.get(sender), []
        if at_once and (got := self.primary.submit_untouched(chain, trail, self.known, rules)):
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


class Edits:
    """Each seed keeps to some of the rows and some kinds of edit, so that those meet often."""

    MIXES = (
        "write",
        "write write fill",
        "write fill new delete restore",
        "write nested nested delete restore",
        "link link delete restore",
        "link links new delete restore",
        "new new new delete restore reorder",
        "write fill new delete restore reorder link links nested",
    )

    def __init__(self, chance, oddness):
        self.chance, self.oddness = chance, oddness
        self.rows = ROWS[: chance.choice([3, 4, 8])]
        self.kinds = chance.choice(self.MIXES).split()

    def draw(self):
        choice = self.chance.choice
        row, other = self.chance.sample(self.rows, 2)
        user, new = choice(ROWS[:4]), f"r{len(self.rows) + len(ROWS)}"
        if self.chance.random() < self.oddness:
            return [choice(self._odd(row, other))]
        kind = choice(self.kinds)
        if kind == "new":
            self.rows = [*self.rows, new]
            insert = ["insert", "rows", [], [new], choice(["", "", row])]
            return [insert, ["write", "b", [new], 1]][: choice([1, 2])]
        # Few values, so that writes agree with each other and restore what was there.
        text, number = choice(["", "x", "y"]), choice([None, 1, 2])
        forms = {
            "write": [["write", "a", [row], text], ["write", "b", [row], number]],
            "fill": [["fill", [[row], [other]], {"a": [text, "x"], "b": [1, number]}]],
            "delete": [["delete", "rows", [], [row]]] * 3 + [["delete", "users", [], [user]]],
            "restore": [["restore", "rows", [], [row]]] * 3 + [["restore", "users", [], [user]]],
            "reorder": [["reorder", "rows", [], [row], choice(["", other])]],
            "link": [
                ["write", "c", [user], choice([None, row, row])],
                ["write", "e", [user], json.dumps([row, "n"], separators=",:")],
                ["fill", [[user]], {"c": [row]}],
            ],
            "links": [["insert", "d", [user], [row], ""], ["delete", "d", [user], [row]]],
            "nested": [
                ["write", "note", [row, "n"], text],
                ["insert", "notes", [row], [choice("klm")], choice(["", "n"])],
                [choice(["delete", "restore"]), "notes", [row], ["n"]],
            ],
        }
        return [choice(forms[kind])]

    def extras(self, ops, sent):
        """What undo, transfer and an earlier merge leave on a change."""
        other = self.chance.choice(sent[-5:])["id"] if sent else "table"
        parts = [
            [n, self.chance.choice(ROWS[:4])]
            for n, op in enumerate(ops)
            if op[0] in ("delete", "restore")
        ]
        return self.chance.choice(
            [
                {"undoes": other},
                {"source": other},
                {"positions": [-7] * len(ops)},
                {"part_of": parts},
            ]
        )

    def _odd(self, row, other):
        return [
            ["insert", "rows", [], [row], other],
            ["move", "rows", [], row, other],
            ["sortBy", "rows", [], False, "b"],
            ["Rename", "fa", row],
            ["noop"],
            ["resolve", "some conflict", True],
            ["restore", "no such list", [], [row]],
            ["write", "b", [row], "not a number"],
            ["write", "b", ["no such row"], 1],
            ["write", "e", ["r0"], "not an address"],
            ["write", "b"],
        ]


def compare(seed):
    chance, sent = random.Random(seed), []
    quick, thorough = both = Driven(Primary), Driven(Thorough)
    rules = [Rules(), Rules(), Rules(Role.EDIT, "editor"), Rules(Role.READ)]
    clients, oddness = [Client(each) for each in rules], chance.choice([0, 0, 0.02, 0.1])
    edits, lag = Edits(chance, oddness), chance.choice([2, 4, 8, 100])

    def change():
        if sent and chance.random() < oddness:
            return chance.choice(sent[-5:])
        ops = [op for _ in range(chance.choice([1, 1, 1, 1, 2])) for op in edits.draw()]
        extras = edits.extras(ops, sent) if chance.random() < 2 * oddness else {}
        sent.append({"id": f"c{len(sent)}", "time": 0, "ops": ops, **extras})
        return sent[-1]

    for _ in range(50):
        [client], draw = chance.choices(clients, [4, 4, 4, 1]), chance.random()
        tail, head = quick.primary.tail, quick.primary.head.length
        client.base = max(client.base, head - lag)
        if draw < 0.5:
            trail = quick.trails.get(client)
            first = max(each.primary.tail.start.length for each in both)
            if min(client.base, trail.base if trail else head) < first:
                client.base, client.last = head, None
                quick.trails[client] = thorough.trails[client] = None
            chain = []
            for _ in range(chance.choice([1, 1, 1, 1, 2, 3])):
                changes = [change() for _ in range(chance.choice([1, 1, 1, 1, 1, 2]))]
                after = client.last if chance.random() >= oddness else chance.choice([None, "c0"])
                chain.append(Submit(tail.version(client.base), changes, after))
                client.last = changes[-1]["id"]
            at_once = chance.random() < 0.7
            ours, theirs = (each.submit_all(client, chain, client.rules, at_once) for each in both)
            assert ours == theirs
            if isinstance(ours, str):
                client.last = None
        elif draw < 0.8:
            client.base = chance.randint(max(client.base, head - 4), head)
        elif draw < 0.98:
            assert quick.commit() == thorough.commit()
        else:
            for each in both:
                each.primary.roll_back()
                each.trails.clear()
            for each in clients:
                each.last = None
    assert quick.commit() == thorough.commit()


@pytest.mark.parametrize("seed", range(120))
def test_the_log_and_the_refusals_are_those_of_a_full_rebase(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(tail_module, "KEPT_BYTES", 800)
    compare(seed)


def test_the_comparison_meets_every_sort_of_overlap(monkeypatch):
    counts, overlap = Counter(), Index.overlap

    def counting(*arguments):
        found = overlap(*arguments)
        counts["everything" if found is EVERYTHING else "some" if found else "none"] += 1
        return found

    monkeypatch.setattr(Index, "overlap", counting)
    for seed in range(16):
        compare(seed)
    assert min(counts["everything"], counts["some"], counts["none"]) >= 20


@pytest.fixture
def rebases(monkeypatch):
    """The IDs on both sides of each rebase."""
    noted, rebase = [], weaving.rebase

    def noting(start, pending, committed, end=None):
        noted.append([[change.id for change in side] for side in (pending, committed)])
        return rebase(start, pending, committed, end)

    monkeypatch.setattr(weaving, "rebase", noting)
    return noted


def pipelined(driven, edits):
    """Submits each edit for its sender, all on one base. They get the IDs c0, c1 and so on."""
    base, last = driven.primary.head, {}
    for n, (sender, edit) in enumerate(edits):
        change = {"id": f"c{n}", "time": 0, "ops": [edit]}
        assert not driven.submit(sender, Submit(base, [change], last.get(sender)), Rules())
        last[sender] = change["id"]


def test_pipelined_writes_are_rebased_only_over_those_that_they_meet(rebases):
    driven, cells = Driven(Primary), ["A0", "B1", "A0", "B2", "A1", "A3", "B4", "B3"]
    pipelined(driven, [(who, ["write", "b", [f"r{row}"], n]) for n, (who, row) in enumerate(cells)])
    assert rebases == [[["c4"], ["c1"]], [["c7"], ["c5"]]]
    assert [b'"flag"' in line for line in driven.commit()[0]] == [n in (4, 7) for n in range(8)]


APART = [
    ("A", ["reorder", "users", [], ["r3"], "r2"]),
    ("A", ["insert", "rows", [], ["new"], ""]),
    ("B", ["insert", "rows", [], ["newer"], ""]),
    ("A", ["fill", [["new"], ["r0"]], {"a": ["x", "y"]}]),
    ("B", ["write", "b", ["r0"], 1]),
    ("B", ["delete", "rows", [], ["r1"]]),
    ("A", ["write", "c", ["r1"], "new"]),
    ("B", ["insert", "d", ["r1"], ["r3"], ""]),
    ("A", ["write", "note", ["r3", "n"], "x"]),
    ("A", ["restore", "rows", [], ["r4"]]),
]


def test_edits_of_every_kind_that_overlap_nothing_build_no_state(rebases, monkeypatch):
    driven = Driven(Primary)
    monkeypatch.setattr(tail_module, "applied", lambda *_: pytest.fail("the log was replayed"))
    pipelined(driven, APART)
    assert rebases == []
    assert [json.loads(line)["ops"] for line in driven.commit()[0]] == [[e] for _, e in APART]


@pytest.mark.parametrize(
    ("edit", "missed"),
    [
        (["write", "a", ["r1"], "x"], ["c5"]),
        (["write", "note", ["r1", "n"], "x"], ["c5"]),
        (["write", "c", ["r2"], "r1"], ["c5"]),
        (["write", "e", ["r2"], '["r1","n"]'], ["c5"]),
        (["delete", "users", [], ["r1"]], ["c0", "c1", "c3", "c6", "c7"]),
        (["delete", "notes", ["r3"], ["n"]], ["c8"]),
        (["Rename", "fa", "z"], [f"c{n}" for n in range(len(APART))]),
    ],
)
def test_an_edit_is_rebased_over_what_it_bears_on_in_other_cells(rebases, edit, missed):
    pipelined(Driven(Primary), [*APART, ("C", edit)])
    assert rebases == [[["c10"], missed]]


def play(driven, script):
    """Each step is a sender, the length of its base, and a change's operations or its JSON.

    Gives the operations of the last change, as the log has them.
    """
    last = {}
    for n, (sender, base, made) in enumerate(script):
        change = {"id": f"c{n}", "time": 0, **(made if isinstance(made, dict) else {"ops": made})}
        submit = Submit(driven.primary.tail.version(base), [change], last.get(sender))
        assert not driven.submit(sender, submit, Rules())
        last[sender] = change["id"]
        lines = driven.commit()[0]
    return json.loads(lines[-1])["ops"]


BEARINGS = {
    "a link to a row that was deleted": [
        ("A", 1, [["delete", "rows", [], ["r1"]]]),
        ("B", 1, [["write", "c", ["r0"], "r1"]]),
    ],
    "a restored row that links to a row that was deleted": [
        ("A", 1, [["write", "c", ["r0"], "r1"], ["delete", "users", [], ["r0"]]]),
        ("A", 2, [["delete", "rows", [], ["r1"]]]),
        ("B", 2, [["restore", "users", [], ["r0"]]]),
    ],
    "a write to a merged row that was taken apart": [
        ("A", 1, [["delete", "rows", [], ["r1"]]]),
        ("A", 2, {"ops": [["restore", "rows", [], ["r1"]]], "part_of": [[0, "r0"]]}),
        ("B", 2, [["write", "b", ["r0"], 1]]),
    ],
    "a link to a row that a merge deleted": [
        ("A", 1, {"ops": [["delete", "rows", [], ["r1"]]], "positions": [-7]}),
        ("B", 1, [["write", "c", ["r0"], "r1"]]),
    ],
    "a write that a transfer has brought already": [
        ("A", 1, {"ops": [["write", "b", ["r0"], 1]], "source": "c2"}),
        ("A", 2, [["write", "b", ["r0"], 2]]),
        ("B", 1, [["write", "b", ["r0"], 1]]),
    ],
    "an insert that brings a row back": [
        ("A", 1, [["delete", "rows", [], ["r1"]]]),
        ("A", 2, [["write", "b", ["r0"], 1]]),
        ("B", 2, [["insert", "rows", [], ["r1"], ""]]),
    ],
    "a reorder with no effect": [
        ("A", 1, [["delete", "rows", [], ["r5"]]]),
        ("B", 1, [["reorder", "rows", [], ["r0"], "r1"]]),
    ],
    "a reorder of a row whose other reorder an insert has passed": [
        ("A", 1, [["reorder", "rows", [], ["r0"], ""]]),
        ("A", 2, [["write", "a", ["r7"], "x"]]),
        ("B", 1, [["insert", "rows", [], ["new"], ""]]),
        ("B", 1, [["reorder", "rows", [], ["r0"], "r3"]]),
    ],
}


@pytest.mark.parametrize("name", BEARINGS)
def test_what_bears_on_an_edit_from_elsewhere_alters_it_as_in_a_full_rebase(name):
    made = (script := BEARINGS[name])[-1][2]
    assert play(Driven(Primary), script) == play(Driven(Thorough), script) != made


def test_a_trail_takes_in_what_it_overlaps_as_its_base_moves_on():
    script = [
        ("A", 1, [["write", "b", ["r0"], 1]]),
        ("B", 1, [["write", "b", ["r0"], 1], ["write", "a", ["r0"], "x"]]),
        ("B", 2, [["write", "a", ["r5"], "y"]]),
    ]
    trails = []
    for kind in Primary, Thorough:
        driven = Driven(kind)
        play(driven, script)
        trails.append([list(change.operations) for change in driven.trails["B"].changes.values()])
    assert trails[0] == trails[1] == [[Write("a", ("r0",), "x")], [Write("a", ("r5",), "y")]]
