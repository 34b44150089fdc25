"""A view's log has effects, which must not be made on its source as if they were edits."""

import itertools

import pytest

from tests.nodes.using import connect, request, settle
from tests.server.clients import http, run, value
from tests.views.samples import PENDING, SHOP

_names = itertools.count()


def viewed(node, *scripts):
    """The document's name, and the URL of the last view. Each is a view of the one before."""
    url = node.url(name := f"effects{next(_names)}")
    run(url, SHOP, create=True)
    for script in scripts:
        assert http("POST", f"{url}/views", {"name": "v", "script": script}).status == 201
        url += "/v/v"
    return name, url


async def healed(node, scripts, edit):
    """The source's URL and the replica's conflicts, after a rollback of an edit in a view."""
    name, url = viewed(node, *scripts)
    backup = request(node, "GET", f"/d/{name}/backup")[1]
    async with connect(url) as replica:
        replica.run(edit)
        await settle(replica)
        assert request(node, "PUT", f"/d/{name}/backup?replace=true", backup)[0] == 200
        await settle(replica)
        return node.url(name), replica.conflicts


@pytest.mark.parametrize("scripts", [[PENDING], [PENDING, ""], ["", PENDING]])
@pytest.mark.parametrize(
    "edit",
    ['.orders.b.shipped write "2025-02-02"', '.orders extend {"d": {"shipped": "2025-02-02"}}'],
)
async def test_healing_does_not_delete_a_row_that_only_left_the_view(sqlite_node, scripts, edit):
    url, conflicts = await healed(sqlite_node, scripts, edit)
    assert value(url, ".orders.*.item") == ["Anvil", "Rope", "Seed"]
    assert [(c.kind, "make the edit again" in c.message) for c in conflicts] == [("refused", True)]


@pytest.mark.parametrize(
    ("script", "edit", "counts"),
    [
        (PENDING, ".orders delete b", [1, 0]),
        (".orders sortBy count", ".orders.c.count write 9", [1, 4, 9]),
    ],
)
async def test_a_deletion_and_a_write_that_moved_a_row_are_healed(
    sqlite_node, script, edit, counts
):
    url, conflicts = await healed(sqlite_node, [script], edit)
    assert (value(url, ".orders.*.count"), conflicts) == (counts, [])


async def test_undoing_a_wider_script_does_not_delete_the_rows_that_it_showed(sqlite_node):
    name, url = viewed(sqlite_node, ".orders keepWhere count > 1")
    http("PUT", f"{sqlite_node.url(name)}/views/v", {"script": ""})
    async with connect(url) as replica:
        assert http("POST", f"{url}/undo", {"change": replica.history[-1].id}).status == 422
    assert value(sqlite_node.url(name), ".orders.*.count") == [1, 4, 0]


async def test_a_replicas_undo_of_a_new_row_leaves_the_row_that_it_shared(sqlite_node):
    name, url = viewed(sqlite_node, PENDING)
    async with connect(url) as replica:
        change = replica.run('.orders extend {"d": {"name": "Ann", "town": "Oslo"}}')
        await settle(replica)
        replica.undo(change)
        await settle(replica)
        assert replica.value(".orders.*.name") == ["Bo", "Ann"] and not replica.conflicts
    assert value(sqlite_node.url(name), ".people.p") == {"name": "Ann", "town": "Oslo"}
