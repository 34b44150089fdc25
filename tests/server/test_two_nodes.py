"""Access, presence and the HTTP API when the other client is on another node."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from uuid import uuid4

import pytest
from websockets.exceptions import ConnectionClosed

from tests.redis_servers import shared_redis  # noqa: F401
from tests.server.clients import http, issue, joined, revoke_all, run, start_list, value, write
from tests.servers import Server


@pytest.fixture(scope="module")
def nodes(shared_redis, tmp_path_factory):  # noqa: F811
    with (
        Server(tmp_path_factory.mktemp("one"), redis=shared_redis.url) as one,
        Server(tmp_path_factory.mktemp("two"), redis=shared_redis.url) as two,
    ):
        yield one, two


@pytest.fixture
def urls(nodes):
    name = uuid4().hex
    return start_list(nodes[0].url(name)), nodes[1].url(name)


def test_a_revocation_on_one_node_ends_a_connection_to_the_other(urls):
    here, there = urls
    with joined(there, issue(here, "edit")) as client:
        revoke_all(here)
        assert client.is_turned_away() == "revoked"


def test_a_node_that_has_not_heard_of_a_revocation_still_commits_nothing(urls, shared_redis):  # noqa: F811
    here, there = urls
    with joined(there, issue(here, "edit")) as client:
        shared_redis.client.execute_command("ACL SETUSER default -publish")
        try:
            revoke_all(here)
            with suppress(ConnectionClosed):
                client.send("submit", base=client.version, changes=[write("late", "milk")])
            assert client.is_turned_away() == "revoked"
        finally:
            shared_redis.client.execute_command("ACL SETUSER default +publish")
    assert value(here, ".todo.a.what") == ""


def test_presence_crosses_nodes(urls):
    here, there = urls
    with joined(here) as ann:
        ann.send("here", name="Ann", node="what", at=["a"])
        with joined(there) as bob:
            [seen] = bob.receive("presence")["visitors"]
            assert (seen["name"], seen["at"]) == ("Ann", ["a"])
            ann.socket.close()
            assert bob.receive("presence")["left"] == [seen["id"]]


def test_a_key_applies_once_across_nodes_and_each_reads_the_others_writes(urls):
    for n in range(5):
        with ThreadPoolExecutor(2) as pool:
            answers = [pool.submit(run, url, f".todo append r{n}", key=str(n)) for url in urls]
        assert [answer.result().status for answer in answers] == [200, 200]
    version = run(urls[0], ".todo delete a").body["version"]
    assert version.startswith("7-")
    assert http("GET", f"{urls[1]}/value").body["version"] == version
