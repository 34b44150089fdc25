"""`baseline backup` and `restore`, against running servers."""

import asyncio
import itertools
import json
import stat
import zipfile

import pytest

from baseline_cli.main import execute
from tests.nodes.using import add, connect, new_token, numbers, publish, request, settle, stored
from tests.servers import TOKEN

_names = itertools.count()


@pytest.fixture(params=["sqlite", "redis"])
def pair(nodes, sqlite_node, request):
    """A node to restore through, and the one that clients use."""
    return nodes if request.param == "redis" else (sqlite_node, sqlite_node)


@pytest.fixture
def name():
    return f"Doc{next(_names)}"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and returns all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BASELINE_TOKEN", TOKEN)

    async def run(*arguments, status=0):
        found = await asyncio.to_thread(execute, arguments)
        printed = "".join(capsys.readouterr())
        assert found == status, printed
        return printed

    return run


def origin(node):
    return f"http://127.0.0.1:{node.port}"


@pytest.mark.parametrize("stores", [("sqlite", "redis"), ("redis", "sqlite")], ids=" to ".join)
async def test_data_and_tokens_move_between_the_stores(
    nodes, sqlite_node, cli, tmp_path, name, stores
):
    old, new = (nodes[0] if store == "redis" else sqlite_node for store in stores)
    await publish(old.url(name), 1)
    token, _ = new_token(old, name)
    async with connect(old.url(name), tmp_path / "laptop") as laptop:
        laptop.run(". Append text; .text Define String")
        for letter in "abc":
            laptop["text"] = letter * 400_000
        await settle(laptop)

    assert (
        await cli("backup", old.url(name), "b.zip") == "Saved 1 document with 6 changes in b.zip\n"
    )
    assert stat.S_IMODE((tmp_path / "b.zip").stat().st_mode) == 0o600
    assert await cli("restore", "b.zip", origin(new)) == f"Restored {name} with 6 changes\n"

    path = f"/d/{name}/backup"
    assert request(new, "GET", path) == request(old, "GET", path)
    async with connect(new.url(name), tmp_path / "laptop", token) as laptop:
        await add(laptop, 2)
        assert not laptop.conflicts
    assert await stored(new.url(name), token) == [1, 2]


async def test_a_backup_during_writing_is_a_prefix_of_the_log(pair, cli, name):
    admin, node = pair
    await publish(node.url(name), 0)
    async with connect(node.url(name)) as writer:
        backing_up, n = asyncio.create_task(cli("backup", admin.url(name), "b.zip")), 0
        while not backing_up.done():
            await add(writer, n := n + 1)
        await backing_up
    await cli("restore", "b.zip", admin.url(name), "--replace")
    restored = await stored(node.url(name))
    assert restored and restored == list(range(len(restored)))


async def test_live_replicas_heal_a_document_that_is_replaced_under_them(pair, cli, name):
    admin, node = pair
    await publish(node.url(name), 1)
    await cli("backup", admin.url(name), "b.zip")
    async with connect(node.url(name)) as gone:
        await add(gone, 2)
    async with connect(node.url(name)) as live:
        await add(live, 3)
        assert "--replace" in await cli("restore", "b.zip", origin(admin), status=1)
        await cli("restore", "b.zip", origin(admin), "--replace")
        await settle(live)
        assert numbers(live) == await stored(admin.url(name)) == [1, 3]
        [conflict] = live.conflicts
        live.resolve(conflict, bring_back=True)
        await settle(live)
    assert await stored(admin.url(name)) == [1, 2, 3]


async def test_replacing_brings_back_a_revoked_token_only_when_asked_to(pair, cli, name):
    node, _ = pair
    await publish(node.url(name))
    token, id = new_token(node, name)
    await cli("backup", node.url(name), "b.zip")
    request(node, "DELETE", f"/d/{name}/tokens/{id}")
    for options, status in (((), 401), (("--tokens",), 200)):
        await cli("restore", "b.zip", node.url(name), "--replace", *options)
        assert request(node, "GET", f"/d/{name}/value", token=token)[0] == status


async def test_a_backup_that_is_not_sound_replaces_nothing(pair, name):
    node, _ = pair
    await publish(node.url(name), 1, 2)
    path = f"/d/{name}/backup"
    _, whole = request(node, "GET", path)
    header, first, *rest = whole.splitlines(keepends=True)
    newer = json.dumps({"format": 2}).encode()
    for body in (b"", b"[]", newer, header, whole[:-9], b"".join([header, *rest]), whole + first):
        status, answer = request(node, "PUT", f"{path}?replace=true", body)
        assert (status, b"upgrade" in answer) == (400, body == newer)
    assert request(node, "PUT", path, whole)[0] == 409
    assert request(node, "GET", path) == (200, whole)


async def test_only_the_admin_may(nodes, name):
    node, _ = nodes
    await publish(node.url(name))
    token, _ = new_token(node, name, "design")
    _, whole = request(node, "GET", f"/d/{name}/backup")
    assert request(node, "GET", f"/d/{name}/backup", token=token)[0] == 403
    assert request(node, "PUT", f"/d/{name}/backup?replace=true", whole, token)[0] == 403


async def test_a_damaged_document_is_left_out_by_name_and_can_be_restored(start, cli):
    node = start()
    await publish(node.url("broken"), 1), await publish(node.url("sound"), 2)
    await cli("backup", origin(node), "before.zip")
    node.stop()
    (node.data / "documents/broken.baseline").write_bytes(b"rubbish" * 1000)
    node.start()

    printed = await cli("backup", origin(node), "after.zip", status=1)
    assert "after.zip lacks 1 document\n  broken: " in printed
    with zipfile.ZipFile("after.zip") as archive:
        assert archive.namelist() == ["sound.jsonl"]
    await cli("restore", "before.zip", node.url("broken"), "--replace")
    assert await stored(node.url("broken")) == [1]
    assert not list(node.data.glob("documents/.*"))


async def test_mistakes_are_explained(nodes, cli, tmp_path, name):
    node, _ = nodes
    await publish(node.url(name), 1)
    await cli("backup", node.url(name), "b.zip")
    (tmp_path / "text.zip").write_text("hello")
    with zipfile.ZipFile("b.zip") as good, zipfile.ZipFile("cut.zip", "w") as cut:
        cut.writestr("other.jsonl", good.read(f"{name}.jsonl")[:-5])
    with zipfile.ZipFile("photos.zip", "w") as photos:
        photos.writestr("cat.png", b"")

    for arguments, cause in {
        ("backup", origin(node), "b.zip"): "b.zip exists already",
        ("backup", node.url("missing"), "c.zip"): "no document 'missing'",
        ("backup", "data", "c.zip"): "not the URL of a server",
        ("restore", "c.zip", origin(node)): "c.zip: No such file",
        ("restore", "text.zip", origin(node)): "text.zip is not a backup",
        ("restore", "photos.zip", origin(node)): "it holds cat.png",
        ("restore", "cut.zip", origin(node)): "cannot restore 'other': the backup is incomplete",
        ("restore", "b.zip", node.url("other")): "b.zip has no document 'other'",
    }.items():
        assert cause in await cli(*arguments, status=1)
