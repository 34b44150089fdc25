import io
import itertools
import re
import sys
from contextlib import redirect_stderr, redirect_stdout
from textwrap import dedent
from typing import NamedTuple

import pytest

from baseline import _ids
from baseline_cli.main import execute
from tests.servers import Server

ORDERS = "id,item,quantity\ne1,Anvil,1\ne2,Dynamite,2\ne3,Bird Seed,10\n"
_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{4}")
_CONFLICT = re.compile(r"\b[0-9a-f]{16}\b")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    def shows(self, out="", *, err="", status=0):
        """Compares all that the user sees. The expected texts may be indented."""
        __tracebackhide__ = True
        assert _CONFLICT.sub("CONFLICT", self.err) == dedent(err).lstrip("\n")
        assert _CONFLICT.sub("CONFLICT", _TIME.sub("TIME", self.out)) == dedent(out).lstrip("\n")
        assert self.status == status

    def fails(self, err, status=1):
        __tracebackhide__ = True
        self.shows(err=err, status=status)


class Screen(io.TextIOWrapper):
    def __init__(self, encoding="utf-8", terminal=False):
        super().__init__(io.BytesIO(), encoding, newline="", write_through=True)
        self.terminal = terminal

    def isatty(self):
        return self.terminal

    def text(self):
        return re.sub(r"\x1b\[[0-9;]*m", "", self.buffer.getvalue().decode(self.encoding))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in this process and an empty folder, as ann, with IDs that count up."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BASELINE_AUTHOR", "ann")
    for name in ("BASELINE_TOKEN", "BASELINE_PORT", "BASELINE_TRACEBACK"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(_ids._source, "prefix", "id")
    monkeypatch.setattr(_ids._source, "counter", itertools.count())

    def run(*arguments, stdin=b"", **screen):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with redirect_stdout(Screen(**screen)) as out, redirect_stderr(Screen(**screen)) as err:
            status = execute([str(argument) for argument in arguments])
        return Result(status, out.text(), err.text())

    return run


@pytest.fixture
def orders(tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    return "orders.csv"


@pytest.fixture
def acme(cli, orders):
    assert cli("import", orders, "acme.baseline", "--key", "id").status == 0
    return "acme.baseline"


@pytest.fixture
def server(cli, tmp_path_factory, monkeypatch):
    with Server(tmp_path_factory.mktemp("server") / "data") as running:
        monkeypatch.setenv("BASELINE_TOKEN", running.token)
        yield running


@pytest.fixture
def url(cli, server, orders):
    """The orders on a server, with a replica of them in the file `laptop`."""
    url = server.url("acme")
    assert cli("import", orders, url, "--key", "id").status == 0
    cli("clone", url, "laptop").shows(f"Cloned {url} into laptop\n")
    return url


@pytest.fixture
def branches(cli, orders):
    """The orders in the files `a` and `b`. The next change is id2."""
    assert cli("import", orders, "a", "--key", "id").status == 0
    cli("copy", "a", "b").shows("Copied a to b\n")
