"""What every request goes through: its origin, token and limits, and errors as responses."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Final

import orjson
from starlette.convertors import StringConvertor, register_url_convertor
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from baseline_engine.errors import BaselineError, InvalidOperation, MalformedData, brief
from baseline_protocol.errors import ProtocolError, TooLarge, Unavailable
from baseline_protocol.names import VIEW
from baseline_protocol.pieces import MAX_FRAME_BYTES

from ..grants import Grant
from ..hub import unavailable
from ..logs import log
from ..node import Node, particulars
from ..origins import require_origin
from ..store import StoreError

API_VERSION: Final = "1"
VERSION_HEADER: Final = "Baseline-API"

_BODY_SECONDS: Final = 120
_UPLOAD_SECONDS: Final = 1800
_STATUSES: Final = {
    **dict.fromkeys(["malformed", "protocol", "invalid_address"], 400),
    **dict.fromkeys(["permission_denied", "revoked", "expired"], 401),
    "forbidden": 403,
    "not_found": 404,
    **dict.fromkeys(["diverged", "wrong_document", "exists", "view_stopped"], 409),
    "too_large": 413,
    **dict.fromkeys(["invalid_operation", "dependency", "format"], 422),
    "throttled": 429,
    "unavailable": 503,
}
_NOUNS: Final = {str: "text", int: "a whole number", bool: "true or false", list: "an array"}
HEADERS: Final = {
    VERSION_HEADER: API_VERSION,
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True, slots=True)
class Call:
    """A request whose token has been accepted."""

    request: Request
    node: Node
    grant: Grant
    name: str
    """Of the document or, with the names of views after it, the path of a view."""

    def query(self, **defaults: str) -> list[str]:
        """These parameters, in this order."""
        given = self.request.query_params
        _require_known(list(given), list(defaults), "parameter")
        return [given.get(name, default) for name, default in defaults.items()]

    async def fields(self, *names: str) -> list[Any]:
        """These fields of the body's JSON object, in this order, with None for an absent one."""
        try:
            data = orjson.loads(await self._body())
        except orjson.JSONDecodeError as error:
            raise MalformedData(f"the body is not JSON: {error}") from None
        if not isinstance(data, dict):
            raise MalformedData("the body must be a JSON object")
        _require_known(list(data), list(names), "field")
        return [data.get(name) for name in names]

    async def shaped(self, **kinds: type) -> list[Any]:
        """As `fields`, where each one that is given must be of its type."""
        values = await self.fields(*kinds)
        for (name, kind), value in zip(kinds.items(), values, strict=True):
            if value is not None and type(value) is not kind:
                raise MalformedData(f"{name!r} is {_NOUNS[kind]}")
        return values

    async def elsewhere(self, name: str | None, token: str | None) -> "Call":
        """The same request as one to a second document, on its own token if it needs one."""
        if name is None:
            raise MalformedData("the other document's name is required")
        grant = await self.node.gate.authenticate(token or _token(self.request), name)
        return Call(self.request, self.node, grant, name)

    def flag(self, name: str) -> bool:
        if (given := self.request.query_params.get(name, "false")) not in ("true", "false"):
            raise MalformedData(f"{name!r} is true or false")
        return given == "true"

    def upload(self) -> AsyncIterator[bytes]:
        """A body that is not held in memory, and so may be as large as the change that it makes."""
        return self._chunks(self.node.message_bytes(self.grant), _UPLOAD_SECONDS)

    async def _body(self) -> bytes:
        node, body, held = self.node, bytearray(), 0
        limit = min(node.limits.request_bytes, node.limits.buffered_bytes)
        try:
            async for chunk in self._chunks(limit, _BODY_SECONDS):
                body += chunk
                if len(body) > MAX_FRAME_BYTES:
                    node.buffers.take(len(body) - held)
                    held = len(body)
        finally:
            node.buffers.give_back(held)
        return bytes(body)

    async def _chunks(self, limit: int, seconds: float) -> AsyncIterator[bytes]:
        too_large = TooLarge(f"the server accepts a body of at most {limit:,} bytes")
        if int(self.request.headers.get("content-length", 0)) > limit:
            raise too_large
        stream, deadline = self.request.stream(), time.monotonic() + seconds
        try:
            while chunk := await asyncio.wait_for(anext(stream, b""), deadline - time.monotonic()):
                if (limit := limit - len(chunk)) < 0:
                    raise too_large
                yield chunk
        except (TimeoutError, ClientDisconnect):
            raise MalformedData("the body did not arrive whole") from None


class _PathOfDocument(StringConvertor):
    regex = f"[^/]+(?:{VIEW}[^/]+)*"


register_url_convertor("document", _PathOfDocument())


def with_views(path: str) -> str:
    """The route that takes a view wherever this one takes a document."""
    return path.replace("{name}", "{name:document}")


def route(method: str, path: str, handler: Callable[[Call], Awaitable[Response]]) -> Route:
    async def endpoint(request: Request) -> Response:
        node: Node = request.app.state.node
        name, grant, began = request.path_params.get("name"), None, time.monotonic()
        try:
            require_origin(request, node.origins)
            _require_version(request)
            grant = await node.gate.authenticate(_token(request), name)
            with node.admitted(grant, is_socket=False):
                response = await handler(Call(request, node, grant, name or ""))
        except Exception as error:
            told = _for_the_client(error, name)
            node.report(told, request, grant)
            response = failure(told)
        node.metrics.requests.labels(f"{method} {path}", response.status_code).inc()
        log(
            "request",
            logging.DEBUG if method == "GET" else logging.INFO,
            route=f"{method} {path}",
            status=response.status_code,
            **particulars(request, grant),
            seconds=round(time.monotonic() - began, 3),
        )
        return response

    return Route(with_views(path), endpoint, methods=[method])


def answer(data: object, status: int = 200) -> Response:
    return Response(orjson.dumps(data), status, HEADERS, "application/json")


def failure(error: BaselineError, status: int | None = None) -> Response:
    details: dict[str, object] = {"code": error.code, "message": error.message, "hint": error.hint}
    if isinstance(error, InvalidOperation) and error.line:
        details |= {"line": error.line, "column": error.column}
    response = answer({"error": details}, status or _STATUSES.get(error.code, 500))
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if isinstance(error, Unavailable):
        response.headers["Retry-After"] = "1"
    return response


def _for_the_client(error: Exception, name: str | None) -> BaselineError:
    if isinstance(error, StoreError):
        return unavailable(name or "its documents", error)
    if isinstance(error, BaselineError):
        return error
    logging.getLogger("baseline.server").error("a request failed", exc_info=error)
    return BaselineError("the server failed on this request", hint="see the server's log")


def _token(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _require_version(request: Request) -> None:
    if (wanted := request.headers.get(VERSION_HEADER, API_VERSION)) != API_VERSION:
        raise ProtocolError(
            f"this server has version {API_VERSION} of the API, not {brief(wanted)}"
        )


def _require_known(given: list[str], known: list[str], noun: str) -> None:
    """A misspelt `expires_in` must not make a token that lasts for ever."""
    for name in given:
        if name not in known:
            hint = f"there are {', '.join(map(repr, known))}"
            raise MalformedData(f"there is no {noun} {brief(name)}", hint=hint)
