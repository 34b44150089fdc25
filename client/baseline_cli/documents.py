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
from baseline_engine.state import State

from .failures import Failure
from .files import drafted
from .internals import scratch_copy, state_of, undisturbed, unsent
from .naming import change_named
from .progress import ProgressLine
from .terminal import complain, count

PATIENCE = 3.0
"""The seconds for which a command goes on trying to reach a server."""

_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_BARE_URL = re.compile(r"[\w.-]+:\d+/d/")


def is_url(doc: str) -> bool:
    return bool(_URL.match(doc))


def token() -> str | None:
    return os.environ.get("BASELINE_TOKEN") or None


@contextmanager
def connected(
    url: str, path: Path | None = None, *, author: str = "", create: bool = False
) -> Iterator[baseline.BlockingReplica]:
    """A replica that is up to date with its primary."""
    line = ProgressLine()
    try:
        with baseline.connect_blocking(
            url, path, token(), create, author=author, patience=PATIENCE, on_progress=line.show
        ) as replica:
            replica.synced()
            line.erase()
            yield replica
    except baseline.PermissionDenied as error:
        advice = "check BASELINE_TOKEN" if token() else "set BASELINE_TOKEN to the server's token"
        raise Failure(error.message, hint=advice) from error
    finally:
        line.erase()


def exists(doc: str) -> bool:
    if not is_url(doc):
        return Path(doc).exists()
    try:
        with connected(doc):
            return True
    except baseline.NotFound:
        return False


@contextmanager
def opened(doc: str, *, author: str = "", create: bool = False) -> Iterator[Document]:
    """A file that this creates is there only if the block succeeds."""
    if is_url(doc):
        with connected(doc, author=author, create=create) as replica:
            yield replica
    elif _BARE_URL.match(doc) and not exists(doc):
        raise Failure(f"there is no file {doc}", hint=f"for a server, write http://{doc}")
    elif create and not exists(doc):
        with drafted(Path(doc)) as draft, baseline.open(draft, create=True, author=author) as new:
            yield new
    else:
        with baseline.open(doc, create=create, author=author) as document:
            yield document


def state_at(doc: str, change: str | None) -> State:
    """The state after a change, or else the present one."""
    with opened(doc) as document:
        if change is None:
            return state_of(document)
        return state_of(document.at(change_named(document, doc, change)))


@contextmanager
def edited(
    doc: str, *, author: str, create: bool = False, dry_run: bool = False
) -> Iterator[Document]:
    """Like `opened`, but it ends only once a server has stored what the block changed.

    In a dry run the block gets a copy in memory, and nothing is created.
    """
    if dry_run and create and not exists(doc):
        yield Document(author=author)
        return
    with opened(doc, author=author, create=create) as document:
        if dry_run:
            yield scratch_copy(document)
        elif is_url(doc):
            assert isinstance(document, baseline.BlockingReplica)
            with confirmed(document):
                yield document
        else:
            before = len(unsent(document))
            yield document
            if (waiting := len(unsent(document))) > before:
                how = f"to send {count(waiting, 'change')}: baseline sync {shlex.quote(doc)}"
                complain("note", f"saved offline; {how}")


@contextmanager
def confirmed(replica: baseline.BlockingReplica) -> Iterator[Document]:
    """The block sees nobody else's changes arrive, and its own are then stored, or it fails."""
    with undisturbed(replica):
        earlier = replica.conflicts
        yield replica
        own = replica.conflicts
    try:
        replica.synced()
    except baseline.Unreachable as error:
        error.hint = "it may have stored the change; look at 'baseline log' before trying again"
        raise
    require_accepted(replica, earlier)
    if conflicts := conflicts_since(replica, own):
        found = count(len(conflicts), "new conflict")
        complain("note", f"others changed it meanwhile, with {found}; see 'baseline conflicts'")


def require_accepted(replica: Document, earlier: Sequence[Conflict]) -> None:
    for conflict in conflicts_since(replica, earlier):
        if conflict.kind == "refused":
            raise Failure(f"the server refused the change: {conflict.message}")


def conflicts_since(document: Document, earlier: Sequence[Conflict]) -> list[Conflict]:
    known = {conflict.id for conflict in earlier}
    return [conflict for conflict in document.conflicts if conflict.id not in known]
