"""The command as a process: what it loads, and how it ends."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from baseline import Document

BASELINE = [sys.executable, "-m", "baseline_cli"]


def modules_after(*arguments):
    program = "import sys, baseline_cli.main as m; m.execute(sys.argv[1:]); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True)
    return set(output.splitlines()[-1].split())


def test_help_loads_no_server_and_no_file_or_network_library():
    heavy = {"baseline", "baseline_formats", "baseline_server", "rich", "sqlite3", "csv", "socket"}
    assert modules_after("--help") & heavy == set()


def test_a_command_on_a_file_loads_no_network_library(acme):
    assert modules_after("show", acme) & {"baseline_server", "websockets", "asyncio"} == set()


def test_a_wrong_command_line_has_its_own_status(cli):
    cli("shw").fails(
        """
        error: no command 'shw'; did you mean 'show'?
        hint: see 'baseline --help'
        """,
        status=2,
    )
    cli("show").fails(
        """
        error: Missing argument 'DOC'.
        hint: see 'baseline show --help'
        """,
        status=2,
    )


def test_a_bug_shows_its_traceback_only_on_request(cli, acme, monkeypatch):
    monkeypatch.setattr(Document, "run", lambda *arguments, **options: 1 // 0)
    result = cli("run", acme, ". noop")
    assert result.status == 1
    assert result.err.startswith("error: unexpected ZeroDivisionError")
    monkeypatch.setenv("BASELINE_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        cli("run", acme, ". noop")


@pytest.mark.parametrize("command", ["export", "show"])
def test_a_closed_pipe_ends_it_quietly(acme, command):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*BASELINE, command, acme], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


def test_an_error_is_readable_on_an_ascii_terminal(acme):
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*BASELINE, "show", acme, ".Köln"], capture_output=True, env=environment)
    assert done.stderr.startswith(b"error: no field 'K\\u00f6ln'\n")


@pytest.mark.parametrize(
    ("number", "status", "said"),
    [(signal.SIGINT, 130, "error: interrupted"), (signal.SIGTERM, 143, "")],
)
def test_a_signal_leaves_no_half_made_file(cli, number, status, said):
    program = f"""if True:
        import signal, baseline, baseline_cli.main
        signal.signal(signal.SIGINT, signal.default_int_handler)
        baseline.Document.run = lambda *arguments, **options: signal.raise_signal({number:d})
        baseline_cli.main.main()
    """
    command = [sys.executable, "-c", program, "run", "d", "--create", ". noop"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (status, said)
    assert list(Path().iterdir()) == []
