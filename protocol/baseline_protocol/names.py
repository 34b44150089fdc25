"""The names that a server knows documents by."""

import re

from baseline_engine.errors import brief

from .errors import InvalidAddress

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")


def require_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InvalidAddress(
            f"{brief(name)} cannot be the name of a document",
            hint="use up to 100 letters, digits, '.', '_' and '-', starting with a letter or digit",
        )
