"""Who may use the routes of version control, and what they say to a request that is wrong."""

import json
import time
from itertools import product

import jwt
import pytest

from tests.server.clients import http, issue, revoke_all, value
from tests.server.shops import ask, branch, do, head, history, name, node, post, shop
from tests.servers import TOKEN, Server

SECRET = "a shared secret of at least 32 characters"
ROLES = ("read", "edit", "design")
PAIRED = ("diff", "locate", "transfer", "sync", "query")
FIELDS = {
    "snapshot": "at since rows places",
    "cells": "at places",
    "undo": "change author dry_run",
    "resolve": "conflict bring_back author",
    "branch": "name token author",
    "diff": "other token",
    "locate": "other token place",
    "transfer": "other token author only keys dependencies dry_run",
    "sync": "other token author only dry_run",
    "query": "other token author only formula path",
}
ODD = ("", "\0", "é /", "x" * 300, -1, 2**63, 0.5, True, {}, [], [None], [["x", 2**63]], ["x", [1]])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    (folder / "key").write_text(SECRET)
    limits = {"message_bytes": 100_000}
    with Server(folder / "data", jwt_keys=[folder / "key"], limits=limits) as running:
        yield running


def signed(url, role, seconds=3600):
    claims = {"aud": "baseline", "exp": time.time() + seconds, "sub": "u7", "role": role}
    return jwt.encode(claims | {"doc": name(url)}, SECRET, "HS256")


@pytest.mark.parametrize("token_for", [issue, signed])
@pytest.mark.parametrize(
    ("script", "needed"), [(".orders delete b", "edit"), (".orders.* Delete note", "design")]
)
def test_each_side_needs_the_role_for_what_it_receives(url, token_for, script, needed):
    copy = branch(shop(url))
    made, versions = do(url, script)["id"], [head(url), head(copy)]
    tokens = {(each, role): token_for(each, role) for each in (url, copy) for role in ROLES}
    enough = ROLES[ROLES.index(needed) :]
    for own, other in product(ROLES, ROLES):
        pair = {"bearer": tokens[url, own], "other": name(copy), "token": tokens[copy, other]}
        assert post(url, "diff", **pair)["counts"] == [1, 0]
        assert post(url, "query", **pair)["script"]
        for answer, is_allowed in (
            (ask(url, "transfer", **pair, dry_run=True), other in enough),
            (ask(url, "sync", **pair, dry_run=True), other in enough and own != "read"),
            (ask(url, "undo", tokens[url, own], change=made, dry_run=True), own in enough),
        ):
            assert answer.status == (200 if is_allowed else 403), (own, other)
        if other not in enough:
            assert ask(url, "transfer", **pair).status == ask(url, "sync", **pair).status == 403
        if other != "design":
            assert ask(url, "query", **pair, formula="f").status == 403
    assert ask(url, "resolve", tokens[url, "read"], conflict="any").status == 403
    assert [head(url), head(copy)] == versions
    post(url, "transfer", tokens[url, "read"], other=name(copy), token=tokens[copy, needed])
    assert value(copy) == value(url)


@pytest.mark.parametrize("route", PAIRED)
def test_the_other_document_needs_a_token_that_is_good(url, route):
    copy = branch(shop(url))
    own, revoked = issue(url, "design"), issue(copy, "design")
    revoke_all(copy)
    place = {"place": ["root", []]} if route == "locate" else {}
    for token in (None, own, revoked, signed(url, "design"), signed(copy, "design", -60)):
        assert ask(url, route, own, other=name(copy), token=token, **place).status == 401
    there, missing = (ask(url, route, own, other=each, **place) for each in (name(copy), "none"))
    assert there.body == missing.body
    assert ask(url, route, revoked, other=name(copy), token=TOKEN, **place).status == 401
    assert ask(url, route, other="none", **place).refusal == (404, "not_found")


@pytest.mark.parametrize("route", ["snapshot", "cells", "diff", "transfer", "run"])
def test_a_token_that_is_revoked_while_the_body_is_on_its_way_gets_nothing(url, route):
    token, pair = issue(shop(url), "design"), {"other": name(url)}
    fields = {"diff": pair, "transfer": pair, "run": {"script": "", "dry_run": True}}

    def body():
        yield b" "
        assert ask(url, "cells", token).status == 200  # by now the first request is let in too
        revoke_all(url)
        yield json.dumps(fields.get(route, {})).encode()

    assert http("POST", f"{url}/{route}", body(), token=token).status == 401


def test_a_branch_takes_design_on_the_new_name(url):
    reader, copy = issue(shop(url), "read"), f"{url}-mine"
    assert ask(url, "branch", reader, name=name(copy)).status == 401
    assert ask(url, "branch", reader, name=name(copy), token=signed(copy, "edit")).status == 403
    post(url, "branch", reader, name=name(copy), token=signed(copy, "design"))
    assert (value(copy), history(copy)[-1]["author"]) == (value(url), "u7")
    assert http("GET", f"{copy}/value", token=reader).status == 401
    assert ask(url, "branch", name=name(copy)).refusal == (409, "exists")
    assert ask(url, "branch", name=f"{name(url)}/v/x").refusal == (400, "invalid_address")


def test_a_sync_that_is_too_large_for_one_side_changes_neither(url):
    copy = branch(shop(url))
    do(copy, ".orders.a.quantity write 5")
    for row in "ab":
        do(url, f'.orders.{row}.note write "{row * 60_000}"')
    before = [head(url), head(copy)]
    for is_dry in (True, False):
        assert ask(url, "sync", other=name(copy), dry_run=is_dry).refusal == (413, "too_large")
    assert [head(url), head(copy)] == before


def viewed(url):
    do(shop(url), '.orders.a.note write "HIDDEN1"; .orders.b.item write "HIDDEN2"')
    post(url, "views", name="open", script=".orders keepWhere open; .orders.* Delete note")
    return f"{url}/v/open"


def test_a_views_token_learns_nothing_that_the_view_hides(url):
    view = viewed(url)
    token, first, copy = issue(view, "design"), head(view), f"{url}-mine"
    hidden = do(url, '.orders append HIDDEN3; .orders.a.note write "HIDDEN4"', message="HIDDEN5")
    mixed = '.orders.a.quantity write 4; .orders.a.note write "HIDDEN6"'
    do(url, mixed, message="HIDDEN7")
    do(url, ".orders.*.item ListOf; .orders.*.note Rename remark")
    places = [[node(url, f".orders.*.{f}"), [row]] for f in ("remark", "item") for row in "ab"]
    pair = {"other": name(copy), "token": signed(copy, "design")}
    answers = [post(view, "branch", token, name=name(copy), token=pair["token"])]
    do(copy, ".orders.a.quantity write 8")
    answers += [
        post(view, "snapshot", token),
        post(view, "snapshot", token, since=first, places=places),
        post(view, "cells", token, places=places),
        post(view, "run", token, script=".orders delete a", dry_run=True),
        *(ask(view, "undo", token, change=c["id"], dry_run=True).body for c in history(view)),
        *(post(view, "locate", token, **pair, place=place) for place in places),
        post(view, "undo", token, change=do(view, ".orders.a.quantity write 6")["id"]),
        *(ask(view, route, token, **pair).body for route in ("diff", "query")),
        post(copy, "sync", pair["token"], other=name(view), token=token),
    ]
    assert value(url, ".orders.a.quantity") == 8
    assert ask(view, "undo", token, change=hidden["id"]).refusal == (404, "not_found")
    assert ask(view, "snapshot", token, at=hidden["version"]).refusal == (409, "diverged")
    assert ask(view, "diff", token, other=name(url)).status == 401
    assert ask(url, "diff", token, other=name(view)).status == 401
    for each in (view, copy):
        answers += [history(each), http("GET", f"{each}/changes").body]
    assert "Anvil" in json.dumps(answers)
    assert "HIDDEN" not in json.dumps(answers)


@pytest.mark.parametrize("only", [None, "data", "schema"])
@pytest.mark.parametrize("route", ["transfer", "sync"])
def test_carrying_a_document_into_its_view_shows_the_view_nothing_more(url, route, only):
    view = viewed(url)
    before = value(url)
    assert ask(url, "diff", other=name(view)).status == 200
    assert ask(url, route, other=name(view), only=only).status in (200, 403, 422)
    assert "HIDDEN" not in json.dumps(http("GET", f"{view}/changes").body)
    assert value(url) == before


@pytest.mark.parametrize("route", FIELDS)
def test_no_field_makes_the_server_fail(url, route):
    copy = branch(shop(url))
    made = do(url, ".orders delete b")["id"]
    good = {"other": name(copy), "change": made, "conflict": "c", "name": name(copy)}
    good |= {"places": [], "place": ["root", []], "dry_run": True, "formula": "f"}
    good = {field: good[field] for field in FIELDS[route].split() if field in good}
    for field, odd in product(FIELDS[route].split(), ODD):
        answer = ask(url, route, **good | {field: odd})
        assert answer.status < 500, (field, odd, answer.body)
    assert ask(url, route, **good, unknown=1).refusal == (400, "malformed")
    assert ask(url, route).status == (200 if route in ("snapshot", "cells") else 400)
    assert ask(url, route, None, **good).status == 401
    if route == "branch":
        good["name"] = "free"
    assert ask(f"{url}-none", route, **good).refusal == (404, "not_found")


@pytest.mark.parametrize("query", ["before=-1", "limit=x", "limit=", f"before={10**20}", "at=1"])
def test_history_refuses_what_is_no_page(todo, query):
    assert http("GET", f"{todo}/history?{query}").refusal == (400, "malformed")


def test_the_list_of_documents_can_have_their_views(server, url):
    view, listing = viewed(url), f"{server.origin}/d?views=true"
    assert {"name": name(url), "views": [name(view)]} in http("GET", listing).body["documents"]
    assert http("GET", listing, token=issue(url, "design")).status == 401
