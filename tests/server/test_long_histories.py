"""Looking back beyond what a node has in memory, with either store."""

import pytest

from baseline_protocol.tail import KEPT_BYTES
from tests.redis_servers import shared_redis  # noqa: F401
from tests.server.clients import value
from tests.server.shops import branch, do, head, history, name, node, post, shop, texts
from tests.servers import Server


@pytest.mark.parametrize("store", ["sqlite", "redis"])
def test_the_whole_past_is_there_before_and_after_a_restart(store, tmp_path, request):
    options = {"redis": request.getfixturevalue("shared_redis").url} if store == "redis" else {}
    with Server(tmp_path, **options) as server:
        url = shop(server.url("long"))
        first, copy, quantity = head(url), branch(url), node(url, ".orders.*.quantity")
        early = do(url, ".orders.a.quantity write 5")["id"]
        for letter in "abcdef":
            do(url, f'.orders.b.note write "{letter * (KEPT_BYTES // 2)}"')
        do(url, '.orders.b.note write ""')

        def look_back():
            page = history(url, "before=2&limit=1")
            assert [(each["id"], each["kind"]) for each in page] == [(early, "data")]
            assert post(url, "snapshot", at=first)["state"]["columns"][quantity] == [1, 2]
            assert post(url, "snapshot", since=first)["state"]["columns"][quantity] == [5, 2]
            assert texts(post(url, "diff", other=name(copy))["left"]) == page[0]["differences"]

        look_back()
        server.kill()
        server.start()
        look_back()
        post(url, "branch", name="late")
        assert history(server.url("late"))[:-1] == history(url)
        post(url, "transfer", other=name(copy))
        post(url, "undo", change=early)
        assert [value(each, ".orders.a.quantity") for each in (url, copy)] == [1, 5]
