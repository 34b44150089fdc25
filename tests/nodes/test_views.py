"""Views on running servers: on SQLite, and across two nodes on Redis."""

import asyncio
import itertools
import json

import pytest

import baseline
from tests.nodes.using import connect, request, settle
from tests.replica.network import until
from tests.server.clients import dial, http, issue, run, turned_away, value
from tests.views.samples import PENDING, SHOP

CARRIER = (
    '.orders.*.shipped deletePresent; .orders.* Delete price; .people keepWhere town != "Rome"'
)
_names = itertools.count()


class Shop:
    """The sample on one node, whose views are used through another if there is one."""

    def __init__(self, first, second):
        self.nodes, self.name = (first, second), f"shop{next(_names)}"
        self.url = first.url(self.name)
        assert run(self.url, SHOP, create=True).status == 200

    def view(self, name, script, of=""):
        answer = http("POST", f"{self.url}{of}/views", {"name": name, "script": script})
        assert answer.status == 201, answer
        return f"{self.nodes[1].url(self.name)}{of}/v/{name}"


@pytest.fixture(params=["sqlite", "redis"])
def shop(request, sqlite_node, nodes):
    return Shop(*(nodes if request.param == "redis" else [sqlite_node] * 2))


async def test_an_edit_is_committed_under_its_authors_name_and_comes_to_every_view_once(shop):
    urls = [shop.view("open", PENDING), shop.view("big", ".orders keepWhere count > 1", "/v/open")]
    token = issue(urls[1], "edit", name="Bo")
    async with (
        connect(shop.url) as source,
        connect(urls[0]) as outer,
        connect(urls[1], token=token) as inner,
    ):
        change = inner.run('.orders.b.town write "Bern"', message="moved")
        await until(
            lambda: source.value(".people.q.town") == outer.value(".orders.b.town") == "Bern"
        )
        await settle(inner, outer, source)
        for replica in (source, outer, inner):
            found = [(c.author, c.message) for c in replica.history if c == change]
            assert found == [("Bo", "moved")] and not replica.conflicts
        assert len(source.history) == 2
        source.run(".orders.c.count write 2")
        await until(lambda: inner.value(".orders.*.item") == ["Rope", "Seed"])


async def test_writers_on_both_nodes_and_both_ends_converge(shop):
    far = shop.view("open", PENDING)
    near = f"{shop.url}/v/open"
    async with connect(shop.url) as source, connect(near) as one, connect(far) as two:
        replicas = (source, one, two)
        for n in range(20):
            for number, replica in enumerate(replicas):
                replica["orders"].append({"count": 10 + 3 * n + number})
            if n == 10:
                source.run('.orders.*.item Rename "what"; .orders.*.price ListOf')
            await asyncio.sleep(0.005)
        await settle(*replicas)
        assert sorted(source.value(".orders.*.count")[3:]) == list(range(10, 70))
        assert one.value(".orders.*.count") == source.value(".orders.*.count")[1:]
        assert one.value(ids=True) == two.value(ids=True)
        assert [c.id for c in one.history] == [c.id for c in two.history]


async def test_offline_edits_land_are_kept_in_conflicts_or_are_set_aside(shop, tmp_path):
    url, laptop = shop.view("open", f"{PENDING}; .orders.*.item ListOf"), tmp_path / "laptop"
    async with connect(url, laptop):
        pass
    with baseline.open(laptop) as offline:
        offline.run('.orders.b.name write "Bob"')
        offline.run(".orders.c.count write 8")
        offline.run('.orders.c.item extend ["Second"]')
        offline.run('.orders.c.shipped write "2025-03-01"')
        offline.run(".orders.c.price write 6")
    run(shop.url, '.orders.b.shipped write "2025-02-01"; .orders.c.count write 5')
    run(shop.url, ". Append more; .orders.*.count Split .more taking count, price")
    async with connect(url, laptop) as replica, connect(shop.url) as source:
        await settle(replica, source)
        found = {c.kind: c.lost for c in replica.conflicts}
        assert found == {"removed": ["Bob"], "overwritten": [5], "refused": ["Second"]}
        assert (replica.value(".orders"), source.value(".more.c")) == ([], {"count": 8, "price": 6})
        assert source.value(".people.q.name") == "Bo"
        source.resolve(next(c for c in source.conflicts if c.kind == "removed"), bring_back=True)
        await settle(source, replica)
        assert source.value(".people.q.name") == "Bob" and len(replica.conflicts) == 2


async def test_a_views_token_is_sent_no_byte_of_what_is_hidden(shop):
    run(
        shop.url,
        '.orders.a.item write "SECRET1"; .orders.* Append SECRET2 as String',
        message="SECRET3",
    )
    url = shop.view("carrier", f"{CARRIER}; .orders.* Delete SECRET2")
    token, received = issue(url, "edit"), []
    with dial(url) as client:
        welcome = client.hello(token)
        client.send("here", name="carrier")
        async with connect(shop.url, author="boss") as source:
            other = source.copy()
            source.announce(".orders.a.item")
            source.run('.orders extend {"SECRET4": {"shipped": "2025-01-01"}}', message="SECRET5")
            source.run('.people extend {"SECRET6": {"town": "Rome"}}; .orders.c.buyer link SECRET6')
            source.run('.orders.b.SECRET2 write "SECRET7"; .orders.b.count write 5')
            other.run('.orders.b.SECRET2 write "SECRET8"; .orders.b.price write 7654321')
            assert baseline.sync(source, other).conflicts
            source.undo(source.run(".orders.* Delete SECRET2; .orders delete a"))
            source.run('.orders.c.shipped write "2025-01-01"; .orders.c.item write "SECRET9"')
            await settle(source)
        nodes = {name: node for _, name, (_, node, *_) in _columns(url, token)}
        attempts = [
            ["write", nodes["item"], ["a"], "x"],
            ["write", nodes["item"], ["c"], "x"],
            ["write", nodes["buyer"], ["b"], "q"],
            ["Delete", "root"],
            *(
                [verb, _orders(url, token)[1], [], ["a"], ""][:n]
                for verb, n in (("insert", 5), ("restore", 4))
            ),
        ]
        before = value(shop.url)
        for number, operation in enumerate(attempts):
            changes = [{"id": f"try{number}", "time": 0, "ops": [operation]}]
            client.send("submit", base=welcome["head"], changes=changes)
        client.send("sync", id=1)
        while client.next()["type"] != "synced":
            received.append(client.frame)
        assert value(shop.url) == before
    with dial(url) as client:
        client.hello(token, versions=[], snapshot=True)
        received.append(client.receive("snapshot"))
    paths = (
        "value?ids=true",
        "schema",
        "changes",
        "value?path=.orders.SECRET",
        "views",
        "tokens",
        "backup",
    )
    received += (http("GET", f"{url}/{path}", token=token).body for path in paths)
    received += (
        run(url, each, token=token).body for each in (".orders.b.SECRE write 1", ".orders append a")
    )
    seen = json.dumps(received).replace("'SECRET'", "").replace("'SECRE'", "")
    assert "Rope" in seen and "boss" in seen
    assert not [word for word in ("SECRE", "7654321", "price", "Rome", "presence") if word in seen]
    assert turned_away(shop.url, token) == "permission_denied"


def _orders(url, token):
    return http("GET", f"{url}/schema?path=.orders", token=token).body["type"]


def _columns(url, token):
    return _orders(url, token)[2][2]


def test_a_token_is_for_its_view_alone_and_goes_with_it(shop):
    url, other = shop.view("open", PENDING), shop.view("all", "")
    inner = shop.view("inner", "", "/v/open")
    token, designer = issue(url, "design"), issue(shop.url, "design")
    assert {turned_away(each, token) for each in (shop.url, other, inner)} == {"permission_denied"}
    assert turned_away(url, designer) == "permission_denied"
    assert run(url, ".orders.* Append x", token=token).refusal == (422, "invalid_operation")
    assert http("PUT", f"{shop.url}/views/open", {"script": ""}, token=token).status == 401
    assert http("GET", f"{shop.url}/views", token=issue(shop.url, "edit")).status == 403
    with dial(url) as client:
        client.hello(token, versions=[], snapshot=True), client.next()
        dropped = http("DELETE", f"{shop.url}/views/open", token=designer).body["dropped"]
        assert dropped == ["open", "open/v/inner"]
        assert client.is_turned_away() in ("unavailable", "revoked")
    assert turned_away(inner, shop.nodes[1].token) == "not_found"
    assert turned_away(shop.view("open", ""), token) == "permission_denied"
    assert [view["name"] for view in http("GET", f"{shop.url}/views").body["views"]] == [
        "all",
        "open",
    ]


def test_mistakes_are_explained_and_leave_no_view(shop):
    shop.view("open", PENDING)
    for body, refusal in (
        ({"name": "open", "script": ""}, (409, "exists")),
        ({"name": "a/b", "script": ""}, (400, "invalid_address")),
        ({"name": "x", "script": ".orders keepWhere"}, (422, "invalid_operation")),
        ({"name": "x"}, (400, "malformed")),
    ):
        assert http("POST", f"{shop.url}/views", body).refusal == refusal
    assert http("PUT", f"{shop.url}/views/x", {"script": ""}).refusal == (404, "not_found")
    assert http("PUT", f"{shop.url}/views/open", {"script": "?"}).status == 422
    assert http("GET", f"{shop.url}/views").body["views"] == [
        {"name": "open", "script": PENDING, "problem": None}
    ]


async def test_a_replica_goes_on_when_its_view_is_changed(shop, tmp_path):
    url, laptop = shop.view("open", PENDING), tmp_path / "laptop"
    async with connect(url) as live:
        async with connect(url, laptop):
            pass
        with baseline.open(laptop) as offline:
            offline.run(".orders.b.count write 9; .orders.b.price write 1")
        script = '.orders.* Delete price; .orders.*.count Rename "n"'
        assert http("PUT", f"{shop.url}/views/open", {"script": script}).status == 200
        async with connect(url, laptop) as replica:
            await settle(replica, live)
            assert live.value() == replica.value() and live.value(".orders.*.n") == [1, 9, 0]
            assert [conflict.lost for conflict in replica.conflicts] == [[1]]


async def test_a_view_stops_for_everyone_and_starts_again(shop):
    url, inner = shop.view("open", PENDING), shop.view("inner", "", "/v/open")
    async with connect(shop.url) as source:
        async with connect(inner) as replica:
            deletion = source.run(".orders.* Delete shipped")
            await settle(source)
            with pytest.raises(baseline.ViewStopped):
                await replica.synced()
        assert http("GET", f"{url}/value").refusal == (409, "view_stopped")
        assert "filter has lost" in http("GET", f"{shop.url}/views").body["views"][0]["problem"]
        source.undo(deletion)
        await settle(source)
    assert value(inner, ".orders.*.item") == ["Rope", "Seed"]


async def test_presence_and_the_feed_are_the_views_own(shop):
    url = shop.view("open", PENDING)
    version = http("GET", f"{url}/value").body["version"]
    async with connect(url, author="ann") as ann, connect(f"{shop.url}/v/open") as bo:
        ann.announce(".orders.b.town")
        await until(lambda: bo.visitors)
        assert bo.visitors[0].name == "ann"
    run(shop.url, ".orders.a.count write 2")
    answers = [run(url, ".orders.b.count write 3", key="once").body for _ in range(2)]
    assert [answer["repeated"] for answer in answers] == [False, True]
    changes = http("GET", f"{url}/changes?after={version}").body["changes"]
    assert [change["id"] for change in changes] == [answers[0]["id"]]


async def test_a_view_outlives_a_crash_with_every_edit_applied_once(shop):
    url = shop.view("open", PENDING)
    async with connect(url) as replica:
        for n in range(30):
            replica["orders"].append({"count": 10 + n})
            await asyncio.sleep(0.002)
            if n == 15:
                shop.nodes[1].kill()
        await asyncio.to_thread(shop.nodes[1].start)
        run(shop.url, '.orders.*.count Rename "n"; .orders.b.n write 5', author="boss")
        await settle(replica)
        assert replica.value(".orders.*.count") == [5, 0, *range(10, 40)] and not replica.conflicts
        assert len(value(shop.url, ".orders")) == 33


async def test_a_backup_takes_views_with_their_replicas_to_the_other_store(
    sqlite_node, nodes, tmp_path
):
    shop, laptop = Shop(sqlite_node, sqlite_node), tmp_path / "laptop"
    url = shop.view("open", PENDING)
    token, inner = issue(url, "edit"), shop.view("inner", ". Delete rate", "/v/open")
    async with connect(url, laptop, token) as replica:
        replica.run(".orders.b.count write 5")
        await settle(replica)
    backup = request(sqlite_node, "GET", f"/d/{shop.name}/backup")[1]
    assert request(nodes[0], "PUT", f"/d/{shop.name}/backup", backup[:-20])[0] == 400
    assert request(nodes[0], "PUT", f"/d/{shop.name}/backup", backup)[0] == 200
    async with connect(nodes[1].url(f"{shop.name}/v/open"), laptop, token) as replica:
        replica.run(".orders.c.count write 6")
        await settle(replica)
        assert not replica.conflicts
    assert value(inner.replace(sqlite_node.origin, nodes[0].origin), ".orders.*.count") == [5, 6]


async def test_after_a_rollback_a_views_replica_heals_the_source_and_a_newer_script_stays(shop):
    url, narrowed = shop.view("open", PENDING), shop.view("narrowed", "")
    backup = request(shop.nodes[0], "GET", f"/d/{shop.name}/backup")[1]
    async with connect(url) as replica:
        replica.run(".orders.b.count write 5")
        await settle(replica)
        run(shop.url, ".orders.a.count write 2")
        http("PUT", f"{shop.url}/views/narrowed", {"script": ".orders.* Delete price"})
        assert (
            request(shop.nodes[0], "PUT", f"/d/{shop.name}/backup?replace=true", backup)[0] == 200
        )
        await settle(replica)
        assert not replica.conflicts
    assert value(shop.url, ".orders.*.count") == value(narrowed, ".orders.*.count") == [1, 5, 0]
    assert "price" not in value(narrowed, ".orders.a")


async def test_a_view_of_a_replica_follows_the_server(shop):
    async with connect(shop.url) as replica:
        view = replica.view(PENDING)
        view.run('.orders.b.item write "Cord"')
        run(shop.url, '.orders.*.item ListOf; .people.p.name write "Anne"')
        await settle(replica)
        assert [(row["item"], row["name"]) for row in view["orders"]] == [
            ("Cord", "Bo"),
            ("Seed", "Anne"),
        ]
        assert value(shop.url, ".orders.b.item") == ["Cord"]


def test_a_link_in_a_view_of_a_view_does_not_rewrite_a_hidden_column(shop):
    shop.view("split", ". Append more; .orders.*.count Split .more taking count, price")
    url = shop.view("counts", ".more.* Delete price", "/v/split")
    assert "does not show" in str(run(url, ".orders.b.count link a; .more delete b").body)
    assert value(shop.url, ".orders.b.price") == 2.5


async def test_views_that_come_and_go_at_once_leave_none_without_a_source(shop):
    inner = (f"{shop.nodes[1].url(shop.name)}/v/open/views", {"name": "inner", "script": ""})
    for _ in range(5):
        shop.view("open", "")
        calls = (("POST", *inner), ("DELETE", f"{shop.url}/views/open"))
        await asyncio.gather(*(asyncio.to_thread(http, *call) for call in calls))
        shop.view("open", "")
        assert http("DELETE", f"{shop.url}/views/open").body["dropped"] == ["open"]


async def test_a_view_is_changed_and_its_node_stopped_while_both_nodes_write(shop):
    shop.view("open", PENDING)
    urls = [shop.view("inner", "", "/v/open"), f"{shop.url}/v/open"]

    def disturb():
        for script in (f"{PENDING}; . Delete rate", ".orders.* Delete price", PENDING):
            assert http("PUT", f"{shop.url}/views/open", {"script": script}).status == 200
        shop.nodes[1].stop()
        shop.nodes[1].start()

    async with connect(urls[0]) as one, connect(urls[1]) as two:
        disturbing, counts = asyncio.create_task(asyncio.to_thread(disturb)), []
        while not disturbing.done() and len(counts) < 400:
            for replica in (one, two):
                counts.append(10 + len(counts))
                replica["orders"].append({"count": counts[-1]})
            await asyncio.sleep(0.01)
        await disturbing
        await settle(one, two)
        assert sorted(value(shop.url, ".orders.*.count")[3:]) == counts
        assert one.value(".orders.*.count") == two.value(".orders.*.count")
        assert not one.conflicts and not two.conflicts
