"""The real protocol code of servers and replicas, with queues for sockets and lists for disks.

Nothing happens by itself, so a caller decides how every step interleaves with every other.
"""

from collections import deque
from pathlib import Path

from baseline._live import LiveDocument
from baseline._replica_journal import ReplicaJournal
from baseline_engine.history import change_of
from baseline_engine.state import State
from baseline_formats.log_file import LogFile
from baseline_protocol.follower import Follower
from baseline_protocol.messages import (
    EMPTY,
    MAX_MESSAGE_BYTES,
    PROTOCOL,
    Changes,
    Refused,
    Submit,
    Welcome,
    decode_client_message,
    decode_server_message,
    encode,
)
from baseline_protocol.primary import Primary
from baseline_protocol.tail import Tail

URL = "http://localhost/d/simulated"


class Store:
    """The one log that all nodes share."""

    def __init__(self, lines):
        self.restore(lines)

    def restore(self, lines):
        self.lines, self.head = list(lines), EMPTY.after(lines)
        self.ids = [change_of(line).id for line in lines]

    def append(self, head, entries):
        if head != self.head:
            return False
        lines = [entry.line for entry in entries]
        self.lines += lines
        self.ids += (entry.change.id for entry in entries)
        self.head = head.after(lines)
        return True


class Connection:
    def __init__(self, node, rules, start):
        self.node, self.rules, self.sent = node, rules, start
        self.up, self.down = deque(), deque()
        self.trail = None
        self.is_open = True

    def relay(self, page):
        """The node sends what it has committed."""
        primary = self.node.primary
        while self.is_open and self.sent < primary.head.length:
            start, self.sent = self.sent, min(self.sent + page, primary.head.length)
            lines = [entry.line for entry in primary.tail.entries(start, self.sent)]
            self.down.append(encode(Changes(primary.tail.version(self.sent), lines)))


class Node:
    """It stages, stores and commits as the server's hub does, one step at a time."""

    def __init__(self, store):
        self.store, self.connections = store, []
        self.restart()

    def restart(self):
        for connection in self.connections:
            connection.is_open = False
        tail = Tail(EMPTY, State())
        tail.replay(self.store.lines)
        self.primary, self.connections, self.group = Primary(tail), [], []

    def accept(self, hello, rules):
        self.catch_up()
        head, tail = self.primary.head, self.primary.tail
        start = next(
            v for v in hello.versions if v.length <= head.length and tail.version(v.length) == v
        )
        connection = Connection(self, rules, start.length)
        connection.down.append(encode(Welcome(PROTOCOL, "id", start, head, MAX_MESSAGE_BYTES)))
        self.connections.append(connection)
        return connection

    def stage(self):
        """Take in what has been sent, even by a client that has gone since."""
        known = {c.id for c in self.primary.tail.changes(0, self.primary.head.length)}
        for connection in self.connections:
            while connection.up:
                frame = connection.up.popleft()
                submit = decode_client_message(frame)
                receipt = self.primary.submit(submit, connection.trail, known, connection.rules)
                self.group.append((connection, frame, receipt))

    def commit(self, *, then_crash=False):
        """False if another node got there first, and the group has to be staged again."""
        if not self.store.append(self.primary.head, self.primary.staged()):
            self.catch_up()
            return False
        if then_crash:
            self.restart()
            return True
        for connection, _, receipt in self.group:
            connection.trail = receipt.trail
            if receipt.refusals:
                connection.relay(len(self.store.lines))
                connection.down.append(encode(Refused(receipt.refusals)))
        self.primary.commit()
        self.group = []
        return True

    def catch_up(self):
        """Until it does this, a node serves what it has, even from a store that has lost it."""
        head = self.primary.head
        if head == self.store.head:
            return
        if head.after(news := self.store.lines[head.length :]) != self.store.head:
            self.restart()
            return
        self.primary.roll_back()
        for connection, frame, _ in reversed(self.group):
            connection.up.appendleft(frame)
        self.group = []
        self.primary.tail.replay(news)
        self.primary.commit()


class Client:
    """A real replica on a database in memory, with this object in place of its link."""

    def __init__(self, name, rules, image=None):
        self.name, self.rules = name, rules
        self.file = LogFile(Path(":memory:"), create=True)
        if image:
            self.file._database.deserialize(image)
            self.file.changed_elsewhere()
        doc = self.doc = LiveDocument(URL, None, None, False, name, None)
        doc._journal = doc._holdings = self.holdings = ReplicaJournal(URL, self.file)
        doc._state, doc._link = self.holdings.read(), self
        self.follower = self.connection = None

    def image(self):
        """Its file, as a kill at this moment would leave it."""
        return self.file._database.serialize()

    def add(self, changes):
        if self.follower:
            self.follower.add(changes)

    def connect(self, node):
        self.hang_up()
        self.follower = Follower(self.holdings)
        hello = self.follower.hello(None, create=False, searching=True)
        self.connection = node.accept(decode_client_message(encode(hello)), self.rules)

    def hang_up(self):
        if self.connection:
            self.connection.is_open = False
        self.follower = self.connection = None

    def receive(self, count, steps=None):
        """Take in some of what was sent. With `steps`, die after storing or sending that many."""
        down = self.connection.down
        frames = [down.popleft() for _ in range(min(count, len(down)))]
        for done, step in enumerate(self.follower.exchange(map(decode_server_message, frames))):
            if done == steps:
                break
            if not isinstance(step, Submit):
                self.doc._take(step)
            elif self.connection.is_open:
                self.connection.up.append(encode(step))
        if steps is not None or not (down or self.connection.is_open):
            self.hang_up()
