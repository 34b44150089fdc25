"""Clients written from the manuals alone: JSON, a socket and HTTP, and nothing of Baseline's."""

import json
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.servers import TOKEN

EMPTY = [0, "0" * 32]
ROW = ["Record", "row", [["whatField", "what", ["String", "what"]]]]
DEFINE = ["Define", "root", ["Record", "root", [["todoField", "todo", ["List", "todo", ROW]]]]]
PATIENCE = 60


class Client:
    def __init__(self, socket):
        self.socket = socket

    def send(self, type, **fields):
        self.socket.send(json.dumps({"type": type, **fields}))

    def next(self):
        self.frame = self.socket.recv(PATIENCE)
        return json.loads(self.frame)

    def receive(self, type):
        message = self.next()
        assert message["type"] == type, message
        return message

    def hello(self, token=TOKEN, **fields):
        self.send("hello", protocol=1, token=token, **fields)
        return self.receive("welcome")

    def commit(self, base, *changes, **fields):
        self.send("submit", base=base, changes=changes, **fields)
        return self.receive("changes")

    def submit(self, *changes):
        """Submit on `version`. Returns the refusals' codes and the logged changes, by ID."""
        self.send("submit", base=self.version, changes=changes)
        self.send("sync", id=0)
        refused, logged = {}, {}
        while (message := self.next())["type"] != "synced":
            assert message["type"] in ("refused", "changes"), message
            refused |= {each["id"]: each["code"] for each in message.get("refusals", ())}
            logged |= {each["id"]: each for each in message.get("changes", ())}
            self.version = message.get("version", self.version)
        return refused, logged

    def is_turned_away(self):
        """The code of the error with which the server ends the connection."""
        self.error = self.receive("error")
        with pytest.raises(ConnectionClosed):
            self.socket.recv(PATIENCE)
        return self.error["code"]


@contextmanager
def dial(url, **options):
    address = url.replace("http", "ws", 1)
    with connect(address, proxy=None, open_timeout=PATIENCE, **options) as socket:
        yield Client(socket)


@contextmanager
def joined(url, token=TOKEN):
    """A client that is at the head of the log, which is `client.version`."""
    with dial(url) as client:
        client.welcome = client.hello(token, versions=[], snapshot=True)
        client.version = client.receive("snapshot")["version"]
        yield client


def turned_away(url, token):
    with dial(url) as client:
        client.send("hello", protocol=1, token=token)
        return client.is_turned_away()


def change(id, *operations, **fields):
    return {"id": id, "author": "raw", "time": 0, "ops": operations, **fields}


def write(id, value, row="a", **fields):
    return change(id, ["write", "what", [row], value], **fields)


def start_list(url):
    """Make a to-do list with the one row `a`."""
    with dial(url) as client:
        client.hello(create=True)
        client.commit(EMPTY, change("first", DEFINE, ["insert", "todo", [], ["a"], ""]))
    return url


class Answer(NamedTuple):
    status: int
    body: Any
    headers: Any

    @property
    def refusal(self):
        return self.status, self.body["error"]["code"]


def http(method, url, body=None, *, token=TOKEN, headers=()):
    """The body is sent as JSON if it is a dict, and otherwise as it is."""
    parts, headers = urlsplit(url), dict(headers)
    if token:
        headers["Authorization"] = f"Bearer {token}"
    connection = HTTPConnection(parts.netloc, timeout=PATIENCE)
    try:
        data = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method, f"{parts.path}?{parts.query}", data, headers)
        response = connection.getresponse()
        text = response.read().decode()
    finally:
        connection.close()
    is_json = response.headers["Content-Type"] == "application/json"
    return Answer(response.status, json.loads(text) if is_json else text, response.headers)


def run(url, script, *, token=TOKEN, key=None, **fields):
    headers = {} if key is None else {"Idempotency-Key": key}
    return http("POST", f"{url}/run", {"script": script, **fields}, token=token, headers=headers)


def value(url, path="."):
    return http("GET", f"{url}/value?path={path}").body["value"]


def issue(url, role, **fields):
    answer = http("POST", f"{url}/tokens", {"role": role, **fields})
    assert answer.status == 201, answer
    return answer.body["token"]


def revoke_all(url):
    for token in http("GET", f"{url}/tokens").body["tokens"]:
        assert http("DELETE", f"{url}/tokens/{token['id']}").status == 200


def metric(server, name):
    lines = http("GET", f"{server.origin}/metrics", token=None).body.splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(name + " "))
