"""Keeping out the pages of other sites. A browser says whose page is asking; programs do not."""

from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from baseline_engine.errors import brief
from baseline_protocol.errors import Forbidden

from .data_folder import CannotServe

_DEFAULT_PORTS = {"http": ":80", "https": ":443"}


def origin_of(url: str) -> str:
    """An operator's spelling of an origin, as a browser would send it."""
    try:
        parts = urlsplit(url.lower())
        is_bare = (
            parts.hostname and parts.port != 0 and url.lower().rstrip("/").endswith(parts.netloc)
        )
    except ValueError:
        is_bare = False
    if not is_bare or not parts.scheme or not url.isascii() or {"*", "@"} & set(url):
        raise CannotServe(f"{brief(url)} is not an origin", hint="write it as https://app.example")
    return f"{parts.scheme}://{parts.netloc.removesuffix(_DEFAULT_PORTS.get(parts.scheme, ''))}"


def require_origin(connection: HTTPConnection, allowed: Collection[str]) -> None:
    """Any page may open a WebSocket to anywhere, so this cannot be left to the browser."""
    origin, host = connection.headers.get("origin"), connection.headers.get("host", "").lower()
    # Behind a proxy that ends TLS, the server cannot tell which scheme its own pages have.
    if origin is not None and origin not in (f"http://{host}", f"https://{host}", *allowed):
        raise Forbidden(
            f"pages from {brief(origin)} may not use this server",
            hint="its operator can allow them with --origin",
        )
