"""The server's routes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket

from .conversation import converse
from .hubs import Hubs
from .store import Store


def create_app(store: Store, admin_token: str) -> Starlette:
    hubs = Hubs(store)

    async def health(request: Request) -> PlainTextResponse:
        return PlainTextResponse("ok\n")

    async def document(socket: WebSocket) -> None:
        await converse(socket, socket.path_params["name"], hubs, admin_token)

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        yield
        await hubs.close()

    routes = [Route("/healthz", health), WebSocketRoute("/d/{name}", document)]
    return Starlette(routes=routes, lifespan=lifespan)
