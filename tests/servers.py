"""A real server in a process of its own, on the loopback address."""

import itertools
import json
import select
import subprocess
import sys

import pytest

TOKEN = "test-admin-token"

_names = itertools.count()
_MAIN = """
import json, os, sys
from pathlib import Path
from baseline_server.limits import Limits
from baseline_server.run import serve

def ready(serving):
    print(serving.url, serving.token, flush=True)
    os.read(0, 1)  # returns when the test's process has gone, however that went
    os._exit(1)

options = json.loads(sys.argv[2])
options["limits"] = Limits(**options.get("limits", {}))
options["jwt_keys"] = [Path(key) for key in options.get("jwt_keys", ())]
serve(Path(sys.argv[1]), **options, on_ready=ready)
"""


class Server:
    """Running once it is made. Use it in a `with` block. It keeps its port across restarts.

    The options are those of `serve`, such as `redis=URL`, with `limits` as a dict.
    """

    def __init__(self, data, token=TOKEN, **options):
        self.data, self.port, self._options = data, 0, {"token": token, **options}
        self.start()

    def url(self, name):
        return f"{self.origin}/d/{name}"

    def start(self):
        arguments = [str(self.data), json.dumps({**self._options, "port": self.port}, default=str)]
        self.process = subprocess.Popen(
            [sys.executable, "-c", _MAIN, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        spoke, _, _ = select.select([self.process.stdout], [], [], 60)
        if not (spoke and (line := self.process.stdout.readline())):
            self.kill()
            raise AssertionError("the server did not start")
        self.origin, self.token = line.split()
        self.port = int(self.origin.rpartition(":")[2])

    def kill(self):
        """As kill -9 does."""
        self.process.kill()
        self._reap()

    def stop(self):
        """As SIGTERM does. Returns the exit status."""
        self.process.terminate()
        return self._reap()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()

    def _reap(self):
        status = self.process.wait(30)
        self.process.stdin.close()
        self.process.stdout.close()
        return status


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """One that a module's tests share, so they must not stop it."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def url(server):
    """Where the shared server has no document yet."""
    return server.url(f"doc{next(_names)}")
