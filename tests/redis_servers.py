"""Real Redis servers, each in a process of its own on the loopback address."""

import itertools
import subprocess
from contextlib import ExitStack, contextmanager

import pytest
import redis

from tests.programs import free_port, require, wait_until

DURABLE = ("--appendonly", "yes", "--appendfsync", "always")
_SLOTS = 16_384

_databases = itertools.count()


class RedisServer:
    """Running once it is made. Use it in a `with` block. It keeps its port across restarts."""

    def __init__(self, folder, *options):
        folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis("127.0.0.1", self.port, protocol=2, socket_timeout=60)
        self._log = folder / "log"
        self._command = [
            *(require("redis-server"), *map(str, options), "--bind", "127.0.0.1"),
            *("--port", str(self.port), "--dir", str(folder), "--save", ""),
        ]
        self.start()

    def start(self):
        with self._log.open("w") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        try:
            wait_until(self._is_ready)
        except BaseException:
            self.kill()
            raise

    def kill(self):
        self.client.connection_pool.disconnect()
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()

    def _is_ready(self):
        assert self.process.poll() is None, self._log.read_text()
        return "Ready to accept connections" in self._log.read_text()


@contextmanager
def cluster_of_three(folder):
    with ExitStack() as stack:
        servers, first_bus = [], None
        for n in range(3):
            bus = free_port()
            options = (*DURABLE, "--cluster-enabled", "yes", "--cluster-port", bus)
            server = stack.enter_context(RedisServer(folder / f"redis{n}", *options))
            command = server.client.execute_command
            command("CLUSTER SET-CONFIG-EPOCH", n + 1)
            command("CLUSTER ADDSLOTSRANGE", _SLOTS * n // 3, _SLOTS * (n + 1) // 3 - 1)
            if servers:
                command("CLUSTER MEET", "127.0.0.1", servers[0].port, first_bus)
            servers.append(server)
            first_bus = first_bus or bus
        wait_until(lambda: all(map(is_in_cluster, servers)))
        yield servers


def is_in_cluster(server):
    return server.client.execute_command("CLUSTER INFO")["cluster_state"] == "ok"


@pytest.fixture(scope="module")
def shared_redis(tmp_path_factory):
    """One that a module's tests share, so they must not stop it."""
    with RedisServer(tmp_path_factory.mktemp("redis"), *DURABLE, "--databases", 1000) as running:
        yield running


@pytest.fixture
def redis_url(shared_redis):
    """An empty database."""
    return f"{shared_redis.url}/{next(_databases)}"
