"""undo, resolve and --at, and what a lossy script says."""

import itertools
from pathlib import Path

import pytest

from baseline import _ids


def test_a_lossy_script_says_what_it_drops_and_can_be_undone(cli, acme):
    before = cli("export", acme)
    script = ".orders delete e3; .orders.* Delete item"
    cli("run", acme, script).shows(
        err="note: dropped 5 values; to take that back: baseline undo acme.baseline id1\n"
    )
    assert cli("undo", acme, "id1").status == 0
    assert cli("export", acme) == before
    cli("run", acme, script, "--dry-run").shows("""
        Would change in acme.baseline (drops 5 values):
          deleted e3 from orders (drops 3 values)
          deleted the field item from orders (drops 2 values)
        """)
    assert cli("export", acme) == before


def test_a_dry_run_creates_nothing(cli):
    assert cli("run", "d", "--create", "--dry-run", ". Define Number").status == 0
    assert list(Path().iterdir()) == []


def test_undo_keeps_what_was_done_since(cli, acme):
    cli("run", acme, '.orders.e1.item write "Rope"', "--author", "bob")
    cli("run", acme, '.orders.*.item Rename "sku"')
    cli("undo", acme, "id1", "--dry-run").shows("""
        Would change in acme.baseline:
          orders.e1.sku "Rope" → "Anvil"
        """)
    cli("undo", acme, "id1").shows("""
        Changed in acme.baseline:
          orders.e1.sku "Rope" → "Anvil"
        """)
    cli("log", acme, "-n", 1).shows("""
        id4  TIME  ann
          undid id1
            .orders.e1.sku write "Anvil"

        (3 earlier changes; --limit 0 shows all)
        """)
    cli("undo", acme, "id1").shows(
        "Undoing id1 has no effect on acme.baseline, so no change is logged\n"
    )
    assert cli("log", acme, "-n", 1).out.startswith("id4 ")


def test_a_note_cannot_be_undone(cli, branches):
    cli("undo", "b", "id1").fails("""
        error: id1 is only a note, and changed nothing
        hint: to take back a transfer, undo its note 'transferred from'
        """)


def test_a_past_state_is_named_by_an_id_or_either_end_of_it(cli, acme, monkeypatch):
    monkeypatch.setattr(_ids._source, "counter", itertools.count())
    for prefix, quantity in (("abcdefgh", 5), ("abcdefgh", 6), ("stuvwxyz", 7)):
        monkeypatch.setattr(_ids._source, "prefix", prefix)
        cli("run", acme, f".orders.e1.quantity write {quantity}")
    for name, quantity in (("id0", 1), ("abcdefgh0", 5), ("fgh1", 6), ("stuv", 7)):
        for command in ("show", "export"):
            cli(command, acme, ".orders.e1.quantity", "--at", name).shows(f"{quantity}\n")
    cli("show", acme, "--at", "abcd").fails("""
        error: 2 IDs start or end with 'abcd'
          abcdefgh0
          abcdefgh1
        hint: give the whole ID, or its end
        """)
    cli("undo", acme, "2").fails("""
        error: '2' is too little of an ID
        hint: give at least 4 characters of its start or its end
        """)
    cli("undo", acme, "nothing").fails("""
        error: acme.baseline has no change 'nothing'
        hint: see 'baseline log acme.baseline'
        """)


@pytest.fixture
def conflicts(cli, branches):
    """The IDs of those in `b`, by their places."""
    cli("run", "a", '.orders.e1.item write "Rope"; .orders.e2.quantity write 8')
    cli("run", "b", '.orders.e1.item write "TNT"; .orders.e2.quantity write 9', "--author", "bob")
    cli("transfer", "a", "b")
    headings = (block.split() for block in cli("conflicts", "b").out.split("\n\n"))
    return {place.rstrip(":"): name for name, place, *_ in headings}


def test_resolve_keeps_or_brings_back(cli, conflicts):
    item = conflicts[".orders.e1.item"]
    assert "Would resolve 2 conflicts" in cli("resolve", "b", "--all", "--dry-run").out
    cli("resolve", "b", item[:6], "--bring-back").shows("""
        Changed in b:
          orders.e1.item "Rope" → "TNT"
        Resolved 1 conflict, bringing back what gave way
        """)
    cli("resolve", "b", item).fails("""
        error: b has no open conflict 'CONFLICT'
        hint: see 'baseline conflicts b'
        """)
    cli("resolve", "b", "--all").shows("Resolved 1 conflict, keeping what stands\n")
    cli("show", "b", ".orders.e2.quantity").shows("8\n")
    cli("resolve", "b", "--all").shows("No conflicts.\n")
    assert cli("resolve", "b").status == cli("resolve", "b", item, "--all").status == 2


def test_resolve_brings_back_all_or_none(cli, conflicts):
    cli("run", "b", ".orders.* Delete quantity")
    before = cli("log", "b")
    names = conflicts[".orders.e1.item"], conflicts[".orders.e2.quantity"]
    result = cli("resolve", "b", *names, "--bring-back")
    assert result.status == 1
    assert result.err.startswith(f"error: cannot resolve {names[1]} at .orders.e2.quantity: ")
    assert cli("log", "b") == before
