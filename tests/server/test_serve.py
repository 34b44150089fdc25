"""Starting and stopping."""

import sqlite3
import stat
import urllib.request
from contextlib import closing

import pytest

import baseline
from baseline_server.run import serve
from tests.servers import Server


def test_it_says_when_it_is_ready(server):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{server.port}/healthz") as response:
        assert response.status == 200


def test_it_generates_a_private_token_and_stops_cleanly(tmp_path):
    with Server(tmp_path, token=None) as server:
        first = server.token
        assert stat.S_IMODE((tmp_path / "admin-token").stat().st_mode) == 0o600
        with baseline.connect_blocking(server.url("doc"), token=first, create=True) as replica:
            replica.run(". Define String")
            replica.synced()
            assert server.stop() == 0
        assert [path.name for path in (tmp_path / "documents").iterdir()] == ["doc.baseline"]
        server.start()
        assert server.token == first


def test_what_keeps_it_from_starting_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "newer").mkdir()
    with closing(sqlite3.connect(tmp_path / "newer/server.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    for data, port, cause in (
        (tmp_path / "data", server.port, "already in use"),
        (tmp_path / "data", 70_000, "cannot listen"),
        (server.data, 0, "another server"),
        (tmp_path / "file", 0, "not a folder"),
        (tmp_path / "file/data", 0, "cannot keep data"),
        (tmp_path / "newer", 0, "format 99"),
    ):
        with pytest.raises(baseline.BaselineError, match=cause):
            serve(data, port=port, on_ready=lambda serving: pytest.fail("it started"))
    assert not (tmp_path / "data").exists()


def test_on_ready_can_use_the_server_and_its_error_stops_it(tmp_path, capfd):
    def ready(serving):
        url = f"{serving.url}/d/doc"
        with baseline.connect_blocking(url, token=serving.token, create=True) as replica:
            raise LookupError(replica.value(), serving.token_generated)

    with pytest.raises(LookupError) as error:
        serve(tmp_path, port=0, token="given", on_ready=ready)
    assert error.value.args == ({}, False)
    assert capfd.readouterr() == ("", "")
