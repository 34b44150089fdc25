import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from baseline_cli import documents
from baseline_protocol import follower


def test_an_offline_edit_waits_out_an_outage_and_a_schema_change(cli, server, url, monkeypatch):
    server.kill()
    cli("run", "laptop", '.orders.e2.item write "Rocket"').shows(
        err="note: saved offline; to send 1 change: baseline sync laptop\n"
    )
    with monkeypatch.context() as impatient:
        impatient.setattr(documents, "PATIENCE", 0.1)
        cli("sync", "laptop").fails(f"""
            error: cannot reach {url}: the connection was refused
            hint: nothing is lost: laptop keeps its changes until a sync succeeds
            """)
    assert cli("log", "laptop").out.splitlines()[0].endswith("ann  (not sent yet)")

    server.start()
    cli("run", url, ".orders.*.item ListOf", "--author", "bob", "-m", "Several items").shows("")
    cli("sync", "laptop").shows(f"""
        Sent 1 change:
          ann: .orders.e2.item write "Rocket"
        Received 1 change:
          bob: Several items
        laptop is up to date with {url}
        """)
    assert json.loads(cli("export", url, ".orders.e2.item").out) == ["Rocket"]
    assert cli("log", "laptop") == cli("log", url)
    cli("sync", "laptop").shows(f"laptop is up to date with {url}\n")


def test_conflicts_show_both_sides(cli, url):
    cli("run", url, '.orders.e1.item write "Rope"', "--author", "bob")
    cli("run", "laptop", '.orders.e1.item write "Rocket"')
    first = cli("sync", "laptop")
    assert first.status == 0
    assert "1 new conflict:" in first.out

    cli("run", url, ".orders delete e2", "--author", "bob")
    cli("run", "laptop", f'.orders.e2.item write "{"x" * 200}"')
    assert ".orders.e1.item" not in cli("sync", "laptop").out
    cli("conflicts", url).shows(f"""
        CONFLICT  .orders.e1.item: both sides wrote this cell
          stands    ann: "Rocket"
          gave way  bob: "Rope"

        CONFLICT  .orders.e2.item: the other side's change left no place for what was written here
          stands    bob: their change
          gave way  ann: "{"x" * 81}...
        """)
    assert "x" * 200 in cli("conflicts", url, "--full").out


def test_sync_with_a_restored_server_says_what_it_had_lost(cli, server, url):
    server.stop()
    shutil.copytree(server.data, "backup")
    server.start()
    cli("run", url, ".orders.e1.quantity write 5", "--author", "bob")
    cli("sync", "laptop")
    server.stop()
    server.data = Path("backup")
    server.start()

    result = cli("sync", "laptop")
    assert "gave way  bob: .orders.e1.quantity write 5\n" in result.out
    assert result.err.splitlines() == [
        "note: the server had lost changes; this replica sent its own again",
        "error: 1 change had to be set aside",
        "hint: nothing is lost: see 'baseline conflicts laptop'",
    ]
    assert result.status == 1


def test_a_refused_change_is_a_failure(cli, server, url, monkeypatch):
    cli("copy", url, "branch")
    cli("run", "branch", ".orders.e1.quantity write 5")
    monkeypatch.setattr(follower, "_ENVELOPE_BYTES", 2**40)  # so that every change is too large
    for command in (
        ["run", url, ". noop"],
        ["undo", url, "id0"],
        ["transfer", "branch", url],
        ["sync", url, "branch"],
        ["copy", "branch", server.url("new")],
    ):
        result = cli(*command)
        assert (result.status, result.out) == (1, "")
        assert result.err.startswith("error: the server refused the change: ")


def test_branches_work_across_files_replicas_and_urls(cli, server, url):
    other = server.url("other")
    cli("run", "laptop", '.orders.e1.item write "Rope"')
    cli("copy", "laptop", other).shows(f"Copied laptop to {other}\n")
    cli("copy", url, other).fails(f"error: {other} exists already\n")
    cli("run", url, ".orders.*.item ListOf", "--author", "bob")
    cli("diff", url, other).shows(f"""
        Only in {url}:
          id3  bob  made orders.*.item a list
        Only in {other}:
          id1  ann  orders.e1.item.@1 "Anvil" → "Rope"
        """)
    assert cli("sync", url, other).status == 0
    assert json.loads(cli("export", other, ".orders.e1.item").out) == ["Rope"]

    result = cli("transfer", other, "laptop")
    assert result.err == "note: saved offline; to send 3 changes: baseline sync laptop\n"
    assert cli("undo", url, "id1").status == 0
    assert cli("sync", "laptop").status == 0
    cli("show", "laptop", ".orders.*.item", "-n", 1).shows("""
        ID  item
            List String
        e1  ["Anvil"]
        (1 of 3 rows; --limit 0 shows all)
        """)
    cli("show", url, ".orders.e1.item", "--at", "id0").shows("Anvil\n")


def test_a_dry_run_of_a_replica_foresees_its_conflicts(cli, url):
    cli("run", url, '.orders.e1.item write "Rope"; .orders delete e3', "--author", "bob")
    cli("run", "laptop", '.orders.e1.item write "Rocket"')
    before = cli("log", url), cli("log", "laptop")
    cli("sync", "laptop", "--dry-run").shows("""
        Would send 1 change:
          ann: .orders.e1.item write "Rocket"
        Would receive 1 change:
          bob: .orders.e1.item write "Rope"; .orders delete e3 (drops 3 values)
        There would be 1 new conflict:

        CONFLICT  .orders.e1.item: both sides wrote this cell
          stands    ann: "Rocket"
          gave way  bob: "Rope"

        """)
    assert (cli("log", url), cli("log", "laptop")) == before

    cli("sync", "laptop")
    assert cli("resolve", url, "--all", "--bring-back").status == 0
    cli("show", url, ".orders.e1.item").shows("Rope\n")


def test_what_fails_on_a_server_leaves_nothing_behind(cli, server, monkeypatch):
    url = server.url("new")
    assert cli("run", url, "--create", ". Define Nonsense").status == 1
    cli("clone", url, "laptop").fails("error: the server has no document 'new'\n")
    cli("run", url, "--create", ". Define Number").shows("")
    cli("run", url, "--create", ". write 7").shows("")

    monkeypatch.setenv("BASELINE_TOKEN", "wrong")
    cli("clone", url, "laptop").fails("""
        error: the server does not accept this token
        hint: check BASELINE_TOKEN
        """)
    monkeypatch.delenv("BASELINE_TOKEN")
    cli("show", url).fails("""
        error: the server needs a token
        hint: set BASELINE_TOKEN to the server's token
        """)
    assert list(Path().iterdir()) == []


def test_clone_and_sync_say_what_they_need(cli, acme):
    url = "http://127.0.0.1:0/d/acme"
    cli("clone", url, acme).fails("error: acme.baseline exists already\n")
    cli("clone", acme, url).fails("""
        error: clone needs a URL first, and then the name of a new file
        hint: a URL has the form http://HOST:PORT/d/NAME
        """)
    cli("sync", acme).fails("""
        error: acme.baseline is not a replica
        hint: name a second document to sync it with; 'baseline clone' makes a replica
        """)


@contextmanager
def serving(**variables):
    command = [sys.executable, "-m", "baseline_cli", "serve", "--data", "data", "--port", "0"]
    environment = {**os.environ, **variables}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def test_serve_prints_a_command_that_sets_its_generated_token(cli, monkeypatch):
    with serving() as process:
        first, _, _, export = (process.stdout.readline() for _ in range(4))
        shell = ["sh", "-c", f"{export}printenv BASELINE_TOKEN"]
        token = subprocess.check_output(shell, text=True).strip()
        assert token not in export
        monkeypatch.setenv("BASELINE_TOKEN", token)
        url = first.split()[-1].replace("NAME", "d")
        cli("run", url, "--create", ". Define Number").shows("")
        process.terminate()
        assert process.wait(30) == 0


def test_serve_does_not_print_a_token_that_it_was_given(cli):
    with serving(BASELINE_TOKEN="secret") as process:
        assert process.stdout.readline().startswith("Serving data at http://127.0.0.1:")
        assert "browser interface" in process.stdout.readline()
        process.terminate()
        assert process.stdout.read() == ""
