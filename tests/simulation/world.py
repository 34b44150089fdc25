"""Five replicas and two nodes on one log, through edits, refactorings and faults, from a seed.

At the end everyone reconnects, and `check` holds them to the server's promise and to law 4.
"""

import itertools
import json
import re
from collections import Counter
from contextlib import closing
from functools import cache
from unittest.mock import patch

import baseline
from baseline_engine.change import Change, applied
from baseline_engine.history import line_of
from baseline_engine.notation.script import run_script
from baseline_engine.snapshots import encode_state
from baseline_engine.state import State
from baseline_engine.versions.rebasing import rebase
from baseline_protocol.rules import UNRESTRICTED, Role, Rules
from baseline_protocol.sifting import operations_of
from tests.laws.exemptions import CHOOSERS
from tests.laws.generator import EDITS, KINDS, Generator, markers
from tests.laws.story import OPENINGS, looks
from tests.simulation.parts import Client, Node, Store

STEPS = 50
EVERYTHING = 1_000_000
_CHOOSING_VERBS = (*CHOOSERS, "Nest", "renew")  # a Nest is written as Join


@cache
def _first_line(script):
    return line_of(Change("first", "", 0, "", run_script(State(), script)[0]))


@cache
def _clone(script):
    client = Client("", UNRESTRICTED)
    client.connect(Node(Store([_first_line(script)])))
    client.connection.relay(EVERYTHING)
    client.receive(EVERYTHING)
    with closing(client.file):
        return client.image()


class World:
    def __init__(self, seed):
        self.generator = Generator(f"world {seed}")
        random = self.random = self.generator.random
        opening = random.choice([text for name, text in OPENINGS.items() if name != "large"])
        self.store = Store([_first_line(opening)])
        self.nodes = [Node(self.store), Node(self.store)]
        # Most worlds keep to a few kinds of operation and of fault, so that those meet often.
        self.kinds = (*EDITS, *random.sample(KINDS, random.choice([2, 4, len(KINDS)])))
        self.has_restores, self.has_editor = random.random() < 0.4, random.random() < 0.3
        self.batch = random.choice([1, 2, 3, 2048])
        self.log = [" ".join(opening.split())]
        self.events = Counter()

        rules = [Rules(Role.EDIT, "stamped") if self.has_editor else UNRESTRICTED]
        rules += [UNRESTRICTED] * 4
        self.clients = [Client(*each, _clone(opening)) for each in zip("abcde", rules, strict=True)]
        self.held = {client.name: set() for client in self.clients}
        """The changes that each replica's file has ever had."""
        self.saved = {}
        self.written = {}
        """The change that wrote each marker, if its author then saw it."""
        self.known_to = {}
        """The markers that each change's author could see."""
        self.accounted, self.has_chooser = set(), False
        self.choosing_merges = []

    def play(self):
        actions = {
            self.edit: 18,
            self.undo: 2,
            self.resolve: 1,
            self.talk: 22,
            self.serve: 6,
            self.round_trip: 8,
            self.drop: 4,
            self.kill_client: 3,
            self.kill_node: 2,
            self.copy_file: 1,
            self.put_back: 1,
            self.restore: 3 * self.has_restores,
        }
        for action in self.random.choices(list(actions), list(actions.values()), k=STEPS):
            action(self.random.choice(self.clients))
        self.note("everyone reconnects")
        self._settle()

    def note(self, text, event=None):
        self.log.append(text)
        self.events[event] += 1

    def rebase(self, start, pending, committed, end=None):
        result = rebase(start, pending, committed, end)
        verbs = {operation.verb for operation in operations_of([*pending, *committed])}
        if not verbs.isdisjoint(_CHOOSING_VERBS):
            self.choosing_merges.append(
                (start.fork(), [*pending], [*committed], result.state.fork())
            )
        return result

    # What people do

    def edit(self, client):
        count = self.random.choice([1, 1, 2])
        texts, _ = self.generator.script(client.doc._state, count, self.kinds, edit_share=0.7)
        if script := "; ".join(texts):
            self._locally(client, script, lambda doc: doc.run(script))

    def undo(self, client):
        if changes := [change for change in client.doc.history[1:] if change.operations]:
            change = self.random.choice(changes[-6:])
            self._locally(client, f"undo {change.id}", lambda doc: doc.undo(change))

    def resolve(self, client):
        kinds = ("overwritten", "removed", "refused")
        if conflicts := [c for c in client.doc.conflicts if c.kind in kinds]:
            conflict = self.random.choice(conflicts)
            text = f"bring back {conflict.kind} {conflict.lost}"
            if self._locally(client, text, lambda doc: doc.resolve(conflict, bring_back=True)):
                self.accounted |= markers(conflict.lost)
                aside = client.holdings.aside
                self.held[client.name] -= {id for id in aside if aside[id].notice.id == conflict.id}

    def _locally(self, client, text, act):
        before = _shown(client.doc)
        try:
            change = act(client.doc)
        except baseline.InvalidOperation:
            if not text.startswith("bring back"):
                raise
            return None
        if change not in client.doc.history[-1:]:  # an undo that has no effect is not logged
            assert not change.operations and _shown(client.doc) == before
            return None
        self.note(f"{client.name} makes {change.id}: {text}", "undo" if change.undoes else "edit")
        after = _shown(client.doc)
        self.has_chooser |= not set(CHOOSERS).isdisjoint(text.replace(";", "").split())
        self.known_to[change.id] = set(before)
        self.accounted.update(before - after)
        # An undo takes back its change's values even from a row that is deleted just now.
        undone = {marker for marker, writer in self.written.items() if writer == change.undoes}
        self.accounted |= undone - before.keys()
        # One in a formula's text is kept there, whether or not a step has a row to put it in.
        written = markers(text).intersection(after) - markers(client.doc.schema())
        self.written = dict.fromkeys(written, change.id) | self.written
        self.held[client.name].add(change.id)
        return change

    # What the network does

    def talk(self, client, steps=None):
        choice = self.random.choice
        if not client.connection:
            client.connect(choice(self.nodes))
            self.events["resumed"] += client.holdings.fetched is not None
        client.connection.relay(choice([1, 1, EVERYTHING]))
        client.receive(choice([1, 2, 3, EVERYTHING, EVERYTHING]), steps)
        self._observe(client)

    def serve(self, _):
        node = self.random.choice(self.nodes)
        node.stage()
        if self.random.random() < 0.7 and not node.commit():
            self.events["race"] += bool(node.connections)

    def round_trip(self, client):
        self.talk(client)
        if connection := client.connection:
            connection.node.stage()
            connection.node.commit()
            self.talk(client)

    # What goes wrong

    def drop(self, client):
        if client.connection and self.random.random() < 0.5:
            client.connection.up.clear()  # or else only the acknowledgement is lost
        client.hang_up()

    def kill_client(self, client):
        self.talk(client, steps=self.random.randrange(3))
        before = looks(client.doc), {conflict.id for conflict in client.doc.conflicts}
        doc = self._reopen(client, client.image(), self.held[client.name]).doc
        assert (looks(doc), {conflict.id for conflict in doc.conflicts}) == before
        self.note(f"{client.name} is killed", "kill")

    def kill_node(self, _):
        node = self.random.choice(self.nodes)
        node.stage()
        if self.random.random() < 0.5:
            node.commit(then_crash=True)
        node.restart()

    def copy_file(self, client):
        self.saved[client.name] = client.image(), set(self.held[client.name])

    def put_back(self, client):
        """It gets an earlier copy of its own file, or of another replica's."""
        if self.saved:
            name = self.random.choice(list(self.saved))
            self._reopen(client, *self.saved[name])
            self.note(f"{client.name} gets the copy of {name}", "put back")

    def restore(self, _):
        """The store loses its end, and the nodes go on until they notice."""
        self.store.restore(self.store.lines[: self.random.randint(1, len(self.store.lines))])
        self.note(f"the log is restored to {self.store.ids}", "restore")

    def _reopen(self, client, image, held):
        client.hang_up()
        client.file.close()
        reopened = Client(client.name, client.rules, image)
        self.clients[self.clients.index(client)], self.held[client.name] = reopened, set(held)
        return reopened

    def _observe(self, client):
        holdings, held = client.holdings, self.held[client.name]
        ids = [change.id for change in holdings.history.since(1)]
        if not held.issuperset(ids):
            self.note(f"{client.name} has {ids}, and {[c.id for c in holdings.pending]} pending")
            held.update(ids)

    def _settle(self):
        node, clients = self.nodes[0], self.clients
        node.restart()
        for client in clients:
            client.connect(node)
        for _ in range(100):
            for client in clients:
                client.connection.relay(EVERYTHING)
                client.receive(EVERYTHING)
            if not any(client.connection.up for client in clients):
                return
            node.stage()
            assert node.commit()
        raise AssertionError("the replicas do not come to rest")

    # What must hold

    def check(self):
        ids = self.store.ids
        assert len(set(ids)) == len(ids), "a change was applied twice"
        primary = baseline.Document()
        primary._state = self.nodes[0].primary.state
        expected, state = looks(primary), encode_state(primary._state)
        kept = markers(primary.value()) | _lost(primary) | self.accounted
        for client in self.clients:
            holdings = client.holdings
            assert (holdings.version, holdings.pending) == (self.store.head, [])
            assert encode_state(holdings.confirmed) == state
            assert looks(client.doc) == expected, f"{client.name} has not converged"
            assert not holdings.aside.keys() & ids, "a change is both in the log and set aside"
            gone = self.held[client.name] - {*ids, *holdings.aside}
            assert not gone, f"{client.name} once had {gone}"
            assert self.has_restores or self.has_editor or not holdings.aside
            self.events["aside"] += len(holdings.aside)
            kept |= _lost(client.doc)
        # Only a file that was overwritten by an older one can take the last copy of a change.
        surviving = set(ids).union(*self.held.values())
        lost = {marker for marker, change in self.written.items() if change in surviving} - kept
        self.events.update(conflict.kind for conflict in primary.conflicts)
        if lost:
            lost -= self._dropped_knowingly()
        assert not lost, f"lost silently: {lost}"

    def _dropped_knowingly(self):
        """What a change took from the log when its side had it too, as CHOOSERS may."""
        tail, may_choose = self.nodes[0].primary.tail, self.has_chooser or self.events["schema"]
        dropped, before = set(), set()
        for length, change in enumerate(tail.changes(1, tail.length), 2):
            after = _markers_in(tail.state(length))
            known = self.known_to[change.id] if may_choose else set()
            dropped |= (before - after) & known.union(*self._chosen_against(change))
            before = after
        return dropped

    def _chosen_against(self, change):
        """What both sides had from before a merge of this change, and one of CHOOSERS dropped.

        A replica meets the log whenever it takes some in, even with changes pending.
        """
        for start, pending, committed, merged in self.choosing_merges:
            if change in pending:
                ends = (applied(start, operations_of(side)) for side in (pending, committed))
                yield _markers_in(start).intersection(*map(_markers_in, ends)) - _markers_in(merged)


def _markers_in(state):
    document = baseline.Document()
    document._state = state
    return markers(document.value())


def _shown(document):
    """How often each marker shows. Two people can each remove one copy of a value."""
    return Counter(re.findall(r"(?<!\d)9\d{6}(?!\d)", json.dumps(document.value())))


def _lost(document):
    return markers([conflict.lost for conflict in document.conflicts])


def simulate(seed):
    """Returns how often each kind of event came about."""
    world, numbers = World(seed), itertools.count(1)
    with (
        patch("baseline._document.new_id", lambda: f"c{next(numbers)}"),
        patch("baseline_protocol.follower.BATCH", world.batch),
        patch("baseline_protocol.weaving.rebase", world.rebase),
    ):
        try:
            world.play()
            world.check()
        except Exception as error:
            error.add_note("\n".join([f"world {seed}", *world.log]))
            raise
        finally:
            for client in world.clients:
                client.file.close()
    return world.events
