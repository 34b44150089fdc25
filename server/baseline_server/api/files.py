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


async def _import(call: Call) -> Response:
    rules, given = call.node.rules(call.grant), call.request.query_params
    if objection := rules.objection([]):
        raise objection
    call.query(**dict.fromkeys((*_TEXTS, *_FLAGS, *_NUMBERS, *_LISTS, *_OTHERS), ""))
    options, is_dry, identifier = _options(call), call.flag("dry_run"), change_id(call)
    name, author = given.get("name", "data"), name_of(given.get("author", "anonymous"))
    with SpooledTemporaryFile(1024 * 1024) as spool:
        async for chunk in call.upload():
            await off_loop(spool.write, chunk)
        content = await off_loop(read_file, name, cast(BinaryIO, spool), options)
    blank = Change(identifier, author, int(time.time() * 1000), f"Import {name}"[:200], [])
    create_as = uuid4().hex if call.flag("create") and not is_dry else None
    async with call.node.visit(call.grant, call.name, create_as) as hub:
        base, state = hub.primary.head, hub.primary.state
        if await hub.log.known([identifier]):
            return answer({"id": identifier, "version": cursor_of(base), "repeated": True})
        past, numbers = await _history(hub, content, base), count()

        def new_ids(wanted: int) -> list[str]:
            return [f"{identifier[:14]}{number:x}" for number in islice(numbers, wanted)]

        plan = await off_loop(plan_import, content, options, state, lambda: past, blank, new_ids)
        if objection := rules.objection(plan.change.operations):
            raise objection
        report, is_repeat = await off_loop(_report, plan, state), False
        if plan.change.operations and not is_dry:
            try:
                sender = Subscriber(base, rules, call.grant.record)
                await commit(hub, sender, plan.change, call.node.message_bytes(call.grant))
            except Duplicate:
                is_repeat = True
        made = identifier if plan.change.operations and not is_dry else None
        return answer(
            {"id": made, "version": cursor_of(hub.primary.head), "repeated": is_repeat, **report}
        )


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
    types, matches = (
        [each.rpartition("=")[::2] for each in given.getlist(n)] for n in ("type", "match")
    )
    return Options(**chosen, types=dict(types), matches=matches)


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


def _report(plan: Plan, state: State) -> dict[str, object]:
    is_update = not all(table.is_new for table in plan.tables)
    found = describe(segments_of(state, steps_of([plan.change]))) if is_update else ()
    differences = [difference.text for difference in islice(found, _DIFFERENCES_LISTED)]
    return {
        "tables": list(map(asdict, plan.tables)),
        "notes": plan.notes,
        "differences": differences,
    }


ROUTES: Final = [
    route("POST", "/d/{name}/import", _import),
    route("GET", "/d/{name}/export", _export),
]
