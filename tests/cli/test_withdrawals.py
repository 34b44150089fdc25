"""Taking a transfer back, by `undo` of its closing note."""

import json

import pytest


@pytest.fixture(params=["file", "server"])
def target(request, cli):
    """A document with the orders, of which the file `draft` is a copy with two changes."""
    name = request.getfixturevalue({"file": "acme", "server": "url"}[request.param])
    assert cli("copy", name, "draft").status == 0
    cli("run", "draft", ".orders.e1.quantity write 5")
    cli("run", "draft", '.orders.*.item Rename "sku"')
    return name


def first_order(cli, name):
    return json.loads(cli("export", name, ".orders.e1").out)


def test_undoing_the_note_takes_the_transfer_back_and_spares_its_source(cli, target):
    before, review = first_order(cli, target), cli("diff", "draft", target)
    drafted = first_order(cli, "draft")
    assert cli("transfer", "draft", target).status == 0
    assert first_order(cli, target) == drafted != before
    heading, message, *_ = cli("log", target).out.splitlines()
    assert message.strip() == "transferred from draft"
    note = heading.split()[0]

    preview = cli("undo", target, note, "--dry-run")
    assert (preview.status, first_order(cli, target)) == (0, drafted)
    undone = cli("undo", target, note)
    assert (undone.status, first_order(cli, target)) == (0, before)
    for text in ("5 → 1", "renamed sku to item"):
        assert text in preview.out and text in undone.out
    assert cli("diff", "draft", target) == review

    assert cli("sync", target, "draft").status == 0
    assert first_order(cli, "draft") == first_order(cli, target) == drafted
    cli("diff", "draft", target).shows("No differences.\n")
