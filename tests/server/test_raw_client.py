"""The protocol, as a client that knows only docs/protocol.md meets it."""

from hashlib import blake2b

import pytest

from tests.server.clients import DEFINE, EMPTY, change, dial
from tests.servers import TOKEN


@pytest.fixture
def client(url):
    """Connected to a to-do list with the one row `a`, whose version is `client.version`."""
    with dial(url) as client:
        assert client.hello(create=True)["head"] == EMPTY
        first = change("first", DEFINE, ["insert", "todo", [], ["a"], ""])
        client.version = client.commit(EMPTY, first)["version"]
        yield client


def test_a_version_is_the_documented_digest(client):
    [line] = client.frame.split("\n")[1:-1]
    digest = blake2b((EMPTY[1] + line).encode(), digest_size=16).hexdigest()
    assert client.version == [1, digest]


def test_edits_queued_with_no_algebra_land_across_a_schema_change(client, url):
    with dial(url) as other:
        other.hello(versions=[client.version])
        other.commit(client.version, change("wrap", ["ListOf", "what", "whats"]))
    client.receive("changes")
    client.commit(client.version, change("row", ["insert", "todo", [], ["b"], ""]))
    placed = client.commit(
        client.version, change("cell", ["write", "what", ["b"], "milk"]), after="row"
    )
    assert ["write", "what", ["b", "@1"], "milk"] in placed["changes"][0]["ops"]

    with dial(url) as late:
        assert late.hello(versions=[], snapshot=True)["start"] == placed["version"]
        columns = late.receive("snapshot")["state"]["columns"]
    assert (columns["todo"]["rows"], columns["what"]) == (["a", "b"], ["", "milk"])


def test_catch_up_starts_from_the_first_version_that_the_log_has(client, url):
    head = client.commit(client.version, change("second"))["version"]
    with dial(url) as other:
        welcome = other.hello(versions=[[2, "f" * 32], client.version, EMPTY])
        assert (welcome["start"], welcome["head"]) == (client.version, head)
        assert [each["id"] for each in other.receive("changes")["changes"]] == ["second"]


def test_a_refusal_comes_first_and_a_sync_is_answered_last(client):
    bad, good = change("bad", ["write", "what", ["a"], 7]), change("good")
    client.send("submit", base=client.version, changes=[bad, change("first"), good])
    client.send("sync", id=5)
    refusals = {each["id"]: each["code"] for each in client.receive("refused")["refusals"]}
    assert refusals == {"bad": "invalid_operation", "first": "duplicate"}
    assert [each["id"] for each in client.receive("changes")["changes"]] == ["good"]
    assert client.receive("synced")["id"] == 5


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"token": None}, "permission_denied"),
        ({"token": "wrong é"}, "permission_denied"),
        ({"protocol": 0}, "protocol"),
        ({"versions": "latest"}, "protocol"),
        ({"versions": [[9, "0" * 32]]}, "diverged"),
        ({"document": "another"}, "wrong_document"),
    ],
)
def test_a_bad_hello_gets_its_code(client, url, fields, code):
    with dial(url) as other:
        other.send("hello", **{"protocol": 1, "token": TOKEN, **fields})
        assert other.is_turned_away() == code


def test_a_newer_client_is_told_what_the_server_speaks(client, url):
    with dial(url) as other:
        other.send("hello", protocol=2, token=TOKEN, novelty=True)
        assert other.receive("welcome")["protocol"] == 1


@pytest.mark.parametrize("name", ["..", ".hidden", "a%5Cb", "a%00", "x" * 101])
def test_a_name_cannot_leave_the_data_folder(server, name):
    with dial(server.url(name)) as client:
        client.send("hello", protocol=1, token=TOKEN, create=True)
        assert client.is_turned_away() == "invalid_address"


@pytest.mark.parametrize(
    "frame",
    [
        "",
        b"\xff",
        "[" * 5000,
        '{"type":"launch"}',
        '{"type":"hello","protocol":1}',
        '{"type":"submit","base":[-1,""],"changes":[{"id":"a"}]}',
        '{"type":"submit","base":[0,""],"changes":[]}',
    ],
    ids=range(7),
)
def test_a_malformed_message_ends_its_own_connection_only(client, url, frame):
    with dial(url) as other:
        other.hello(versions=[client.version])
        other.socket.send(frame)
        assert other.is_turned_away() == "protocol"
    assert client.commit(client.version, change("next"))["version"][0] == 2
