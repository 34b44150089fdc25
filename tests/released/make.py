"""Makes the fixtures with the released code: `python -m tests.released.make [NAME]...`.

A fixture is an archive of files, and beside it what the released code read from them. IDs and times
differ in every run, so name only the fixtures that are new or have changed.
"""

import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import baseline
from tests.redis_servers import RedisServer
from tests.released import shop
from tests.released.branches import BRANCHES, LATEST_MEETINGS
from tests.released.commit import ROOT, Release
from tests.released.fixtures import FIXTURES
from tests.released.orders import NORMALISE, ORDERS
from tests.released.readings import reading
from tests.servers import Server
from tests.workbooks import Workbook

_UNDER_RELEASE = "--under-release"


def branch_files(name, folder):
    BRANCHES[name].write(folder)
    sides = [folder / f"{side}.baseline" for side in "ab"]
    # The later meeting is the one that a diff starts from.
    meetings = [meeting for side in sides for meeting in _meetings(side)]
    latest = max(meetings, key=lambda each: each[0] + each[1].source_length)[1]
    missing = LATEST_MEETINGS.get(name, set()) - _parts(latest)
    assert not missing, f"the latest meeting of {name} lacks {missing}"
    if name == "snapshots":
        assert all(_count(side, "snapshots") and _count(side, "columns") for side in sides)
    return {}


def data_folder(folder):
    with Server(folder / "data") as server:
        read = shop.populate(server, folder)
        assert server.stop() == 0
    assert _count(folder / "data/documents/stock.baseline", "snapshots")
    return read


def redis_dump(folder):
    with tempfile.TemporaryDirectory() as scratch, RedisServer(Path(scratch)) as redis:
        with Server(Path(scratch) / "node", redis=redis.url) as server:
            read = shop.populate(server, folder)
            assert server.stop() == 0
        assert redis.client.exists("baseline:{stock}:snapshots")
        redis.client.save()
        (folder / "redis").mkdir()
        shutil.copy(Path(scratch) / "dump.rdb", folder / "redis")
    return read


def workbook(folder):
    """One save has been imported and a later one has not. The orders have been normalised since."""
    with baseline.open(folder / "orders.baseline", create=True, author="ann") as doc:
        doc.run(ORDERS)
        book = Workbook.of(doc, ".orders")
        doc.run(".orders.e1.quantity write 10")
        book.sheet["A2"] = "Rocket"
        book.into(doc)
        doc.run('.orders.e1.item write "Skates"; .orders.e3.item write "Corn"')
        doc.run(f'{NORMALISE}; .customers.e1.address write "Mesa"')
    book.sheet["D3"] = "Pond"
    book.sheet["A4"] = "Rice"
    book.sheet.delete_rows(5)
    book.sheet.append(["Rope", 5, "Daffy", "Pond"])
    (folder / "orders.xlsx").write_bytes(book.saved())
    return {}


MAKERS = {
    **{name: partial(branch_files, name) for name in BRANCHES},
    "data_folder": data_folder,
    "redis_dump": redis_dump,
    "workbook": workbook,
}


def make(name):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        read = MAKERS[name](folder)
        for path in sorted(folder.glob("*.baseline")):
            with baseline.open(path) as doc:
                read.setdefault("files", {})[path.name] = reading(doc)
        shutil.make_archive(FIXTURES / name, "zip", folder)
    (FIXTURES / f"{name}.json").write_text(json.dumps(read, indent=1) + "\n")


def _meetings(path):
    with baseline.open(path) as doc:
        return [(n, change.meeting) for n, change in enumerate(doc.history) if change.meeting]


def _parts(meeting):
    """The names of those that are not empty."""
    sides = meeting.source, meeting.target
    found = {part for part in ("back", "erased", "schema") if getattr(meeting, part)}
    for part in ("steps", "arrears", "moot", "withheld"):
        found.update(part for side in sides if getattr(side, part))
    return found.union("residue" for side in sides for step in side.steps if step.origin.residue)


def _count(path, table):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def main(arguments):
    if arguments[:1] == [_UNDER_RELEASE]:
        assert Path(baseline.__file__).is_relative_to(arguments[1])
        FIXTURES.mkdir(exist_ok=True)
        for name in arguments[2:] or MAKERS:
            make(name)
        return 0
    if unknown := set(arguments) - MAKERS.keys():
        return f"There is no fixture {min(unknown)!r}. There are: {', '.join(MAKERS)}."
    with tempfile.TemporaryDirectory() as scratch:
        environment = Release(Path(scratch)).environment
        command = [sys.executable, "-m", __spec__.name, _UNDER_RELEASE, scratch, *arguments]
        return subprocess.run(command, cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
