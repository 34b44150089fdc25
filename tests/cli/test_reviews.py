"""Choosing a difference, what a conversion shows, what stands, and taking a transfer back."""

import json

import pytest

ZERO = ".orders.*.quantity Convert Number using (0) back (it)"
ZEROED = (
    "converted orders.*.quantity to Number using (0) back (it) "
    "(changes 3 values: 1 → 0, 2 → 0, 10 → 0)"
)


@pytest.fixture
def typed(cli, branches):
    cli("run", "a", ".orders append n; .orders.e1.quantity write 5")
    cli("run", "a", '.orders.*.item Rename "sku"')
    cli("run", "a", '.orders.n.sku write "Net"')


def test_a_difference_brings_what_it_shows(cli, typed):
    added = json.loads(cli("diff", "a", "b", "--json").out)["left"][0]
    assert cli("transfer", "a", "b", "--difference", added["id"]).err == ""
    cli("show", "b", ".orders.n.item").shows("Net\n")
    cli("show", "b", ".orders.e1.quantity").shows("1\n")


def test_the_differences_under_a_change_go_together(cli, typed):
    cli("transfer", "a", "b", "--difference", "id2")
    cli("show", "b", ".orders.n.item").shows("Net\n")
    cli("show", "b", ".orders.e1.quantity").shows("5\n")
    cli("transfer", "a", "b", "--difference", "id2").fails("""
        error: a has no difference 'id2'
        hint: see 'baseline diff a b'
        """)


def test_a_change_goes_alone_and_says_what_stays_behind(cli, typed):
    assert cli("transfer", "a", "b", "--change", "id2").err == (
        "note: later changes fill in what id2 added; --difference id2 brings that too\n"
    )
    assert "Net" not in cli("show", "b", ".orders").out


def test_every_review_shows_what_a_conversion_does(cli, branches):
    assert ZEROED in cli("run", "a", ZERO, "--dry-run").out
    cli("run", "a", ZERO)
    assert f"# {ZEROED}" in cli("log", "a").out
    for command in (["diff"], ["transfer", "--dry-run"], ["sync"]):
        assert ZEROED in cli(*command, "a", "b").out


def test_a_replicas_sync_shows_what_a_conversion_does(cli, url):
    cli("run", url, ZERO, "-m", "tidy up")
    assert f"  ann: tidy up\n    {ZEROED}\n" in cli("sync", "laptop").out


def test_conflicts_show_what_stands_now(cli, branches):
    cli("run", "a", ".orders.e1.quantity write 5")
    cli("run", "b", ".orders.e1.quantity write 6")
    cli("transfer", "a", "b")
    cli("run", "b", ".orders.e1.quantity write 7")
    assert "  stands    7 (changed since)\n" in cli("conflicts", "b").out
    cli("run", "b", ".orders delete e1")
    assert "  stands    nothing (removed since)\n" in cli("conflicts", "b").out


def test_undoing_the_note_takes_a_transfer_back_and_spares_its_source(cli, branches):
    cli("run", "a", ".orders.e1.quantity write 5")
    cli("transfer", "a", "b")
    cli("undo", "b", cli("log", "b", "-n", 1).out.split()[0]).shows("""
        Changed in b:
          orders.e1.quantity 5 → 1
        """)
    cli("sync", "a", "b")
    cli("show", "a", ".orders.e1.quantity").shows("5\n")


def test_undoing_a_transferred_change_warns_of_its_source(cli, branches):
    cli("run", "a", ".orders.e1.quantity write 5")
    cli("transfer", "a", "b")
    assert "a sync will undo this change where it was made too" in cli("undo", "b", "id2").err
