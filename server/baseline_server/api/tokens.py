"""Issuing, listing and revoking a document's tokens, which only the admin may do."""

from datetime import UTC, datetime
from typing import Final

from starlette.responses import Response

from baseline_engine.errors import MalformedData
from baseline_protocol.errors import NotFound
from baseline_protocol.names import document_of

from ..grants import name_of, role_of
from ..logs import log
from ..tokens import TokenRecord, Tokens
from .calls import Call, answer, route

_LONGEST_SECONDS: Final = 100 * 365 * 86_400


async def _create(call: Call) -> Response:
    tokens = await _tokens(call)
    role, name, seconds = await call.fields("role", "name", "expires_in")
    is_duration = type(seconds) in (int, float) and 0 < seconds <= _LONGEST_SECONDS
    if seconds is not None and not is_duration:
        raise MalformedData("'expires_in' is a positive number of seconds, of up to 100 years")
    token, record = await tokens.issue(
        role_of(role), None if name is None else name_of(name), seconds
    )
    log("token issued", document=call.name, holder=record.key, role=record.role, name=record.name)
    return answer({"token": token, **_described(record)}, 201)


async def _list(call: Call) -> Response:
    tokens = await _tokens(call)
    return answer({"tokens": [_described(record) for record in await tokens.all()]})


async def _revoke(call: Call) -> Response:
    call.grant.require_admin("manage tokens")
    record = await call.node.gate.revoke(call.name, call.request.path_params["id"])
    log("token revoked", document=call.name, holder=record.key)
    return answer(_described(record))


async def _tokens(call: Call) -> Tokens:
    call.grant.require_admin("manage tokens")
    if not await call.node.store.exists(document_of(call.name)):
        raise NotFound(f"the server has no document {document_of(call.name)!r}")
    return await Tokens.at(call.node.store, call.name)


def _described(record: TokenRecord) -> dict[str, object]:
    return {
        "id": record.id,
        "role": record.role,
        "name": record.name,
        "created": _time(record.created),
        "expires": record.expires and _time(record.expires),
    }


def _time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")


ROUTES: Final = [
    route("POST", "/d/{name}/tokens", _create),
    route("GET", "/d/{name}/tokens", _list),
    route("DELETE", "/d/{name}/tokens/{id}", _revoke),
]
