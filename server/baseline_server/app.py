"""The server's routes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Final

from prometheus_client import CONTENT_TYPE_LATEST
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket

from baseline_protocol.errors import NotFound, ProtocolError

from . import web
from .api import backups, comparing, files, past, reading, running, snapshots, tokens, views
from .api.calls import VERSION_HEADER, failure, with_views
from .api.committing import KEY_HEADER
from .conversation import converse
from .node import Node
from .store import StoreError

_HEALTH_SECONDS: Final = 2


def create_app(node: Node) -> Starlette:
    async def health(request: Request) -> Response:
        if node.is_draining:
            return PlainTextResponse("stopping\n", 503)
        try:
            await asyncio.wait_for(node.store.check(), _HEALTH_SECONDS)
        except (StoreError, TimeoutError):
            return PlainTextResponse("the store is out of reach\n", 503)
        return PlainTextResponse("ok\n")

    async def metrics(request: Request) -> Response:
        return Response(node.metrics.exposition(), media_type=CONTENT_TYPE_LATEST)

    async def document(socket: WebSocket) -> None:
        await converse(socket, node)

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        yield
        await node.hubs.close()

    app = Starlette(
        routes=[
            Route("/healthz", health),
            Route("/metrics", metrics),
            WebSocketRoute(with_views("/d/{name}"), document),
            *reading.ROUTES,
            *running.ROUTES,
            *files.ROUTES,
            *snapshots.ROUTES,
            *past.ROUTES,
            *comparing.ROUTES,
            *tokens.ROUTES,
            *views.ROUTES,
            *backups.ROUTES,
            *web.routes(),
        ],
        middleware=[
            Middleware(
                CORSMiddleware,
                allow_origins=list(node.origins),
                allow_methods=["GET", "POST", "PUT", "DELETE"],
                allow_headers=["Authorization", KEY_HEADER, VERSION_HEADER],
                expose_headers=["Retry-After", VERSION_HEADER],
            )
        ],
        exception_handlers={HTTPException: _unrouted},
        lifespan=lifespan,
    )
    app.router.redirect_slashes = False  # behind a proxy, it would not know where to
    app.state.node = node
    return app


def _unrouted(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code == 405:
        return failure(ProtocolError(f"this address does not take {request.method}"), 405)
    hint = "a document has a WebSocket at /d/NAME, and its value at /d/NAME/value"
    return failure(NotFound("there is nothing at this address", hint=hint))
