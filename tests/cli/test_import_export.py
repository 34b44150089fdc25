import json
import os
import stat
import subprocess
import sys
from pathlib import Path

from tests.workbooks import Workbook


def files():
    return sorted(path.name for path in Path().iterdir())


def test_import_says_what_it_guessed(cli):
    Path("Price list.csv").write_text("sku,price,zip,note\na,14.00,51100,NULL\n\nb,,05454,x\n")
    cli("import", "Price list.csv", "d", "--key", "sku", "--null", "NULL").shows(
        """
        Imported 2 rows as ."Price list" into d
          column  type
          sku     String   gives the row IDs
          price   Number
          zip     String   text, since line 4 has '05454'
          note    String?
        """
    )
    row = json.loads(cli("export", "d", '."Price list".a').out)
    assert row == {"sku": "a", "price": 14, "zip": "51100", "note": None}
    assert files() == ["Price list.csv", "d"]


def test_import_adds_to_a_document_as_text_under_another_name(cli, acme, orders):
    cli("import", orders, acme).fails("""
        error: the document already has a field 'orders'
        hint: give --update to bring it up to date, or --table for another name
        """)
    cli("import", orders, acme, "--table", "raw", "--text")
    value = json.loads(cli("export", acme).out)
    assert (value["orders"][0]["quantity"], value["raw"][0]["quantity"]) == (1, "1")


def test_a_failed_import_leaves_nothing(cli, orders):
    Path("bad.csv").write_text("a,b\n1,2\n1,3\n")
    cli("import", "bad.csv", "d", "--key", "a").fails("""
        error: bad.csv, line 3: a '1' is on line 2 too
        hint: a key must tell every row apart; without one, row IDs are generated
        """)
    cli("import", "none.csv", "d").fails("error: none.csv: No such file or directory\n")
    cli("import", orders, "d", "--table", "").fails("error: a table needs a name\n")
    cli("import", orders, "no/d").fails("error: there is no folder no\n")
    assert files() == ["bad.csv", orders]


def test_import_does_not_touch_a_file_that_is_no_document(cli, orders):
    before = Path(orders).read_bytes()
    cli("import", orders, orders).fails("error: orders.csv is not a Baseline document\n")
    assert Path(orders).read_bytes() == before


def test_an_update_shows_its_plan_and_takes_corrections(cli, acme, orders):
    Path(orders).write_text("id,product\ne1,Anvil\ne2,Dynamite\ne3,Bird Seed\ne4,Glue\n")
    update = ["import", orders, acme, "--update", "--keep", "quantity"]
    cli(*update, "--dry-run").shows(
        """
        Would change in acme.baseline:
          renamed item to product in orders
          added e4 to orders: {"id": "e4", "product": "Glue", "quantity": null}
        """,
        err="note: took 'product' for 'item'; if it is another column, give --match 'item='\n",
    )
    assert "renamed" not in cli(*update, "--match", "item=").out
    cli(*update).shows("acme.baseline has all of it already.\n")


def test_an_update_creates_no_document(cli, orders):
    cli("import", orders, "d", "--update").fails("""
        error: there is no d to update
        hint: leave out --update to create it
        """)


def test_import_reads_standard_input(cli):
    cli("import", "-", "d", "--table", "t", stdin=b'[{"a": 1}]')
    assert json.loads(cli("export", "d").out) == {"t": [{"a": 1}]}


def edit_workbook(cli, doc):
    assert cli("export", doc, ".orders", "-o", "w.xlsx").status == 0
    book = Workbook(Path("w.xlsx").read_bytes())
    book.sheet["B2"] = "Rocket"
    Path("w.xlsx").write_bytes(book.saved())


def test_a_workbook_merges_back_through_the_url_of_a_view(cli, url):
    cli("view", "create", url, "small", ".orders keepWhere quantity < 5")
    edit_workbook(cli, view := f"{url}/v/small")
    cli("run", url, '.orders.*.item Rename "what"; .orders.e2.what write "TNT"')
    cli("import", "w.xlsx", view).shows(f"""
        Changed in {view}:
          orders.e1.item "Anvil" → "Rocket"
        """)
    cli("import", "w.xlsx", view).shows(f"{view} has all of it already.\n")
    assert json.loads(cli("export", url, ".orders.*.what").out) == ["Rocket", "TNT", "Bird Seed"]


def test_a_workbook_from_a_replica_merges_into_its_primary(cli, url):
    edit_workbook(cli, "laptop")
    cli("run", url, '.orders.e1.item write "Hammer"')
    assert "1 new conflict" in cli("import", "w.xlsx", url).out


def test_a_workbook_with_unsent_changes_merges_once_they_are_sent(cli, url):
    cli("run", "laptop", ".orders delete e1")
    assert "so sync laptop before" in cli("export", "laptop", "-o", "w.xlsx").err
    edit_workbook(cli, "laptop")
    cli("run", url, ".orders.e2.quantity write 5")
    assert "sync that replica first" in cli("import", "w.xlsx", url).err
    cli("sync", "laptop")
    cli("import", "w.xlsx", url).shows(f"""
        Changed in {url}:
          orders.e2.item "Dynamite" → "Rocket"
        """)


def test_help_loads_no_file_library_and_no_server():
    command = [sys.executable, "-X", "importtime", "-m", "baseline_cli", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in loaded
    assert not loaded & {"openpyxl", "xlsxwriter", "pandas", "polars", "baseline_server"}


def test_export_is_json_by_default(cli, acme):
    cli("export", acme, ".orders.e1").shows("""
        {
          "id": "e1",
          "item": "Anvil",
          "quantity": 1
        }
        """)


def test_export_takes_its_format_from_the_suffix_unless_told(cli, acme, orders):
    cli("export", acme, ".orders", "-o", "out.CSV").shows("")
    assert Path("out.CSV").read_text() == Path(orders).read_text()
    cli("export", acme, "-o", "out.pdf").fails("""
        error: no format is known for .pdf files
        hint: choose one with --format: json, jsonl, csv, tsv, xlsx, sqlite
        """)
    cli("export", acme, ".orders.*.quantity", "--format", "csv", "-o", "out.txt").shows("")
    assert Path("out.txt").read_bytes() == b"quantity\r\n1\r\n2\r\n10\r\n"


def test_a_failed_export_keeps_the_old_file(cli, acme):
    Path("out.csv").write_text("old")
    cli("export", acme, "-o", "out.csv").fails("""
        error: this takes a table, and the path is of a record
        hint: give the path of one: .orders
        """)
    assert Path("out.csv").read_text() == "old"


def test_export_does_not_overwrite_the_document(cli, acme):
    cli("export", acme, "--format", "json", "-o", acme).fails("""
        error: acme.baseline is the document itself
        hint: export to another file
        """)


def test_export_keeps_a_link_and_the_permissions_of_what_it_replaces(cli, acme):
    private = Path("private.json")
    private.touch(0o600)
    Path("link.json").symlink_to(private)
    cli("export", acme, ".orders.e1.quantity", "-o", "link.json").shows("")
    assert (private.read_text(), stat.S_IMODE(private.stat().st_mode)) == ("1\n", 0o600)


def test_export_writes_into_a_named_pipe(cli, acme):
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        cli("export", acme, ".orders.e1.quantity", "-o", "pipe").shows("")
        assert reader.read() == "1\n"


def test_export_writes_through_an_open_descriptor(cli, acme):
    with Path("captured").open("w+") as captured:
        cli("export", acme, ".orders.e1.quantity", "-o", f"/dev/fd/{captured.fileno()}").shows("")
        assert captured.read() == "1\n"
