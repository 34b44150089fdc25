"""Writing to logs and hubs without a socket."""

import asyncio

import orjson

from baseline_engine.history import change_of
from baseline_protocol.messages import Submit
from baseline_protocol.tail import Entry
from baseline_server.hub import Request
from baseline_server.subscriber import Subscriber
from tests.programs import PATIENCE

DEFINE = ["Define", "root", ["String", "text"]]


def write(value):
    return ["write", "text", [], value]


def change(id, *operations):
    return {"id": id, "time": 0, "ops": list(operations)}


def entries(version, *changes):
    made = []
    for line in map(orjson.dumps, changes):
        version = version.after([line])
        made.append(Entry(change_of(line), line, version.digest))
    return made


async def append(log, *changes):
    """Returns the lines."""
    head = await log.head()
    made = entries(head, *changes)
    assert await log.append(head, made)
    return [entry.line for entry in made]


def join(hub, version=None, **options):
    subscriber = Subscriber(version or hub.primary.head, **options)
    hub.subscribers.add(subscriber)
    return subscriber


def submit(hub, subscriber, id, *operations):
    hub.request(Request(subscriber, Submit(subscriber.version, [change(id, *operations)]), 0))


async def receive(hub, subscriber):
    return orjson.loads(await asyncio.wait_for(hub.next_frame(subscriber), PATIENCE))


async def receive_ids(hub, subscriber, count):
    found = []
    while len(found) < count:
        found += ids(await receive(hub, subscriber))
    return found


async def commit(hub, id, *operations):
    """Returns the message that acknowledges or refuses it."""
    submit(hub, subscriber := join(hub), id, *operations)
    while True:
        message = await receive(hub, subscriber)
        if message["type"] == "refused" or id in ids(message):
            return message


def ids(message):
    return [each["id"] for each in message["changes"]]


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)
