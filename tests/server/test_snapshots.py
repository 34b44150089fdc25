"""States and the results of formulas, for a client that has no algebra."""

import pytest

from tests.laws.generator import START
from tests.server.clients import EMPTY, dial, http, issue, run
from tests.server.shops import ask, branch, do, head, history, name, node, post, shop


def test_a_snapshot_is_of_any_version_and_tells_the_role(url):
    first, item = head(shop(url)), node(url, ".orders.*.item")
    do(url, '.orders.a.item write "Axe"')
    now, then = post(url, "snapshot", issue(url, "read")), post(url, "snapshot", at=first)
    assert (now["version"], now["role"]) == (head(url), "read")
    assert (then["version"], then["document"]) == (first, now["document"])
    assert [each["state"]["columns"][item][0] for each in (then, now)] == ["Anvil", "Axe"]
    assert post(url, "snapshot", rows=1)["state"]["columns"][item] == ["Axe"]


def test_since_gives_the_changed_columns_and_where_places_went(url):
    first = head(shop(url))
    item, note = node(url, ".orders.*.item"), node(url, ".orders.*.note")
    do(url, ".orders.* Delete note; .orders.*.item ListOf")
    found = post(url, "snapshot", since=first, places=[[item, ["a"]], [note, ["a"]], ["new", []]])
    (moved, at), gone, unknown = found["places"]
    assert (gone, unknown) == (None, ["new", []])
    assert post(url, "cells", places=[[moved, at]])["values"] == ["Anvil"]
    columns, whole = found["state"]["columns"], post(url, "snapshot")["state"]["columns"]
    assert columns == {key: whole[key] for key in (node(url, ".orders.*.item"), moved)}
    assert ask(url, "snapshot", since=head(url), at=first).refusal == (400, "malformed")


def test_cells_computes_formulas_at_a_version(url):
    script = ". Append total; .total Define Formula(return sum(.orders.*.quantity))"
    first = do(shop(url), script)["version"]
    do(url, ".orders delete b")
    places = [[node(url, ".total"), []], [node(url, ".orders.*.item"), ["b"]], ["none", []]]
    assert post(url, "cells", places=places)["values"] == [1, None, None]
    assert post(url, "cells", places=places, at=first)["values"] == [3, "Bomb", None]
    assert ask(url, "cells", places=places * 2).refusal == (400, "malformed")


def test_any_place_of_any_kind_can_be_asked_about(url):
    first = do(url, START, create=True)["version"]
    copy = branch(url)
    do(url, ".orders.*.buyer Join; .orders.*.place ListOf")
    nodes = ["#conflicts", *post(url, "snapshot", at=first)["state"]["columns"]]
    places = [[each, at] for each in nodes for at in ([], [""], ["d"], ["a", "u"], ["z", "z"])]
    assert len(post(url, "cells", places=places, at=first)["values"]) == len(places)
    assert len(post(url, "snapshot", places=places, since=first)["places"]) == len(places)
    for place in places[3::5]:
        assert ask(copy, "locate", other=name(url), place=place).status == 200


def test_an_empty_document(url):
    with dial(url) as client:
        client.hello(create=True)
    nothing = "{}-{}".format(*EMPTY)
    assert post(url, "snapshot", since=nothing, at=nothing)["state"]["columns"] == {}
    assert history(url) == []
    copy = branch(url)
    assert [each["message"] for each in history(copy)] == [f"copied from {name(url)}"]
    assert post(url, "diff", other=name(copy))["counts"] == [0, 0]
    shop(copy)
    post(url, "sync", other=name(copy))
    assert run(url, ".orders delete a").status == 200


@pytest.mark.parametrize(
    ("route", "field"), [("snapshot", "since"), ("snapshot", "at"), ("cells", "at")]
)
def test_a_version_that_a_restore_lost_is_refused(url, route, field):
    kept, backup = head(shop(url)), http("GET", f"{url}/backup").body
    lost = do(url, ".orders delete a")["version"]
    assert http("PUT", f"{url}/backup?replace=true", backup.encode()).status == 200
    for _ in ("beyond the log", "in place of another"):
        assert ask(url, route, places=[], **{field: lost}).refusal == (409, "diverged")
        do(url, ".orders.b.quantity write 9")
    assert ask(url, route, places=[], **{field: kept}).status == 200
