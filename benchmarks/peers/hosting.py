"""The servers that are compared, each fresh and on loopback, and the load that is put on them."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tests.redis_servers import DURABLE, RedisServer
from tests.servers import TOKEN, Server

from ..measuring import require

NODE_SIDE = Path(__file__).with_name("hocuspocus")
_PATIENCE_SECONDS = 120


class Host(NamedTuple):
    client: str
    urls: list[str]
    pids: list[int]
    """All the processes whose time and memory count."""

    def run(self, workload: str) -> dict[str, float]:
        task = json.dumps({**self._asdict(), "workload": workload})
        load = subprocess.run(
            ["node", "--expose-gc", NODE_SIDE / "load.js", task],
            env={**os.environ, "BASELINE_TOKEN": TOKEN},
            stdout=subprocess.PIPE,
            timeout=_PATIENCE_SECONDS,
        )
        require(load.returncode == 0, f"{self.client} delivers and keeps every edit ({workload})")
        figures: dict[str, float] = json.loads(load.stdout)
        return figures


@contextmanager
def hocuspocus() -> Iterator[Host]:
    command = ["node", str(NODE_SIDE / "server.js")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout
        try:
            port = int(process.stdout.readline())
            yield Host("hocuspocus", [f"ws://127.0.0.1:{port}"], [process.pid])
        finally:
            process.kill()


@contextmanager
def on_sqlite() -> Iterator[Host]:
    with TemporaryDirectory() as folder, Server(Path(folder)) as server:
        yield _host_of([server])


@contextmanager
def on_redis(nodes: int) -> Iterator[Host]:
    with TemporaryDirectory() as folder, ExitStack() as running:
        redis = running.enter_context(RedisServer(Path(folder, "redis"), *DURABLE))
        servers = [
            running.enter_context(Server(Path(folder, f"node{n}"), redis=redis.url))
            for n in range(nodes)
        ]
        yield _host_of(servers, redis.process.pid)


def _host_of(servers: list[Server], *others: int) -> Host:
    urls = [server.origin.replace("http", "ws", 1) for server in servers]
    return Host("baseline", urls, [*(server.process.pid for server in servers), *others])
