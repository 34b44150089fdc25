"""What `backup` and `restore` share: the file, and the server at the other end."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from http.client import HTTPResponse
from itertools import islice
from typing import Final, Self

from baseline._address import Address
from baseline_protocol.errors import InvalidAddress
from baseline_protocol.messages import EMPTY
from baseline_server.backups import Header, incomplete

from .requests import exchange

SUFFIX: Final = ".jsonl"
"""A backup is a ZIP file with one entry for each document: its name, and this."""

_PATIENCE_SECONDS = 3600  # the server answers once it has replayed the whole document


@dataclass(frozen=True, slots=True)
class Remote:
    """A server, or one of its documents."""

    url: str
    document: str | None
    is_local: bool

    @classmethod
    def parse(cls, url: str) -> Self:
        if re.search(r"/d/[^/]+/v/[^/]+", url):
            raise InvalidAddress("a view is backed up and restored with its document")
        is_document = re.search(r"[^/]/d/[^/]+/*$", url)
        try:
            address = Address.parse(url if is_document else url.rstrip("/") + "/d/any")
        except InvalidAddress:
            hint = "write http://HOST:PORT, or http://HOST:PORT/d/NAME for one document"
            raise InvalidAddress("that is not the URL of a server", hint=hint) from None
        server, _, name = address.url.rpartition("/d/")
        return cls(server, name if is_document else None, address.is_loopback)

    def names(self) -> list[str]:
        """Of all the server's documents."""
        with exchange("GET", self.url, "d", is_local=self.is_local) as response:
            return [document["name"] for document in json.load(response)["documents"]]

    def download(self, name: str) -> Iterator[bytes]:
        with self._exchange("GET", f"d/{name}/backup") as response:
            yield from response

    def upload(self, name: str, chunks: Iterable[bytes], *, replace: bool, tokens: bool) -> int:
        """Returns the number of changes."""
        query = f"replace={json.dumps(replace)}" + ("&tokens=true" if tokens else "")
        with self._exchange("PUT", f"d/{name}/backup?{query}", chunks) as response:
            return int(json.load(response)["changes"])

    def _exchange(
        self, method: str, resource: str, body: Iterable[bytes] | None = None
    ) -> AbstractContextManager[HTTPResponse]:
        return exchange(
            method, self.url, resource, body, is_local=self.is_local, timeout=_PATIENCE_SECONDS
        )


def verified(lines: Iterable[bytes]) -> Header:
    """The header of a document's backup, if the lines after it are the logs that it lists."""
    lines = iter(lines)
    header = Header.decode(next(lines, b""))
    for end in header.versions:
        version = EMPTY
        for line in islice(lines, max(end.length, 0)):
            version = version.after([line.removesuffix(b"\n")])
        if version != end:
            raise incomplete()
    if next(lines, None) is not None:
        raise incomplete()
    return header
