"""Uploading a file into a document, and downloading part of one as a file."""

import io
from dataclasses import asdict
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, Final, cast
from uuid import uuid4

from starlette.responses import Response

from baseline_engine.errors import MalformedData
from baseline_engine.state import State
from baseline_formats.exporting import MEDIA_TYPES, export
from baseline_formats.importing import Plan, plan_import
from baseline_formats.options import Options
from baseline_formats.reading import Content, read_file
from baseline_protocol.errors import Duplicate

from ..histories import history_of, looking_back
from ..hub import Hub
from ..threads import off_loop
from .calls import HEADERS, Call, answer, route
from .committing import author_of, change_id, commit, new_change, require_allowed, row_ids
from .effects import MOST_LISTED, effects_of, summed_up
from .reading import cursor_of, state_at

_TEXTS: Final = ("format", "table", "key", "encoding", "delimiter", "decimal", "dates")
_FLAGS: Final = ("text", "update", "overwrite", "create", "dry_run")
_NUMBERS: Final = ("header", "last_line")
_LISTS: Final = {"null": "nulls", "sheet": "sheets", "keep": "keep"}
_OTHERS: Final = ("name", "author", "type", "match")
_LONGEST_MESSAGE: Final = 200
_IN_MEMORY_BYTES: Final = 1024 * 1024


async def _import(call: Call) -> Response:
    require_allowed(call)
    given = call.request.query_params
    call.query(**dict.fromkeys((*_TEXTS, *_FLAGS, *_NUMBERS, *_LISTS, *_OTHERS), ""))
    options, is_dry, identifier = _options(call), call.flag("dry_run"), change_id(call)
    name, author = given.get("name", "data"), author_of(call, given.get("author"))
    content = await _uploaded(call, name, options)
    message = f"{'Update from' if options.update else 'Import'} {name}"[:_LONGEST_MESSAGE]
    blank = new_change(author, [], message, identifier)
    create_as = uuid4().hex if call.flag("create") and not is_dry else None

    async with call.node.visit(call.grant, call.name, create_as) as hub:
        base, state, past = hub.primary.head, hub.primary.state, history_of(hub)
        if await hub.log.known([identifier]):
            return _outcome(hub, identifier, is_repeat=True)
        plan = await looking_back(
            partial(plan_import, content, options, state, lambda: past, blank, row_ids(identifier))
        )
        require_allowed(call, plan.change.operations)
        report = await off_loop(_report, plan, state)
        if is_dry or not plan.change.operations:
            return _outcome(hub, None, **report)
        try:
            await commit(call, hub, base, [plan.change])
        except Duplicate:
            return _outcome(hub, identifier, is_repeat=True)
        return _outcome(hub, identifier, **report)


async def _uploaded(call: Call, name: str, options: Options) -> Content:
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
        async for chunk in call.upload():
            await off_loop(spool.write, chunk)
        return await off_loop(read_file, name, cast(BinaryIO, spool), options)


def _outcome(hub: Hub, made: str | None, *, is_repeat: bool = False, **report: Any) -> Response:
    version = cursor_of(hub.primary.head)
    return answer({"id": made, "version": version, "repeated": is_repeat, **report})


async def _export(call: Call) -> Response:
    path, format_name, _, after = call.query(path=".", format="json", raw="", at="")
    async with call.node.visit(call.grant, call.name) as hub:
        version, state = await state_at(hub, after)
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


def _report(plan: Plan, state: State) -> dict[str, Any]:
    is_update = not all(table.is_new for table in plan.tables)
    return {
        "tables": list(map(asdict, plan.tables)),
        "notes": plan.notes,
        **(effects_of(state, plan.change) if is_update else summed_up(())),
        "conflicts": [f"{c.path}: {c.message}" for c in plan.conflicts[:MOST_LISTED]],
    }


ROUTES: Final = [
    route("POST", "/d/{name}/import", _import),
    route("GET", "/d/{name}/export", _export),
]
