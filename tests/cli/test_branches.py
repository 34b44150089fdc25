"""copy, diff, transfer and sync, between files."""

import json
from pathlib import Path

import pytest


@pytest.fixture
def diverged(cli, branches):
    cli("run", "a", '.orders.*.item Rename "sku"; .orders.*.sku ListOf')
    cli("run", "a", ".orders.e1.quantity write 5")
    cli("run", "b", '.orders.e2.item write "TNT"; .orders.e1.quantity write 7', "--author", "bob")


def test_copy_makes_only_new_documents(cli, branches):
    cli("diff", "a", "b", "--exit-code").shows("No differences.\n")
    cli("copy", "a", "b").fails("error: b exists already\n")
    cli("copy", "nothing", "c").fails("error: there is no nothing\n")
    assert not Path("c").exists()


def test_diff_reads_like_a_review(cli, diverged):
    review = """
        Only in a:
          id2  ann  renamed item to sku in orders
                    made orders.*.sku a list
          id3  ann  orders.e1.quantity 1 → 5
        Only in b:
          id4  bob  orders.e2.sku.@1 "Dynamite" → "TNT"
                    orders.e1.quantity 1 → 7
        """
    cli("diff", "a", "b").shows(review)
    cli("diff", "a", "b", "--exit-code").shows(review, status=3)


def test_diff_writes_json(cli, branches):
    cli("run", "b", ".orders.* Delete item")
    assert json.loads(cli("diff", "a", "b", "--json").out) == {
        "left": [],
        "right": [
            {
                "id": "id2:0",
                "text": "deleted the field item from orders (drops 3 values)",
                "statement": ".orders.* Delete item",
                "kind": "schema",
                "change": "id2",
                "author": "ann",
                "drops": 3,
                "alters": 0,
            }
        ],
    }


def test_diff_sums_up_long_runs(cli):
    Path("t.csv").write_text("n\n" + "".join(f"{n}\n" for n in range(20)))
    cli("import", "t.csv", "a", "--key", "n")
    cli("copy", "a", "b")
    for n in range(6):
        cli("run", "a", f".t.{n}.n write -1")
    cli("diff", "a", "b").shows("""
        Only in a:
          id2  ann   t.0.n 0 → -1
          id3  ann   t.1.n 1 → -1
          id4  ann   t.2.n 2 → -1
          3 changes  and 3 more cells changed in t.*.n
        """)
    assert cli("diff", "a", "b", "--full").out.endswith("id7  ann  t.5.n 5 → -1\n")


def test_diff_locates_a_place(cli, diverged):
    cli("diff", "b", "a", "--locate", ".orders.e2.item").shows(".orders.e2.sku.@1\n")
    cli("run", "a", ".orders delete e2")
    cli("diff", "b", "a", "--locate", ".orders.e2").shows(
        err="note: .orders.e2 has no counterpart in a\n"
    )
    cli("diff", "b", "a", "--locate", ".orders.e2", "--json").shows("[]\n")
    assert "^" in cli("diff", "a", "b", "--locate", ".order").err


def test_transfer_changes_only_its_target_and_is_noted(cli, diverged):
    before = cli("log", "b")
    cli("transfer", "b", "a").shows("""
        Changed in a:
          id4  bob  orders.e2.sku.@1 "Dynamite" → "TNT"
                    orders.e1.quantity 5 → 7
        1 new conflict:

        CONFLICT  .orders.e1.quantity: both sides wrote this cell
          stands    bob: 7
          gave way  ann: 5

        """)
    cli("transfer", "b", "a").shows("Nothing to transfer.\n")
    assert cli("log", "b") == before
    cli("log", "a", "-n", 2).shows("""
        id5  TIME  ann
          transferred from b
            # conflict at .orders.e1.quantity: both sides wrote this cell
            # undo this note to take the whole transfer back

        id5.0  TIME  bob  (transferred; first made as id4)
            .orders.e2.sku.@1 write "TNT"
            .orders.e1.quantity write 7

        (3 earlier changes; --limit 0 shows all)
        """)
    assert "  copied from a\n" in before.out


def test_a_chosen_change_names_what_it_needs(cli, branches):
    cli("run", "a", ".orders.* Append note; .orders.*.note Define String")
    cli("run", "a", '.orders.e1.note write "fragile"')
    cli("run", "a", ".orders delete e3")
    cli("transfer", "a", "b", "--change", "id3").fails("""
        error: '.orders.e1.note write "fragile"' depends on '.orders.*.note Define String'
        hint: --dependencies transfers that too
        """)
    cli("transfer", "a", "b", "--only", "data", "--dry-run").shows("""
        Would change in b:
          id4  ann  deleted e3 from orders (drops 3 values)
        Would skip 1 operation that cannot cross alone:
          id3  ann  .orders.e1.note write "fragile"
            needs .orders.*.note Define String
        """)
    cli("transfer", "a", "b", "--change", "id3", "--dependencies").shows("""
        Changed in b:
          id2  ann  added the field note to orders
                    defined orders.*.note as String
          id3  ann  orders.e1.note "" → "fragile"
        """)
    cli("diff", "a", "b").shows("""
        Only in a:
          id4  ann  deleted e3 from orders (drops 3 values)
        """)


def test_sync_goes_both_ways_and_the_first_document_wins(cli, diverged):
    logs = cli("log", "a"), cli("log", "b")
    foreseen = cli("sync", "a", "b", "--dry-run").out
    assert (cli("log", "a"), cli("log", "b")) == logs
    done = cli("sync", "a", "b")
    done.shows("""
        Changed in b:
          id2  ann  renamed item to sku in orders
                    made orders.*.sku a list
          id3  ann  orders.e1.quantity 7 → 5
        Changed in a:
          id4  bob  orders.e2.sku.@1 "Dynamite" → "TNT"
        1 new conflict:

        CONFLICT  .orders.e1.quantity: both sides wrote this cell
          stands    ann: 5
          gave way  bob: 7

        """)
    assert foreseen.replace("Would change", "Changed").replace("There would be ", "") == done.out
    assert cli("export", "a") == cli("export", "b")
    cli("sync", "a", "b").shows("Nothing to sync.\n")


def test_sync_of_data_keeps_the_schemas_apart(cli, diverged):
    assert cli("sync", "a", "b", "--only", "data").status == 0
    cli("show", "a", ".orders.e2.sku.@1").shows("TNT\n")
    cli("show", "b", ".orders.e1").shows('id: "e1"\nitem: "Anvil"\nquantity: 5\n')


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a", "b", "--watch", "--dry-run"], "--watch and --dry-run do not go together"),
        (["a", "--only", "data"], "--only needs two documents: a replica exchanges everything"),
    ],
)
def test_sync_refuses_options_that_make_no_sense(cli, arguments, cause):
    cli("sync", *arguments).fails(f"error: {cause}\nhint: see 'baseline sync --help'\n", status=2)
