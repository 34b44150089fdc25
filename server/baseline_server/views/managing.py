"""Creating and dropping views."""

from typing import Final
from uuid import uuid4

from baseline_engine.change import VIEW_CREATED
from baseline_engine.state import State
from baseline_protocol.errors import Exists, NotFound, TooLarge
from baseline_protocol.messages import EMPTY
from baseline_protocol.names import VIEW, document_of, require_name, require_path
from baseline_protocol.rules import Rules
from baseline_protocol.tail import Tail

from ..hub import Hub
from ..hubs import Hubs
from ..threads import off_loop
from ..tokens import Tokens
from . import records
from .hub import compiled, started
from .projector import Projector
from .records import Note, ViewRecord

MAX_VIEWS: Final = 256
"""For one document, views of views included."""


async def create(hubs: Hubs, source: Hub, name: str, text: str, rules: Rules, author: str) -> None:
    """Its log is made first and its record last, so nobody finds a view that is half there."""
    store, record = hubs.store, ViewRecord(source.name + VIEW + name, uuid4().hex)
    require_name(name, "view")
    require_path(record.path)
    exists = Exists(f"there is a view {record.path!r} already", hint="change it, or drop it first")
    present = await records.under(store, source.root.name)
    if any(each.path == record.path for each in present):
        raise exists
    if len(present) >= MAX_VIEWS:
        raise TooLarge(f"a document has at most {MAX_VIEWS} views")

    version, state, tail = source.primary.head, source.primary.state, Tail(EMPTY, State())
    note = Note(version, await off_loop(compiled, state, text, rules), text)
    projector = Projector(record.identity, note, state, State())
    await off_loop(started, projector, tail, author, VIEW_CREATED)
    async with store.draft(record.log, record.identity) as draft:
        await draft.log.append(EMPTY, tail.entries(0, tail.length), note=note.encode())
        await draft.install(replace=False)
    if not await store.add_record(source.root.name, record.key, record.encode()):
        await store.discard(record.log)
        raise exists
    if source is not source.root and not await records.find(store, source.name):
        await _remove(hubs, record)  # its source was dropped meanwhile
        raise NotFound(f"the server has no view {source.name!r}")


async def drop(hubs: Hubs, path: str) -> list[ViewRecord]:
    """With its tokens, and with the views of it. No change goes through one once this returns."""
    store = hubs.store
    dropped = [await records.require(store, path), *await records.under(store, path)]
    for record in reversed(dropped):
        await _remove(hubs, record)
    for record in reversed(await records.under(store, path)):  # created meanwhile
        await _remove(hubs, record)
        dropped.append(record)
    return dropped


async def _remove(hubs: Hubs, record: ViewRecord) -> None:
    store, document = hubs.store, document_of(record.path)
    await store.delete_record(document, record.key)
    for token in await Tokens(store, document, record.identity).all():
        await store.delete_record(document, token.key)
    await hubs.discard(record)
