"""sync --watch, in a process of its own, while this one edits the documents."""

import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import baseline

DEADLINE = 60
_MAIN = """
import signal
from baseline_cli import documents, main
signal.signal(signal.SIGINT, signal.default_int_handler)
documents.PATIENCE = 1
main.main()
"""


@contextmanager
def watching(*arguments):
    """Gives a function that waits for a line with some text. At the end, Ctrl-C must end it."""
    command = [sys.executable, "-c", _MAIN, "sync", "--watch", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    ) as process:
        watchdog = threading.Timer(DEADLINE, process.kill)
        watchdog.start()
        said = []

        def hear(text):
            for line in process.stdout:
                said.append(line)
                if text in line:
                    return
            raise AssertionError(f"it never said {text!r}, only:\n{''.join(said)}")

        try:
            hear("Ctrl-C stops")
            yield hear
            process.send_signal(signal.SIGINT)
            assert process.wait() == 0
        finally:
            watchdog.cancel()
            process.kill()


def test_two_files_stay_synced_across_their_schemas(cli, branches):
    cli("run", "b", '.orders.*.item Rename "sku"')
    with watching("a", "b", "--only", "data") as hear, baseline.open("a") as held_open:
        held_open.run('.orders.e1.item write "Rope"')
        hear('orders.e1.sku "Anvil" → "Rope"')
        cli("run", "b", '.orders.e2.sku write "TNT"')
        hear('orders.e2.item "Dynamite" → "TNT"')
        held_open.refresh()
        assert held_open.value(".orders.*.item") == ["Rope", "TNT", "Bird Seed"]
    cli("show", "b", ".orders.e1.sku").shows("Rope\n")


def test_a_file_and_a_url_stay_synced_through_an_outage(cli, server, url):
    cli("copy", url, "branch")
    with watching("branch", url) as hear:
        server.kill()
        cli("run", "branch", ".orders.e1.quantity write 5")
        hear("cannot reach")
        server.start()
        hear("in sync again")
        cli("show", url, ".orders.e1.quantity").shows("5\n")
        cli("run", url, ".orders.e2.quantity write 6")
        hear("orders.e2.quantity 2 → 6")
    cli("diff", "branch", url).shows("No differences.\n")


def test_a_replica_stays_synced_and_can_be_edited_meanwhile(cli, url):
    with watching("laptop") as hear:
        assert cli("run", "laptop", ".orders.e1.quantity write 5").status == 0
        hear("Sent 1 change")
        cli("run", url, ".orders.e2.quantity write 6")
        hear("Received 1 change")
    assert cli("log", "laptop") == cli("log", url)


def test_what_is_wrong_at_the_start_is_a_failure(cli, branches):
    cli("sync", "a", "nothing", "--watch").fails("error: there is no nothing\n")
