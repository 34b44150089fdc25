"""What a replica makes of its token's name, role and end."""

import asyncio
import json
import logging
import urllib.request

import pytest

import baseline
from baseline_protocol.errors import Revoked
from tests.replica.network import until
from tests.servers import TOKEN


def ask(method, url, body=None):
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
    request = urllib.request.Request(
        url, body and json.dumps(body).encode(), headers, method=method
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return json.loads(response.read() or "null")


def issue(url, role="edit", **options):
    return ask("POST", f"{url}/tokens", {"role": role, **options})


async def test_unsent_edits_outlast_a_revoked_token_and_no_token_is_kept(orders, laptop, caplog):
    caplog.set_level(logging.DEBUG)
    old, new = issue(orders), issue(orders)
    async with baseline.connect(orders, laptop, old["token"]) as replica:
        await replica.synced()
        ask("DELETE", f"{orders}/tokens/{old['id']}")
        replica.run(".orders delete e1")
        with pytest.raises(Revoked):
            await replica.synced()
        assert (replica.connected, replica.pending, replica.conflicts) == (False, 1, [])
    async with baseline.connect(orders, laptop, new["token"]) as replica:
        await replica.synced()
        assert (replica.pending, list(replica.value(".orders", ids=True))) == (0, ["e2"])
        written = b"".join(path.read_bytes() for path in laptop.parent.iterdir())
    written += laptop.read_bytes() + caplog.text.encode()
    assert old["token"].encode() not in written and new["token"].encode() not in written


async def test_a_replica_in_memory_goes_on_with_a_new_token_after_expiry(orders):
    async with baseline.connect(orders, token=TOKEN) as replica:
        await replica.use_token(issue(orders, expires_in=1)["token"])
        with pytest.raises(baseline.PermissionDenied, match="expired"):
            while True:
                await replica.synced()
                await asyncio.sleep(0.05)
        replica.run(".orders delete e1")
        await replica.use_token(issue(orders)["token"])
        await replica.synced()
        assert (replica.pending, replica.role, len(replica.history)) == (0, "edit", 2)
    with pytest.raises(baseline.InvalidOperation, match="closed"):
        await replica.use_token(TOKEN)


async def test_a_token_can_be_replaced_in_the_middle_of_sending(orders):
    tokens = [issue(orders)["token"] for _ in range(2)]
    with baseline.connect_blocking(orders, token=TOKEN) as replica:
        for n in range(60):
            replica["orders"].append({"quantity": n})
            if n % 10 == 9:
                for token in tokens:
                    replica.use_token(token)
        replica.synced()
        assert [order["quantity"] for order in replica.value(".orders")[2:]] == list(range(60))


async def test_a_named_token_is_the_author_once_a_change_is_confirmed(orders, laptop):
    token = issue(orders, name="Ann")["token"]
    async with baseline.connect(orders, laptop, token, author="Mallory") as replica:
        heard = []
        replica.subscribe(heard.append)
        change = replica.run(".orders delete e1")
        await until(lambda: not replica.pending)
        assert (heard, replica.conflicts) == ([change], [])
        assert replica.history[-1].author == "Ann"
    with baseline.open(laptop) as offline:
        assert [(c.id, c.author) for c in offline.history[1:]] == [(change.id, "Ann")]


async def test_a_forbidden_change_in_a_queue_takes_only_its_dependents(orders, laptop):
    with baseline.open(laptop) as offline:
        offline.run(".orders.e1.quantity write 5")
        offline.run(".orders.* Append note as String")
        offline.run('.orders.e1.note write "fragile"')
        offline.run(".orders.e2.quantity write 6")
    async with baseline.connect(orders, laptop, issue(orders)["token"]) as replica:
        await replica.synced()
        assert [list(order.values()) for order in replica.value(".orders")] == [
            ["Anvil", 5],
            ["Dynamite", 6],
        ]
        assert [conflict.lost for conflict in replica.conflicts] == [[], ["fragile"]]
