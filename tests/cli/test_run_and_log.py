from pathlib import Path

import baseline


def test_a_url_without_its_scheme_gets_a_hint(cli):
    cli("run", "localhost:1/d/a", ". Define Number", "--create").fails(
        "error: there is no file localhost:1/d/a\n"
        "hint: for a server, write http://localhost:1/d/a\n"
    )


def test_run_creates_a_document_only_when_asked_and_only_if_it_succeeds(cli):
    cli("run", "d", ". Define Number").fails("error: there is no d\n")
    assert cli("run", "d", ". Define Nonsense", "--create").status == 1
    assert list(Path().iterdir()) == []
    cli("run", "d", ". Define Number; . write 7", "--create").shows("")
    cli("show", "d").shows("7\n")


def test_an_error_points_into_the_script_and_nothing_applies(cli, acme):
    script = (
        '\ufeff.orders.e1.item write "Rope"\r\n.orders.e1.item write "箱"; .orders.e2.itme noop'
    )
    cli("run", acme, "-", stdin=script.encode()).fails("""
        error: line 2: no field 'itme'
          .orders.e1.item write "箱"; .orders.e2.itme noop
                                                 ^
        hint: did you mean 'item'?
        """)
    cli("show", acme, ".orders.e1.item").shows("Anvil\n")


def test_a_long_line_is_cut_around_the_error(cli, acme):
    script = f'.orders.e1.item write "{"x" * 500}"; .orders.e9 noop; # {"y" * 500}'
    _, line, caret = cli("run", acme, script).err.splitlines()[:3]
    assert len(line) < 140
    assert line[caret.index("^") :].startswith("e9")


def test_a_script_must_be_text(cli, acme):
    cli("run", acme, "-").fails("error: the script is empty\n")
    cli("run", acme, "-", stdin=b"\xff").fails(
        "error: the script on standard input is not UTF-8 text\n"
    )


def test_the_author_is_the_option_then_the_variable_then_the_login_name(cli, acme, monkeypatch):
    cli("run", acme, ". noop", "--author", "bob")
    monkeypatch.delenv("BASELINE_AUTHOR")
    monkeypatch.setenv("LOGNAME", "cy")
    cli("run", acme, ". noop")
    with baseline.open(acme) as document:
        assert [change.author for change in document.history] == ["ann", "bob", "cy"]


def test_log_names_places_as_they_were_then(cli, acme):
    cli("run", acme, '.orders.e1.item write "Rope"', "--author", "bob")
    cli("run", acme, '.orders.*.item Rename "sku"; .orders.e2.sku write "TNT"', "-m", "Use SKUs")
    cli("log", acme, "--limit", 2).shows("""
        id2  TIME  ann
          Use SKUs
            .orders.*.item Rename "sku"
            .orders.e2.sku write "TNT"

        id1  TIME  bob
            .orders.e1.item write "Rope"

        (1 earlier change; --limit 0 shows all)
        """)


def test_log_summarises_what_is_long(cli):
    Path("t.csv").write_text("n\n" + "".join(f"{n}\n" for n in range(1200)))
    cli("import", "t.csv", "d", "--key", "n")
    cli("run", "d", ";".join(f".t delete {n}" for n in range(10)))
    cli("log", "d").shows("""
        id1  TIME  ann
            .t delete 0
            .t delete 1
            .t delete 2
            .t delete 3
            .t delete 4
            .t delete 5
            .t delete 6
            .t delete 7
            # and 2 more statements

        id0  TIME  ann
          Import t.csv
            . Append t
            .t Define List {n: Number}
            .t append 0, 1, 2 ...  # 1,200 rows
            . fill .t.*.n with [["0", 0], ["1", 1], ["2", 2]] ...  # 1,200 rows
        """)


def test_the_full_log_can_be_run(cli):
    Path("t.csv").write_text("n\n" + "".join(f"é\x9b{n}\n" for n in range(50)), encoding="utf-8")
    cli("import", "t.csv", "d")
    lines = cli("log", "d", "--full", encoding="ascii").out.splitlines()
    cli("run", "again", "--create", "\n".join(lines[2:])).shows("")
    assert cli("export", "again") == cli("export", "d")


def test_a_new_document_has_nothing_to_list(cli):
    baseline.open("d", create=True).close()
    cli("log", "d").shows("No changes.\n")
    cli("conflicts", "d").shows("No conflicts.\n")
    cli("show", "d").shows("{}\n")
