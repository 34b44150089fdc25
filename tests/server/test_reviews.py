"""Over HTTP: whole differences, what a conversion shows, what stands, and undoing."""

import pytest

from tests.server.clients import http, value
from tests.server.shops import branch, do, head, name, node, post, shop


def test_one_key_brings_its_whole_difference(url):
    copy = branch(shop(url))
    do(copy, ".orders append n")
    do(copy, '.orders.n.item write "Net"')
    do(copy, '.orders.*.quantity Rename "count"')
    do(copy, ".orders.n.count write 4; .orders.a.count write 9")
    added = post(copy, "diff", other=name(url))["left"][0]
    assert post(copy, "transfer", other=name(url), keys=[added["key"]])["dependencies"] == []
    assert (value(url, ".orders.n.item"), value(url, ".orders.*.quantity")) == ("Net", [1, 2, 4])


def test_a_step_that_also_writes_other_rows_is_named(url):
    copy = branch(shop(url))
    do(copy, ".orders append n")
    do(copy, '. fill .orders.*.quantity with [["n", 4], ["a", 9]]')
    added = post(copy, "diff", other=name(url))["left"][0]
    tried = post(copy, "transfer", other=name(url), keys=[added["key"]], dry_run=True)
    assert tried["dependencies"] == ["wrote 1 rows of orders.*.quantity"]


def test_a_conversion_shows_its_values(url):
    copy = branch(shop(url))
    script = ".orders.*.quantity Convert Number using (0) back (it)"
    assert do(copy, script, dry_run=True)["alters"] == 2
    do(copy, script)
    do(url, '.orders extend {"n": {"quantity": 99}}')
    [found] = post(copy, "diff", other=name(url))["left"]
    tried = post(copy, "transfer", other=name(url), dry_run=True)
    assert found["alters"] == tried["alters"] == 3
    assert all("values: 99 → 0" in text for text in (found["text"], tried["alterations"][0]))


def test_conflicts_show_what_stands_now(url):
    copy = branch(shop(url))
    do(copy, ".orders.a.quantity write 5")
    do(url, ".orders.a.quantity write 6")
    post(copy, "transfer", other=name(url))

    def standing():
        [found] = http("GET", f"{url}/conflicts").body["conflicts"]
        return found["path"], found["kept"], found["since"], found["places"]

    quantity = node(url, ".orders.*.quantity")
    assert standing() == (".orders.a.quantity", 5, None, [[quantity, ["a"]]])
    do(url, ".orders.*.quantity ListOf; .orders.a.quantity.@1 write 7")
    assert standing() == (".orders.a.quantity.@1", 7, "changed", [[quantity, ["a", "@1"]]])
    do(url, ".orders delete a")
    assert standing()[1:3] == (None, "removed")
    assert http("GET", f"{url}/conflicts", token="wrong").status == 401


def test_an_undo_with_no_effect_says_so_and_is_not_logged(url):
    change = do(shop(url), ".orders.a.quantity write 5")["id"]
    assert post(url, "undo", change=change)["has_effect"]
    before, again = head(url), post(url, "undo", change=change)
    assert (again["id"], again["has_effect"], head(url)) == (None, False, before)
    assert again["message"] == f"undoing {change} has no effect"


@pytest.mark.parametrize("route", ["transfer", "sync"])
def test_undoing_what_a_transfer_made_spares_its_source(url, route):
    copy = branch(shop(url))
    do(copy, ".orders.a.quantity write 5")
    do(copy, ".orders.b.quantity write 6")
    [[], [note]] = post(copy, route, other=name(url))["made"]
    post(url, "undo", change=note)
    assert value(url, ".orders.*.quantity") == [1, 2]
    post(url, "sync", other=name(copy))
    assert value(copy, ".orders.*.quantity") == value(url, ".orders.*.quantity") == [5, 6]
