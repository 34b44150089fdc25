"""Version control over HTTP gives what the Python library gives."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import baseline
from tests.laws.generator import SCALE, START, Generator, start
from tests.server.clients import http, issue, run, value
from tests.server.shops import SHOP, ask, branch, do, head, history, name, node, post, shop, texts


def forked(url, first, left, right):
    """Two documents on the server, and the same two in memory."""
    do(url, first, create=True)
    copy, a = branch(url), baseline.Document()
    a.run(first)
    b = a.copy()
    for address, document, scripts in ((url, a, left), (copy, b, right)):
        for script in scripts:
            do(address, script)
            document.run(script)
    return copy, a, b


def generated(url, seed):
    generator = Generator(seed)
    return forked(url, START, *(generator.script(start(), 4)[0] for _ in "ab"))


@pytest.mark.parametrize("only", [None, "data", "schema"])
@pytest.mark.parametrize("route", ["transfer", "sync"])
@pytest.mark.parametrize("seed", range(3 * SCALE))
def test_diff_transfer_and_sync(url, seed, route, only):
    copy, a, b = generated(url, f"{seed}{route}{only}")
    found, expected = post(url, "diff", other=name(copy)), baseline.diff(a, b)
    assert texts(found["left"]) == list(map(str, expected.left))
    assert texts(found["right"]) == list(map(str, expected.right))
    before = {each["id"] for address in (url, copy) for each in history(address)}
    tried = post(url, route, other=name(copy), only=only, dry_run=True)
    assert tried["versions"] == found["versions"] == [head(url), head(copy)]
    done = post(url, route, other=name(copy), only=only)
    outcome = getattr(baseline, route)(a, b, only=only)
    assert (value(url), value(copy)) == (a.value(), b.value())
    assert done["versions"] == [head(url), head(copy)]
    assert done["differences"] == tried["differences"]
    assert tried["made"] == [[], []]
    for address, made in zip((url, copy), done["made"], strict=True):
        new = [each for each in history(address) if each["id"] not in before]
        notes = [each["id"] for each in new if each["closes_transfer"]]
        assert made == [note for note in notes if note in made]
        assert made or not any(each["differences"] for each in new)
    assert sorted(done["differences"]) == sorted(map(str, outcome.sent + outcome.received))
    assert len(done["conflicts"]) == len(outcome.conflicts)
    assert len(done["skipped"]) == len(outcome.skipped)


@pytest.mark.parametrize("seed", range(6 * SCALE))
def test_undo(url, seed):
    _, a, _ = generated(url, seed)
    index, before = 1 + seed % (len(a.history) - 1), head(url)
    told = history(url)[index]
    assert told["differences"] == list(map(str, a.effects(a.history[index])))[:8]
    tried = post(url, "undo", change=told["id"], dry_run=True)
    assert (tried["id"], head(url)) == (None, before)
    done = post(url, "undo", change=told["id"], author="Ann")
    undo = a.undo(a.history[index])
    assert value(url) == a.value()
    assert done["has_effect"] == tried["has_effect"] == bool(undo.operations)
    last = history(url)[-1]
    if undo.operations:
        assert (last["id"], last["undoes"], last["author"]) == (done["id"], told["id"], "Ann")
    else:
        assert (done["id"], head(url)) == (None, before)


def test_a_transferred_change_is_undone_by_the_id_that_it_first_had(url):
    copy = branch(shop(url))
    made = do(copy, ".orders.a.quantity write 5")["id"]
    post(copy, "transfer", other=name(url))
    post(url, "undo", change=made)
    assert value(url, ".orders.a.quantity") == 1
    for unknown in ("", "none"):
        assert ask(url, "undo", change=unknown).refusal == (404, "not_found")


@pytest.mark.parametrize("bring_back", [False, True])
@pytest.mark.parametrize("script", [".orders.a.quantity write 5", ".orders.* Delete quantity"])
def test_resolve(url, script, bring_back):
    copy, a, b = forked(url, SHOP, [script], [".orders.a.quantity write 7"])
    post(url, "transfer", other=name(copy))
    baseline.transfer(a, b)
    [conflict] = post(copy, "snapshot")["state"]["conflicts"]
    post(copy, "resolve", conflict=conflict["id"], bring_back=bring_back)
    b.resolve(b.conflicts[0], bring_back=bring_back)
    assert value(copy) == b.value()
    assert ask(copy, "resolve", conflict=conflict["id"]).refusal == (404, "not_found")


def test_query(url):
    copy, a, b = forked(url, SHOP, [], [".orders keepWhere open", ".orders.* Delete note"])
    before, script = head(url), post(copy, "query", other=name(url))["script"]
    assert head(url) == before
    post(url, "views", name="open", script=script)
    assert value(f"{url}/v/open") == baseline.transfer_into_view(b, a).value()
    post(copy, "query", other=name(url), formula="open", path=".orders")
    baseline.transfer_into_formula(b, a, "open", ".orders")
    assert value(url) == a.value()
    assert http("GET", f"{url}/schema").body["schema"] == a.schema()


def test_one_difference_crosses_with_what_it_depends_on(url):
    scripts = [
        ".orders.* Append size; .orders.*.size Define Number",
        ".orders.a.size write 3",
        ".orders delete b",
    ]
    copy, _, _ = forked(url, SHOP, [], scripts)
    size = node(copy, ".orders.*.size")
    *added, written, _ = post(copy, "diff", other=name(url))["left"]
    assert (added[-1]["places"], written["places"]) == ([[size, None]], [[size, ["a"]]])
    chosen = {"other": name(url), "keys": [written["key"]]}
    assert ask(copy, "transfer", **chosen).refusal == (422, "dependency")
    assert post(copy, "transfer", **chosen, dependencies=True)["dependencies"] == texts(added)
    assert value(url, ".orders.*.size") == [3, None]


def test_locate_finds_the_counterpart_in_another_shape(url):
    copy, _, _ = forked(url, SHOP, [], [".orders.*.item ListOf", ".orders delete b"])
    item = node(url, ".orders.*.item")
    there = post(url, "locate", other=name(copy), place=[item, ["a"]])["places"]
    assert post(copy, "cells", places=there)["values"] == ["Anvil"]
    assert post(url, "locate", other=name(copy), place=[item, ["b"]])["places"] == []


def test_a_document_does_not_differ_from_itself(url):
    before = head(shop(url))
    assert post(url, "diff", other=name(url))["counts"] == [0, 0]
    for route in ("transfer", "sync"):
        assert post(url, route, other=name(url))["versions"] == [before, before]
    assert ask(url, "query", other=name(url)).refusal == (422, "invalid_operation")


def test_a_dry_run_says_what_a_script_would_discard(url):
    before = head(shop(url))
    tried = do(url, ".orders.* Delete item", dry_run=True, key="once")
    assert (tried["id"], tried["drops"], len(tried["differences"])) == (None, 2, 1)
    assert head(url) == before
    assert not do(url, ".orders.* Delete item", key="once")["repeated"]
    assert run(f"{url}-new", SHOP, create=True, dry_run=True).refusal == (404, "not_found")


@pytest.mark.parametrize("route", ["transfer", "sync"])
def test_edits_and_repeats_that_race_with_it_are_merged(url, route):
    scripts = [".orders.*.item ListOf", ".orders append c", ".orders.a.quantity write 5"]
    copy, _, b = forked(url, SHOP, [], scripts)
    with ThreadPoolExecutor(6) as pool:
        calls = [pool.submit(post, copy, route, other=name(url)) for _ in range(3)]
        calls += [pool.submit(do, url, f".orders append n{n}") for n in range(3)]
    assert all(call.result() for call in calls)
    assert value(url, ".orders")[0] == b.value(".orders.a")
    assert len(value(url, ".orders")) == 6
    post(copy, "sync", other=name(url))
    assert value(url) == value(copy)
    assert post(url, "diff", other=name(copy))["counts"] == [0, 0]


def test_named_editors_sync_again_and_again(url):
    copy = branch(shop(url))
    ann, bob = issue(url, "edit", name="Ann"), issue(copy, "edit", name="Bob")
    for n in range(3):
        do(url, f".orders.a.quantity write {n + 10}")
        do(copy, f".orders.b.quantity write {n + 20}")
        assert post(url, "sync", ann, other=name(copy), token=bob)["conflicts"] == []
        assert value(url) == value(copy)
    assert [history(each)[-1]["author"] for each in (url, copy)] == ["Ann", "Bob"]


def test_a_transfer_that_a_view_refuses_in_part_says_so_and_leaves_that_part_in_the_diff(url):
    post(shop(url), "views", name="open", script=".orders keepWhere open")
    view = f"{url}/v/open"
    copy = branch(view)
    do(copy, ".orders.a.quantity write 5")
    do(copy, ".orders append b")  # the ID of a hidden row
    do(copy, '.orders.a.note write "soon"')
    refused = ask(copy, "transfer", other=name(view))
    assert refused.refusal == (422, "dependency")
    assert "may have been stored" in refused.body["error"]["hint"]
    assert (value(url, ".orders.a.quantity"), value(url, ".orders.b.item")) == (5, "Bomb")
    [left] = texts(post(copy, "diff", other=name(view))["left"])
    assert left.startswith("added b")
