"""The URL of a document or a view on a server, or its URLs on several nodes of one."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Self
from urllib.parse import urlsplit

from baseline_engine.errors import brief
from baseline_protocol.errors import InvalidAddress
from baseline_protocol.names import require_path

_SOCKET_SCHEMES = {"http": "ws", "https": "wss"}
_PATH = re.compile(r"/d/([^/]+(?:/v/[^/]+)*)$")
_BETWEEN_URLS = re.compile(r"\s*,\s*(?=https?://)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Address:
    url: str
    socket_url: str
    path: str
    """The document's name, followed by those of any views."""
    is_loopback: bool

    @classmethod
    def parse(cls, url: str) -> Self:
        """Anything may come before `/d/NAME`, for a server behind a proxy."""
        hint = "write http://HOST:PORT/d/NAME"
        try:
            parts = urlsplit(url)
            host, _ = parts.hostname or "", parts.port
            host.encode("idna")
        except ValueError as error:
            raise InvalidAddress(f"that is not a URL ({error})", hint=hint) from None
        if "@" in parts.netloc or parts.query or parts.fragment:
            # Not quoted, since these are where people put secrets.
            raise InvalidAddress(
                "a document's URL has no user, query or fragment", hint="give the token separately"
            )
        path = parts.path.rstrip("/")
        found = _PATH.search(path)
        if parts.scheme not in _SOCKET_SCHEMES or not host or not found:
            raise InvalidAddress(f"{brief(url, 200)} is not the URL of a document", hint=hint)
        require_path(found[1])
        rest = f"://{parts.netloc}{path}"
        return cls(
            parts.scheme + rest, _SOCKET_SCHEMES[parts.scheme] + rest, found[1], _is_loopback(host)
        )


def addresses_of(urls: str | Sequence[str]) -> list[Address]:
    """One or more URLs, as a sequence or with commas between them."""
    texts = _BETWEEN_URLS.split(urls) if isinstance(urls, str) else urls
    addresses = list(dict.fromkeys(map(Address.parse, texts)))
    if len({address.path for address in addresses}) != 1:
        raise InvalidAddress("give one or more URLs, which all end in the same document's name")
    return addresses


def joined(addresses: Sequence[Address]) -> str:
    return ",".join(address.url for address in addresses)


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        address = ip_address(host)
        return address.is_loopback or address.is_unspecified
    return host.rstrip(".").rpartition(".")[2] == "localhost"
