"""Opens DOC, be it a file or a URL, in the same way for every command."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import baseline
from baseline import Conflict, Document

from .failures import Failure
from .files import drafted
from .internals import unsent
from .terminal import complain, count

PATIENCE = 3.0
"""The seconds for which a command goes on trying to reach a server."""

_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)


def is_url(doc: str) -> bool:
    return bool(_URL.match(doc))


def token() -> str | None:
    return os.environ.get("BASELINE_TOKEN") or None


@contextmanager
def connected(
    url: str, path: Path | None = None, *, author: str = "", create: bool = False
) -> Iterator[baseline.BlockingReplica]:
    """A replica that is up to date with its primary."""
    try:
        with baseline.connect_blocking(
            url, path, token(), create, author=author, patience=PATIENCE
        ) as replica:
            replica.synced()
            yield replica
    except baseline.PermissionDenied as error:
        advice = "check BASELINE_TOKEN" if token() else "set BASELINE_TOKEN to the server's token"
        raise Failure(error.message, hint=advice) from error


def is_served(url: str) -> bool:
    try:
        with connected(url):
            return True
    except baseline.NotFound:
        return False


@contextmanager
def opened(doc: str, *, author: str = "", create: bool = False) -> Iterator[Document]:
    """A file that this creates is there only if the block succeeds."""
    if is_url(doc):
        with connected(doc, author=author, create=create) as replica:
            yield replica
    elif create and not Path(doc).exists():
        with drafted(Path(doc)) as draft, baseline.open(draft, create=True, author=author) as new:
            yield new
    else:
        with baseline.open(doc, create=create, author=author) as document:
            yield document


@contextmanager
def edited(doc: str, *, author: str, create: bool = False) -> Iterator[Document]:
    """Like `opened`, but it ends only once a server has stored what the block changed."""
    with opened(doc, author=author, create=create) as document:
        earlier = document.conflicts
        yield document
        if is_url(doc):
            _await_primary(document, earlier)
        elif document.primary:
            waiting = count(len(unsent(document)), "change")
            complain("note", f"saved offline; to send {waiting}: baseline sync {shlex.quote(doc)}")


def conflicts_since(document: Document, earlier: Sequence[Conflict]) -> list[Conflict]:
    known = {conflict.id for conflict in earlier}
    return [conflict for conflict in document.conflicts if conflict.id not in known]


def _await_primary(replica: Document, earlier: Sequence[Conflict]) -> None:
    assert isinstance(replica, baseline.BlockingReplica)
    try:
        replica.synced()
    except baseline.Unreachable as error:
        hint = "it may have stored the change; look at 'baseline log' before trying again"
        raise Failure(error.message, hint=hint) from error
    conflicts = conflicts_since(replica, earlier)
    for conflict in conflicts:
        if conflict.kind == "refused":
            raise Failure(f"the server refused the change: {conflict.message}")
    if conflicts:
        found = count(len(conflicts), "new conflict")
        complain("note", f"others changed it meanwhile, with {found}; see 'baseline conflicts'")
