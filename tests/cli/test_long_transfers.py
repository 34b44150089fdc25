"""Progress, failing over, and clones that are interrupted."""

import json
import shutil
import socket
from pathlib import Path

import baseline
from baseline_cli import progress
from baseline_cli.progress import ProgressLine


def test_a_terminal_shows_progress_and_a_pipe_does_not(cli, url, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    Path("notes.csv").write_text("text\n" + f"{'x' * 1000}\n" * 2000)
    for arguments, line in (
        (("import", "notes.csv", url), "Sending 2.0 of 2.0 MB (100%)"),
        (("clone", url, "desktop"), "Receiving 1 of 2 changes (50%)"),
        (("sync", "laptop"), "Receiving 2.0 of 2.0 MB (100%)"),
    ):
        *drawn, last, after = cli(*arguments, terminal=True).err.split("\r")
        assert line in map(str.rstrip, drawn)
        assert (last.isspace(), after) == (True, "")
    assert cli("clone", url, "piped").err == ""


def test_a_command_fails_over_between_urls(cli, url):
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        urls = f"http://127.0.0.1:{dead.getsockname()[1]}/d/acme,{url}"
        assert cli("clone", urls, "desktop").status == 0
        cli("run", "desktop", ".orders delete e1")
        assert cli("sync", "desktop").out.endswith(f"desktop is up to date with {urls}\n")
    assert len(json.loads(cli("export", url, ".orders").out)) == 2


def test_an_interrupted_clone_goes_on_where_it_was(cli, url, monkeypatch):
    def interrupt(line):
        raise KeyboardInterrupt

    with monkeypatch.context() as impatient:
        impatient.setattr(ProgressLine, "show", lambda line, progress: None)
        impatient.setattr(ProgressLine, "erase", interrupt)
        assert cli("clone", url, "desktop").status == 130
    assert [path.name for path in Path().glob("desktop*")] == ["desktop.partial"]

    cli("import", "orders.csv", f"{url}2")
    assert "unfinished clone of another document" in cli("clone", f"{url}2", "desktop").err

    cli("run", url, ".orders delete e1")
    reports = []
    monkeypatch.setattr(ProgressLine, "show", lambda line, progress: reports.append(progress))
    assert cli("clone", url, "desktop").status == 0
    assert {report.total for report in reports} == {1}
    assert [path.name for path in Path().glob("desktop*")] == ["desktop"]
    assert cli("export", "desktop") == cli("export", url)


def test_what_a_killed_program_left_does_not_leak_into_a_new_clone(cli, url):
    with baseline.open("laptop") as killed:
        killed.run(".orders delete e1")
        shutil.copy("laptop-wal", "desktop-wal")
    assert cli("clone", url, "desktop").status == 0
    assert cli("export", "desktop") == cli("export", url)
