"""Both ends of the protocol, joined by queues that a test moves by hand."""

from collections import deque

import orjson

from baseline import Document
from baseline._live import LiveDocument
from baseline_engine.codec import encode_change
from baseline_engine.state import State
from baseline_protocol.follower import Follower
from baseline_protocol.messages import (
    EMPTY,
    MAX_MESSAGE_BYTES,
    PROTOCOL,
    Changes,
    Refusal,
    Refused,
    Submit,
    Welcome,
    decode_client_message,
    decode_server_message,
    encode,
)
from baseline_protocol.primary import Primary
from baseline_protocol.sifting import sift
from baseline_protocol.tail import Tail

ORDERS = """. Define {orders: List {item: String, quantity: Number}}
.orders append e1; .orders.e1.item write "Anvil"; .orders.e1.quantity write 1
.orders append e2; .orders.e2.item write "Dynamite"; .orders.e2.quantity write 2"""


class Host:
    """A primary whose log is all in memory."""

    def __init__(self, *scripts):
        self.max_message_bytes = MAX_MESSAGE_BYTES
        self.forbids = lambda change: False
        self.restore([])
        for script in scripts:
            self.run(script)

    @property
    def lines(self):
        return [entry.line for entry in self.primary.tail.entries(0, self.head.length)]

    @property
    def ids(self):
        return [change.id for change in self.primary.tail.changes(0, self.head.length)]

    @property
    def head(self):
        return self.primary.head

    def restore(self, lines):
        tail = Tail(EMPTY, State())
        tail.replay(lines)
        self.primary = Primary(tail)

    def document(self):
        document = Document(author="host")
        document._state = self.primary.state.fork()
        return document

    def run(self, script):
        change = self.document().run(script)
        assert not self.submit(self.head, [change]).refusals
        return change

    def submit(self, base, changes, trail=None, after=None):
        data = [orjson.loads(orjson.dumps(encode_change(change))) for change in changes]
        return self.take(Submit(base, data, after), trail)

    def take(self, submit, trail=None):
        forbidden = [change["id"] for change in submit.changes if self.forbids(change)]
        allowed = [change for change in submit.changes if change["id"] not in forbidden]
        refusals = [Refusal(each, "permission_denied", "not allowed") for each in forbidden]
        if not allowed:
            return Refused(refusals)
        submit = Submit(submit.base, allowed, submit.after)
        receipt = self.primary.submit(submit, trail, set(self.ids))
        self.primary.commit()
        return receipt._replace(refusals=refusals + receipt.refusals)


class Peer:
    """A real replica, with this object in place of its link."""

    def __init__(self, host, author="peer", path=None):
        self.host = host
        self.doc = LiveDocument("http://localhost/d/test", path, None, False, author, None)
        if path:
            self.doc._open(path)
        self.doc._link = self
        self.submitted = []
        self.stop()
        if not self.doc.primary:
            self.sync()

    def add(self, changes):
        if self.follower:
            self.follower.add(changes)

    def stop(self):
        """Lose the connection, and whatever is on its way."""
        self.follower, self.up, self.down = None, deque(), deque()

    def connect(self):
        self.stop()
        self.follower, tail = Follower(self.doc._holdings), self.host.primary.tail
        versions = self.follower.hello(None, create=False, searching=True).versions
        start = next(v for v in versions if v.length <= tail.length and tail.version(v.length) == v)
        self.sent = start.length
        welcome = Welcome(PROTOCOL, "test", start, self.host.head, self.host.max_message_bytes)
        self.down.append(encode(welcome))

    def relay(self, page=1_000_000):
        """The server sends what it has."""
        while self.sent < self.host.head.length:
            start, self.sent = self.sent, min(self.sent + page, self.host.head.length)
            tail = self.host.primary.tail
            lines = [entry.line for entry in tail.entries(start, self.sent)]
            self.down.append(encode(Changes(tail.version(self.sent), lines)))

    def receive(self, count=1_000_000):
        """The replica takes in some of what was sent, and sends what it has."""
        frames = [self.down.popleft() for _ in range(min(count, len(self.down)))]
        for outcome in self.follower.exchange(map(decode_server_message, frames)):
            if isinstance(outcome, Submit):
                self.up.append(encode(outcome))
            else:
                self.doc._take(outcome)

    def deliver(self):
        """The server takes in what the replica has sent."""
        while self.up:
            self.relay()
            submit = decode_client_message(self.up.popleft())
            self.submitted.append([change["id"] for change in submit.changes])
            if refusals := self.host.take(submit).refusals:
                self.down.append(encode(Refused(refusals)))

    def sync(self):
        if not self.follower:
            self.connect()
        for _ in range(100):
            self.deliver()
            self.relay()
            self.receive()
            if not self.up:
                assert not self.doc.pending
                return
        raise AssertionError("the replica does not come to rest")

    def check(self):
        """What it shows is its confirmed state, and then its pending changes."""
        holdings, replayed = self.doc._holdings, Document()
        _, replayed._state, refused = sift(holdings.confirmed, holdings.pending)
        assert not refused
        assert shown(replayed) == shown(self.doc)


def shown(document):
    return document.schema(), orjson.dumps(document.value(ids=True))


def lost(document):
    return [value for conflict in document.conflicts for value in conflict.lost]
