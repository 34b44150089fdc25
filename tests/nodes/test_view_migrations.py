"""Law 10 through a server, whose views have replicas that go offline for a few edits."""

import itertools
from contextlib import ExitStack

import pytest

import baseline
from tests.laws.generator import SCALE
from tests.programs import PATIENCE
from tests.server.clients import http, run
from tests.servers import TOKEN
from tests.views import migrations

_names = itertools.count()


class Served(migrations.Local):
    """Its source may be refactored while edits are waiting, and they then arrive together."""

    def __init__(self, node, folder, stack, script):
        url = node.url(name := f"migrated{next(_names)}")
        assert run(url, migrations.OPENING, create=True).status == 200
        assert http("POST", f"{url}/views", {"name": "v", "script": script}).status == 201
        self.source = stack.enter_context(baseline.connect_blocking(url, token=TOKEN))
        self._url, self._file, self._count = f"{url}/v/v", folder / name, 0
        self.send()

    def refactor(self, script):
        change = self.source.run(script)
        self.source.synced(PATIENCE)
        return change

    def take_back(self, change):
        self.source.undo(change)
        self.source.synced(PATIENCE)

    def edit(self, script):
        return self._offline(lambda view: view.run(script))

    def undo(self, change):
        return self._offline(lambda view: view.undo(change))

    def send(self):
        with baseline.connect_blocking(self._url, self._file, TOKEN) as replica:
            replica.synced(PATIENCE)
            self._shown = replica.value(ids=True)
        self.source.synced(PATIENCE)

    def shown(self):
        return self._shown

    def _offline(self, action):
        with baseline.open(self._file) as view:
            change = action(view)
            self._shown = view.value(ids=True)
        self._count += 1
        if self._count % 4 == 0:
            self.send()
        return change


@pytest.fixture
def make(sqlite_node, tmp_path):
    with ExitStack() as stack:
        yield lambda script: Served(sqlite_node, tmp_path, stack, script)


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_migrations_are_invisible(make, seed):
    migrations.check(seed, make, length=16)


def test_changes_that_arrive_together_each_find_the_rows_that_the_last_one_made(make):
    story = """
        0: view
        1: refactor . Append to; .orders.*.name Split .to taking name, street; .to Dedupe
        2: refactor .orders.*.town Push .orders.*.name
        3: edit .orders.c.town write "Rome"
        4: edit .orders.c.street write "Lane"
        5: edit .orders.a.town write "Moss"
    """
    migrations.replay(story, make).finish()
