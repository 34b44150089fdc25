"""The names that a server knows documents and views by."""

import re
from typing import Final

from baseline_engine.errors import brief

from .errors import InvalidAddress

VIEW: Final = "/v/"
"""A view's path is its source's, then this, and then its own name."""
MAX_VIEW_DEPTH: Final = 8

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")


def require_name(name: str, noun: str = "document") -> None:
    if not _NAME.fullmatch(name):
        raise InvalidAddress(
            f"{brief(name)} cannot be the name of a {noun}",
            hint="use up to 100 letters, digits, '.', '_' and '-', starting with a letter or digit",
        )


def require_path(path: str) -> None:
    """Of a document or a view."""
    document, *views = path.split(VIEW)
    require_name(document)
    for name in views:
        require_name(name, "view")
    if len(views) > MAX_VIEW_DEPTH:
        raise InvalidAddress(f"views of views go at most {MAX_VIEW_DEPTH} deep")


def document_of(path: str) -> str:
    return path.split(VIEW)[0]


def source_of(path: str) -> str | None:
    """The path of what a view is a view of. None for a document."""
    return VIEW.join(path.split(VIEW)[:-1]) or None
