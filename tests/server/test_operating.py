"""The `serve` command as an operator meets it: its log, its metrics, and stopping it."""

import io
import json
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from baseline_server import logs
from tests.programs import wait_until
from tests.server.clients import (
    change,
    dial,
    http,
    issue,
    joined,
    metric,
    revoke_all,
    run,
    start_list,
    turned_away,
    write,
)
from tests.servers import TOKEN, Server


def test_the_log_is_json_and_says_who_did_what_with_no_token_or_data(tmp_path):
    arguments = ["serve", "--data", tmp_path, "--port", "0", "--log-level", "debug"]
    with subprocess.Popen(
        [sys.executable, "-m", "baseline_cli", *arguments, "--limit", "rows=7"],
        env={**os.environ, "BASELINE_TOKEN": TOKEN},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            prefix = process.stdout.readline().split()[-1].removesuffix("NAME")
            todo = start_list(prefix + "todo")
            token = issue(todo, "edit", name="Ann")
            with joined(todo, token) as client:
                assert client.welcome["max_rows"] == 7
                client.submit(write("own", "private"))
            run(todo, '.todo.private.what write "private"', token=token)
            for misplaced in (token, TOKEN):
                turned_away(prefix + misplaced, "wrong-and-private")
                turned_away(f"{todo}?token={misplaced}", None)
                http("DELETE", f"{todo}/tokens/{misplaced}")
            revoke_all(todo)
        finally:
            process.terminate()
        out, log = process.communicate(timeout=60)
    assert process.returncode == 0
    assert not any(secret in out + log for secret in (token, TOKEN, "private"))
    entries = [json.loads(line) for line in log.splitlines()]
    [holder] = (each["holder"] for each in entries if each["event"] == "token issued")
    assert {"connected", "disconnected", "request", "token revoked"} <= {
        each["event"] for each in entries if each.get("holder") == holder
    }
    assert (entries[0]["event"], entries[-1]["event"]) == ("serving", "stopped")
    assert not [each for each in entries if each["level"] == "error"]


def test_a_text_log_keeps_each_event_on_one_line():
    with logs.written_to(stream := io.StringIO(), "text", "warning"):
        logs.log("too slight")
        logs.log("turned away", logging.WARNING, document="a\nb\x1b", address="::1", holder=None)
    [line] = stream.getvalue().splitlines()
    assert line.partition(" ")[2] == r'warning turned away document="a\nb\u001b" address=::1'


def test_metrics_count_what_happens_and_name_no_document(server):
    todo = start_list(server.url("secret-plans"))
    with joined(todo) as client:
        client.submit(write("good", "milk"), write("bad", 7))
    turned_away(todo, "wrong")
    http("GET", f"{todo}/value")
    expected = {
        "baseline_changes_total": 2,
        "baseline_changes_refused_total": 1,
        "baseline_commit_seconds_count": 2,
        "baseline_documents_loaded": 1,
        'baseline_errors_total{code="permission_denied"}': 1,
        'baseline_http_requests_total{route="GET /d/{name}/value",status="200"}': 1,
    }
    assert {name: metric(server, name) for name in expected} == expected
    assert "secret" not in http("GET", f"{server.origin}/metrics", token=None).body


def test_stopping_acknowledges_all_that_it_stored_and_asks_clients_to_come_back(tmp_path):
    with Server(tmp_path) as server, ThreadPoolExecutor(1) as pool:
        todo = start_list(server.url("todo"))
        head = http("GET", f"{todo}/value").body["version"]
        quiet = start_list(server.url("quiet"))
        waiting = pool.submit(http, "GET", f"{quiet}/changes?after={head}&wait=50")
        with joined(todo) as client, dial(todo):
            for n in range(100):
                rows = ["insert", "todo", [], [f"{n}.{m}" for m in range(2)], ""]
                client.send("submit", base=client.version, changes=[change(str(n), rows)])
            acknowledged = client.receive("changes")["version"]
            wait_until(lambda: metric(server, "baseline_connections") == 2)
            server.process.terminate()
            while (message := client.next())["type"] == "changes":
                acknowledged = message["version"]
        assert (message["code"], message["retry"]) == ("unavailable", True)
        assert waiting.result().refusal == (503, "unavailable")
        server.process.wait(30)  # a second signal could land when it no longer handles them
        assert server.stop() == 0
        server.start()
        with joined(todo) as client:
            assert client.version == acknowledged
