"""Taking and restoring the backup of a document, as a stream."""

from collections.abc import AsyncIterator
from typing import Final

from starlette.requests import ClientDisconnect
from starlette.responses import Response, StreamingResponse

from baseline_engine.errors import BaselineError, MalformedData
from baseline_protocol.errors import InvalidAddress, TooLarge
from baseline_protocol.names import source_of

from .. import backups
from ..hub import unavailable
from ..logs import log
from .calls import API_VERSION, VERSION_HEADER, Call, answer, route

_HEADERS: Final = {VERSION_HEADER: API_VERSION, "Cache-Control": "no-store"}
_CHOICES: Final = {"true": True, "false": False, "": None}


async def _take(call: Call) -> Response:
    call.grant.require_admin("back up a document")
    call.query()
    _require_document(call)
    header = await backups.describe(call.node.hubs, call.name)

    async def body() -> AsyncIterator[bytes]:
        try:
            async for chunk in backups.dump(call.node.hubs, call.name, header):
                yield chunk
        except BaselineError as error:
            # The status has gone out. The reader can tell that this ends short of the header.
            unavailable(call.name, error)

    return StreamingResponse(body(), headers=_HEADERS, media_type="application/jsonl")


async def _restore(call: Call) -> Response:
    call.grant.require_admin("restore a document")
    _require_document(call)
    replace, tokens = call.query(replace="false", tokens="")
    if not {replace, tokens} <= _CHOICES.keys():
        raise MalformedData("'replace' and 'tokens' are true or false")
    header = await backups.restore(
        call.node.hubs, call.name, _lines(call), replace=replace == "true", tokens=_CHOICES[tokens]
    )
    log("restored", document=call.name, changes=header.version.length)
    return answer({"changes": header.version.length})


def _require_document(call: Call) -> None:
    if source_of(call.name):
        raise InvalidAddress("a view is backed up and restored with its document")


async def _lines(call: Call) -> AsyncIterator[bytes]:
    limit, unfinished = call.node.limits.buffered_bytes, bytearray()
    try:
        async for chunk in call.request.stream():
            *ends, rest = chunk.split(b"\n")
            for end in ends:
                yield bytes(unfinished + end)
                unfinished.clear()
            unfinished += rest
            if len(unfinished) > limit:
                raise TooLarge(f"the server accepts a line of at most {limit:,} bytes")
    except ClientDisconnect:
        raise backups.incomplete() from None
    if unfinished:
        yield bytes(unfinished)


ROUTES: Final = [
    route("GET", "/d/{name}/backup", _take),
    route("PUT", "/d/{name}/backup", _restore),
]
