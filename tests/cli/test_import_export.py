import json
import os
import stat
from pathlib import Path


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
        """,
        err="note: left out 1 blank line\n",
    )
    row = json.loads(cli("export", "d", '."Price list".a').out)
    assert row == {"sku": "a", "price": 14, "zip": "51100", "note": None}
    assert files() == ["Price list.csv", "d"]


def test_import_adds_to_a_document_as_text_under_another_name(cli, acme, orders):
    cli("import", orders, acme).fails("""
        error: the document already has a field 'orders'
        hint: give the table another name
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
    cli("export", acme, "-o", "out.xlsx").fails("""
        error: no format is known for .xlsx files
        hint: choose one with --format: json, csv
        """)
    cli("export", acme, ".orders.*.quantity", "--format", "csv", "-o", "out.txt").shows("")
    assert Path("out.txt").read_bytes() == b"quantity\r\n1\r\n2\r\n10\r\n"


def test_a_failed_export_keeps_the_old_file(cli, acme):
    Path("out.csv").write_text("old")
    cli("export", acme, "-o", "out.csv").fails("""
        error: CSV holds a table, and this is a record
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
