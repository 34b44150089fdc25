"""Each limit, on a server where it is low."""

import json
from contextlib import ExitStack

import pytest
from websockets.exceptions import ConnectionClosedError

import baseline
from baseline_protocol.errors import Throttled
from baseline_server.limits import Quota, Rate
from tests.programs import wait_until
from tests.server.clients import (
    change,
    dial,
    http,
    issue,
    joined,
    metric,
    run,
    start_list,
    turned_away,
    value,
    write,
)
from tests.servers import TOKEN, Server

MIB = 1024 * 1024
LIMITS = {
    "message_bytes": 3 * MIB,
    "buffered_bytes": 3 * MIB,
    "request_bytes": 10_000,
    "rows": 100,
    "types": 20,
    "nesting": 5,
    "connections": 3,
    "token_connections": 2,
    "strangers": 2,
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), limits=LIMITS) as running:
        yield running


@pytest.fixture
def todo(server, todo):
    wait_until(lambda: metric(server, "baseline_connections") == 0)
    return todo


def rows(id, count):
    return change(id, ["insert", "todo", [], [f"{id}{n}" for n in range(count)], ""])


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


def test_a_change_with_too_many_rows_is_refused_alone(todo):
    with joined(todo) as client:
        refused, logged = client.submit(
            rows("fits", 100), rows("over", 101), write("in", "x", "over0"), rows("after", 1)
        )
    assert (refused, list(logged)) == ({"over": "too_large", "in": "dependency"}, ["fits", "after"])


def test_a_short_script_that_would_make_a_trillion_rows_is_refused(todo):
    doubling = ". Append twin; .todo Copy .twin; .twin Union .todo\n"
    assert run(todo, doubling * 40).refusal == (413, "too_large")
    assert run(todo, doubling * 3).status == 200
    assert len(value(todo, ".todo")) == 8


def test_nor_can_a_short_script_double_a_text_or_a_type_without_end(todo):
    texts = '.todo.* Append twin; .todo.*.what Copy .todo.*.twin; .todo.*.what Glue "," with twin\n'
    types = "; ".join(f". Append t{n}; .todo Copy .t{n}" for n in range(40))
    run(todo, '.todo.a.what write "ha"')
    for script, what in ((texts * 40, "characters"), (types, "types")):
        answer = run(todo, script)
        assert answer.refusal == (413, "too_large") and what in answer.body["error"]["message"]


def test_nesting_is_limited_in_values_and_in_types(todo):
    with joined(todo) as client:
        refused, _ = client.submit(
            change("json", ["Convert", "what", "Json", "", [], []]),
            write("fits", nested(5)),
            write("value", nested(6)),
            change("fill", ["fill", [["a"]], {"what": [nested(6)]}]),
            *(change(f"list{n}", ["ListOf", "what", f"list{n}"]) for n in (4, 5, 6)),
        )
    assert refused == dict.fromkeys(["value", "fill", "list6"], "too_large")


def test_an_oversized_change_in_an_offline_queue_is_set_aside_alone(todo, tmp_path):
    with baseline.connect_blocking(todo, tmp_path / "laptop", token=TOKEN):
        pass
    with baseline.open(tmp_path / "laptop") as offline:
        offline["todo"].append({"what": "x" * 2 * MIB})
        offline["todo"].append({"what": "y" * 4 * MIB})
        offline["todo"].extend([{"what": "many"}] * 101)
        offline["todo"].append({"what": "last"})
    with baseline.connect_blocking(todo, tmp_path / "laptop", token=TOKEN) as replica:
        replica.synced()
        assert [conflict.kind for conflict in replica.conflicts] == ["refused"] * 2
    assert [text[:4] for text in value(todo, ".todo.*.what")] == ["", "xxxx", "last"]


@pytest.mark.parametrize(("role", "limit"), [("edit", 3 * MIB), ("read", MIB)])
def test_a_long_message_is_refused_when_it_is_announced(todo, role, limit):
    with joined(todo, issue(todo, role)) as client:
        assert client.welcome["max_message_bytes"] == limit
        client.send("pieces", bytes=limit + 1)
        assert client.is_turned_away() == "too_large"


def test_a_stranger_gets_no_more_than_one_small_frame_in(todo):
    with dial(todo) as client:
        client.send("pieces", bytes=2 * MIB)
        assert client.is_turned_away() == "protocol"
    with dial(todo) as client:
        client.send("hello", protocol=1, token=TOKEN, padding="x" * 70_000)
        assert client.is_turned_away() == "protocol"
    with dial(todo) as client, pytest.raises(ConnectionClosedError):
        client.send("hello", protocol=1, token=TOKEN, padding="x" * MIB)
        client.next()


def test_messages_on_their_way_in_share_one_budget(server, todo):
    def begin(client):
        client.send("pieces", bytes=3 * MIB)
        for _ in range(2):
            client.socket.send(b" " * MIB)

    with joined(todo) as first, joined(todo) as second:
        begin(first)
        wait_until(lambda: metric(server, "baseline_buffered_bytes") == 2 * MIB)
        begin(second)
        assert second.is_turned_away() == "throttled"
        assert second.error["retry"]
    wait_until(lambda: metric(server, "baseline_buffered_bytes") == 0)


def test_a_script_cannot_make_a_change_that_a_socket_could_not_send(tmp_path):
    with Server(tmp_path, limits={"message_bytes": 5000}) as server:
        todo = start_list(server.url("todo"))
        assert run(todo, f'.todo.a.what write "{"x" * 5000}"').refusal == (413, "too_large")


def test_a_long_body_is_refused_whether_or_not_it_says_its_length(todo):
    announced = http("POST", f"{todo}/run", headers={"Content-Length": str(10**12)})
    streamed = http("POST", f"{todo}/run", iter([b" " * 6000] * 2))
    assert announced.refusal == streamed.refusal == (413, "too_large")


def test_connections_are_limited_for_a_token_and_for_the_server(server, todo):
    busy, other = issue(todo, "read"), issue(todo, "read")
    with joined(todo, busy), joined(todo, busy):
        assert turned_away(todo, busy) == "throttled"
        with joined(todo, other):
            assert turned_away(todo, other) == "throttled"
            assert http("GET", f"{todo}/value", token=other).refusal == (429, "throttled")
            assert http("GET", f"{todo}/tokens").status == 200
        wait_until(lambda: metric(server, "baseline_connections") == 2)
        assert http("GET", f"{todo}/value", token=other).status == 200


def test_silent_sockets_cannot_keep_a_client_out(todo):
    with ExitStack() as stack:
        oldest, _ = (stack.enter_context(dial(todo)) for _ in range(2))
        with joined(todo):
            assert oldest.is_turned_away() == "throttled"


def test_past_its_rate_a_request_is_refused_and_a_socket_loses_nothing(tmp_path):
    with Server(tmp_path, limits={"rate": 2}) as server:
        todo = start_list(server.url("todo"))
        hasty, patient, other = (issue(todo, "edit") for _ in range(3))
        answers = (http("GET", f"{todo}/value", token=hasty) for _ in range(1000))
        refused = next(answer for answer in answers if answer.status != 200)
        assert (refused.refusal, refused.headers["Retry-After"]) == ((429, "throttled"), "1")
        assert http("GET", f"{todo}/value", token=other).status == 200

        with joined(todo, patient) as client:
            while not metric(server, "baseline_messages_delayed_total"):
                for n in range(3):
                    client.send("sync", id=n)
                assert [client.receive("synced")["id"] for _ in range(3)] == [0, 1, 2]


def test_a_rate_allows_a_seconds_worth_at_once_and_saves_up_no_more():
    now = 1000.0
    rate = Rate(10, lambda: now)
    for now in (1000.0, 2000.0):  # noqa: B007
        assert [rate.delay("ann") for _ in range(12)] == pytest.approx([0] * 10 + [0.1, 0.1])
    assert rate.delay("bob") == 0
    now += 0.25
    assert [rate.delay("ann") for _ in range(3)] == pytest.approx([0, 0, 0.05])


def test_a_refused_taking_counts_for_nothing():
    quota = Quota(10, "full")
    quota.take(6)
    with pytest.raises(Throttled):
        quota.take(5)
    quota.take(4)
    assert quota.total == 10
