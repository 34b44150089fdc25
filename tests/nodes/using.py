"""What people do with running nodes."""

import asyncio
import json
from contextlib import closing
from http.client import HTTPConnection

import baseline
from tests.programs import PATIENCE
from tests.servers import TOKEN

ROWS = ". Define {rows: List {n: Number}}"


def connect(url, path=None, token=TOKEN, **options):
    return baseline.connect(url, path, token, **options)


def numbers(document):
    return sorted(row["n"] for row in document.value(".rows"))


def order(document):
    return [change.id for change in document.history]


async def settle(*replicas):
    async with asyncio.timeout(PATIENCE):
        for replica in (*replicas, *replicas):
            await replica.synced()


async def publish(url, *rows):
    async with connect(url, create=True) as replica:
        replica.run(ROWS)
        await add(replica, *rows)


async def add(replica, *rows):
    for n in rows:
        replica["rows"].append({"n": n})
    await settle(replica)


async def stored(url, token=TOKEN):
    async with connect(url, token=token) as replica:
        await settle(replica)
        return numbers(replica)


def request(node, method, path, body=None, token=TOKEN):
    """The status, and the body as bytes."""
    with closing(HTTPConnection("127.0.0.1", node.port, timeout=PATIENCE)) as connection:
        connection.request(method, path, body, {"Authorization": f"Bearer {token}"})
        response = connection.getresponse()
        return response.status, response.read()


def new_token(node, name, role="edit"):
    """The token and its ID."""
    made = json.loads(request(node, "POST", f"/d/{name}/tokens", json.dumps({"role": role}))[1])
    return made["token"], made["id"]
