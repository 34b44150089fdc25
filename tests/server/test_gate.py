"""When the gate ends a visit, with no notice from the bus to help it."""

import asyncio
import time

import pytest

from baseline_protocol.errors import Expired, Revoked, Unavailable
from baseline_protocol.rules import Role
from baseline_server import gate as gate_module
from baseline_server.gate import Gate
from baseline_server.grants import Grant
from baseline_server.sqlite_store import SqliteStore
from baseline_server.store import StoreError
from baseline_server.tokens import Tokens


@pytest.fixture
async def store(tmp_path, monkeypatch):
    monkeypatch.setattr(gate_module, "_POLL_SECONDS", 0.01)
    store = SqliteStore(tmp_path)
    yield store
    await store.close()


@pytest.fixture
def gate(store):
    return Gate(store, "admin", [], "baseline")


async def grant_of_a_new_token(store):
    _, record = await Tokens(store, "doc").issue(Role.EDIT, None, None)
    return record.grant


async def test_expiry_ends_a_visit(gate):
    with pytest.raises(Expired):
        async with gate.while_valid(Grant("ann", Role.EDIT, expires=time.time() + 0.05), "doc"):
            await asyncio.sleep(60)


async def test_a_revocation_is_found_without_its_notice(gate, store):
    grant = await grant_of_a_new_token(store)
    with pytest.raises(Revoked):
        async with gate.while_valid(grant, "doc"):
            await store.delete_record("doc", grant.record)
            await asyncio.sleep(60)


async def test_a_token_that_cannot_be_checked_is_not_trusted(gate, store):
    async def broken(name):
        raise StoreError("it is away")

    grant, store.list_records = await grant_of_a_new_token(store), broken
    with pytest.raises(Unavailable):
        async with gate.while_valid(grant, "doc"):
            await asyncio.sleep(60)


async def test_a_token_issued_during_a_check_is_not_taken_for_revoked(gate, store):
    checks, resume, list_records = asyncio.Queue(), asyncio.Event(), store.list_records

    async def slow(name):
        records = await list_records(name)
        checks.put_nowait(records)
        await resume.wait()
        return records

    first, store.list_records = await grant_of_a_new_token(store), slow
    async with gate.while_valid(first, "doc"):
        await checks.get()
        store.list_records = list_records
        second, store.list_records = await grant_of_a_new_token(store), slow
        async with gate.while_valid(second, "doc"):
            resume.set()
            assert second.record in await checks.get()
