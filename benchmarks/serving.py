"""A real server's memory over 10,000 documents, and its answers while it does heavy work.

    python -m benchmarks.serving [memory] [responsiveness]

It runs on Linux, where a server reports its memory, and takes a few minutes.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from websockets.sync.client import connect

import baseline
from baseline_protocol.pieces import frames_of
from tests.servers import TOKEN, Server

from .measuring import require

_DOCUMENTS = 10_000
_ROWS = 250_000  # of 200 bytes
_EDITS = 100_000


@contextmanager
def _writing(server: Server, name: str) -> Iterator[Callable[[], None]]:
    """Makes a document of one text. The function writes to it and waits for the acknowledgement."""
    with connect(server.url(name).replace("http", "ws", 1), proxy=None) as socket:
        socket.send(json.dumps({"type": "hello", "protocol": 1, "token": TOKEN, "create": True}))
        version = json.loads(socket.recv())["head"]

        def commit(operation: list[object]) -> None:
            nonlocal version
            change = {"id": str(version[0]), "time": 0, "ops": [operation]}
            socket.send(json.dumps({"type": "submit", "base": version, "changes": [change]}))
            while (message := json.loads(socket.recv()))["type"] == "presence":
                pass
            require(message["type"] == "changes", "a write is acknowledged")
            version = message["version"]

        commit(["Define", "root", ["String", "text"]])
        yield lambda: commit(["write", "text", [], "x" * 1000])


def _metric(server: Server, name: str) -> float:
    connection = HTTPConnection("127.0.0.1", server.port)
    connection.request("GET", "/metrics")
    lines = connection.getresponse().read().decode().splitlines()
    connection.close()
    return next(float(line.split()[1]) for line in lines if line.startswith(f"{name} "))


def memory(server: Server) -> None:
    def use(number: int) -> None:
        with _writing(server, f"doc{number}"):
            pass

    print("| Documents opened and closed | Memory, MiB | Ratio | Open files |\n|--:|--:|--:|--:|")
    done, first = 0, None
    with ThreadPoolExecutor(24) as pool:
        for stop in range(_DOCUMENTS // 10, _DOCUMENTS + 1, _DOCUMENTS // 10):
            list(pool.map(use, range(done, done := stop)))
            size = _metric(server, "process_resident_memory_bytes") / 2**20
            files, first = _metric(server, "process_open_fds"), first or size
            print(f"| {done:,} | {size:.0f} | {size / first:.2f} | {files:.0f} |", flush=True)


def _upload(url: str) -> None:
    with baseline.connect_blocking(url, None, TOKEN, create=True) as replica:
        replica.run(". Define {t: List {name: String, count: Number, note: String}}")
        rows = ({"name": f"name {n}", "count": n, "note": f"{n:0160}"} for n in range(_ROWS))
        replica["t"].extend(rows)
        replica.synced()


def _reshape(url: str) -> None:
    with baseline.connect_blocking(url, None, TOKEN) as replica:
        replica.run(". Append notes; .t.*.note Split .notes")
        replica.synced()
        require(len(replica["notes"]) == _ROWS, "every row has its partner")


def _rebase(url: str) -> None:
    """A client without the algebra sends a long queue from before a change of schema."""
    with connect(url.replace("http", "ws", 1) + "-stale", proxy=None, max_queue=None) as socket:

        def submit(base: object, changes: list[tuple[str, list[object]]]) -> None:
            listed = [{"id": id, "time": 0, "ops": [operation]} for id, operation in changes]
            for frame in frames_of(json.dumps({"type": "submit", "base": base, "changes": listed})):
                socket.send(frame)

        def synced() -> list[object]:
            socket.send(json.dumps({"type": "sync", "id": 1}))
            version = []
            while (message := json.loads(socket.recv()))["type"] != "synced":
                version = message.get("version", version)
            return version

        socket.send(json.dumps({"type": "hello", "protocol": 1, "token": TOKEN, "create": True}))
        empty = json.loads(socket.recv())["head"]
        submit(empty, [("define", ["Define", "root", ["List", "rows", ["String", "text"]]])])
        base = synced()
        submit(base, [("wrap", ["ListOf", "text", "texts"])])
        submit(base, [(row, ["insert", "rows", [], [row], ""]) for row in map(str, range(_EDITS))])
        require(synced()[0] == _EDITS + 2, "every edit is committed")


def _rest(url: str) -> None:
    time.sleep(3)


def responsiveness(server: Server) -> None:
    print("| Meanwhile, in another document | Takes, s | Median, ms | 99%, ms | Slowest, ms |")
    print("|---|--:|--:|--:|--:|")
    with _writing(server, "small") as write, ProcessPoolExecutor(1) as elsewhere:
        for name, work in (
            ("Nothing", _rest),
            ("50 MB are uploaded as one change", _upload),
            ("Those are downloaded, and the table is split", _reshape),
            ("100,000 stale edits are rebased", _rebase),
        ):
            began, waits = time.monotonic(), []
            working = elsewhere.submit(work, server.url("large"))
            while not working.done():
                sent = time.monotonic()
                write()
                waits.append(1000 * (time.monotonic() - sent))
                time.sleep(0.01)
            working.result()
            high = quantiles(waits, n=100, method="inclusive")[-1]
            figures = (time.monotonic() - began, median(waits), high, max(waits))
            print(f"| {name} | {' | '.join(f'{each:,.1f}' for each in figures)} |", flush=True)


def main() -> None:
    measures = {"memory": memory, "responsiveness": responsiveness}
    for name in sys.argv[1:] or measures:
        with TemporaryDirectory() as folder, Server(Path(folder)) as server:
            measures[name](server)


if __name__ == "__main__":
    main()
