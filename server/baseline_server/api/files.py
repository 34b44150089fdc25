"""Uploading a file into a document, and downloading part of one as a file."""

import io
import time
from dataclasses import asdict
from functools import partial
from itertools import count, islice
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, Final, cast
from uuid import uuid4

from starlette.responses import Response

from baseline_engine.algebra.timeline import segments_of
from baseline_engine.change import Change, steps_of
from baseline_engine.errors import MalformedData
from baseline_engine.history import History
from baseline_engine.state import State
from baseline_engine.values import NewIds
from baseline_engine.versions.describing import describe
from baseline_formats.exporting import MEDIA_TYPES, export
from baseline_formats.importing import Plan, plan_import
from baseline_formats.options import Options
from baseline_formats.reading import Content, read_file
from baseline_protocol.errors import Duplicate
from baseline_protocol.messages import Version
from baseline_protocol.tail import Tail

from ..grants import name_of
from ..hub import Hub
from ..reading import read_tail
from ..subscriber import Subscriber
from ..threads import off_loop
from .calls import HEADERS, Call, answer, route
from .reading import cursor_of, held_version
from .running import change_id, commit

_TEXTS: Final = ("format", "table", "key", "encoding", "delimiter", "decimal", "dates")
_FLAGS: Final = ("text", "update", "overwrite", "create", "dry_run")
_NUMBERS: Final = ("header", "last_line")
_LISTS: Final = {"null": "nulls", "sheet": "sheets", "keep": "keep"}
_OTHERS: Final = ("name", "author", "type", "match")
_DIFFERENCES_LISTED: Final = 1000
_LONGEST_MESSAGE: Final = 200
_IN_MEMORY_BYTES: Final = 1024 * 1024


async def _import(call: Call) -> Response:
    rules, given = call.node.rules(call.grant), call.request.query_params
    if objection := rules.objection([]):
        raise objection
    call.query(**dict.fromkeys((*_TEXTS, *_FLAGS, *_NUMBERS, *_LISTS, *_OTHERS), ""))
    options, is_dry, identifier = _options(call), call.flag("dry_run"), change_id(call)
    name, author = given.get("name", "data"), name_of(given.get("author", "anonymous"))
    content = await _uploaded(call, name, options)
    message = f"{'Update from' if options.update else 'Import'} {name}"[:_LONGEST_MESSAGE]
    blank = Change(identifier, author, int(time.time() * 1000), message, [])
    create_as = uuid4().hex if call.flag("create") and not is_dry else None

    async with call.node.visit(call.grant, call.name, create_as) as hub:
        base, state = hub.primary.head, hub.primary.state
        if await hub.log.known([identifier]):
            return _outcome(hub, identifier, is_repeat=True)
        past, new_ids = await _history(hub, content, base), _row_ids(identifier)
        plan = await off_loop(plan_import, content, options, state, lambda: past, blank, new_ids)
        if objection := rules.objection(plan.change.operations):
            raise objection
        report = await off_loop(_report, plan, state)
        if is_dry or not plan.change.operations:
            return _outcome(hub, None, **report)
        sender = Subscriber(base, rules, call.grant.record)
        try:
            await commit(hub, sender, plan.change, call.node.message_bytes(call.grant))
        except Duplicate:
            return _outcome(hub, identifier, is_repeat=True)
        return _outcome(hub, identifier, **report)


async def _uploaded(call: Call, name: str, options: Options) -> Content:
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
        async for chunk in call.upload():
            await off_loop(spool.write, chunk)
        return await off_loop(read_file, name, cast(BinaryIO, spool), options)


def _row_ids(identifier: str) -> NewIds:
    ids = (f"{identifier[:14]}{number:x}" for number in count())
    return lambda wanted: list(islice(ids, wanted))


def _outcome(hub: Hub, made: str | None, *, is_repeat: bool = False, **report: Any) -> Response:
    version = cursor_of(hub.primary.head)
    return answer({"id": made, "version": version, "repeated": is_repeat, **report})


async def _export(call: Call) -> Response:
    path, format_name, _, after = call.query(path=".", format="json", raw="", at="")
    async with call.node.visit(call.grant, call.name) as hub:
        version, state = hub.primary.head, hub.primary.state
        if after:
            version = await held_version(hub, after, "at")
            state = (await read_tail(hub.log, version.length, version)).state(version.length)
    data = io.BytesIO()
    await off_loop(partial(export, state, path, format_name, data, version, raw=call.flag("raw")))
    disposition = f'attachment; filename="{call.name.rpartition("/")[2]}.{format_name}"'
    headers = {**HEADERS, "Content-Disposition": disposition}
    return Response(data.getvalue(), headers=headers, media_type=MEDIA_TYPES[format_name])


def _options(call: Call) -> Options:
    given = call.request.query_params
    chosen: dict[str, Any] = {name: given[name] for name in _TEXTS if name in given}
    chosen |= {name: call.flag(name) for name in ("text", "update", "overwrite")}
    chosen |= {field: given.getlist(name) for name, field in _LISTS.items()}
    for name in filter(given.__contains__, _NUMBERS):
        if not (given[name].isascii() and given[name].isdigit() and len(given[name]) < 10):
            raise MalformedData(f"{name!r} is the number of a line")
        chosen[name] = int(given[name])
    return Options(**chosen, types=dict(_pairs(call, "type")), matches=_pairs(call, "match"))


def _pairs(call: Call, name: str) -> list[tuple[str, str]]:
    given = call.request.query_params.getlist(name)
    if any("=" not in text or text == "=" for text in given):
        raise MalformedData(f"{name!r} has two parts, with = between them")
    return [text.rpartition("=")[::2] for text in given]


async def _history(hub: Hub, content: Content, head: Version) -> History:
    """As much of it as a workbook that comes back needs."""
    stamp = content.stamp
    if stamp is None or not await hub.holds(version := Version(stamp.length, stamp.digest)):
        return History()
    tail = await read_tail(hub.log, version.length, head)
    return History(_Stretch(tail), tail.length)


class _Stretch:
    """A tail, as the archive of a history."""

    def __init__(self, tail: Tail) -> None:
        self._tail = tail

    def changes(self, start: int, stop: int) -> list[Change]:
        return self._tail.changes(start, stop)

    def digest(self, length: int) -> str:
        return self._tail.version(length).digest

    def checkpoint(self, length: int, since: int = -1) -> tuple[int, State] | None:
        return length, self._tail.state(length)


def _report(plan: Plan, state: State) -> dict[str, Any]:
    is_update = not all(table.is_new for table in plan.tables)
    found = describe(segments_of(state, steps_of([plan.change]))) if is_update else ()
    differences = [difference.text for difference in islice(found, _DIFFERENCES_LISTED)]
    return {
        "tables": list(map(asdict, plan.tables)),
        "notes": plan.notes,
        "differences": differences,
        "conflicts": [f"{c.path}: {c.message}" for c in plan.conflicts[:_DIFFERENCES_LISTED]],
    }


ROUTES: Final = [
    route("POST", "/d/{name}/import", _import),
    route("GET", "/d/{name}/export", _export),
]
