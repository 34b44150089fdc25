"""The browser interface: static files that hold no data, and so need no token."""

from functools import cache, partial
from pathlib import Path
from typing import Final
from urllib.parse import quote

import orjson
from starlette.requests import Request
from starlette.responses import FileResponse, RedirectResponse, Response
from starlette.routing import Route

from .api.calls import with_views

_TYPES: Final = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_POLICY: Final = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect", "worker")),
    *(f"{what} 'none'" for what in ("base-uri", "form-action", "frame-ancestors")),
    "require-trusted-types-for 'script'",
    "trusted-types worker",
)
_HEADERS: Final = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "; ".join(_POLICY),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@cache
def _files() -> dict[str, Path]:
    """By address. A request can only choose among these, so it cannot name any other file."""
    package = Path(__file__).parent
    in_wheel, in_checkout = package / "static", package.parents[1] / "client" / "web"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    paths = sorted(path for path in folder.rglob("*") if path.suffix in _TYPES)
    files = {f"/web/{path.relative_to(folder).as_posix()}": path for path in paths}
    # A service worker looks after the addresses below its own.
    return {"/": files.pop("/web/index.html"), "/worker.js": files.pop("/web/worker.js"), **files}


async def _file(path: Path, request: Request) -> Response:
    return FileResponse(path, headers=_HEADERS, media_type=_TYPES[path.suffix])


async def _listing(request: Request) -> Response:
    return Response(orjson.dumps(list(_files())), headers=_HEADERS, media_type=_TYPES[".json"])


async def _document(request: Request) -> Response:
    return RedirectResponse(f"/#/d/{quote(request.path_params['name'])}")


def routes() -> list[Route]:
    return [
        *(Route(address, partial(_file, path)) for address, path in _files().items()),
        Route("/web/files.json", _listing),
        Route(with_views("/d/{name}"), _document),
    ]
