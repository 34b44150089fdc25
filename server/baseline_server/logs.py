"""The server's log: events with named fields, one to a line, and never a token."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Final, Literal, TextIO

Format = Literal["json", "text"]

_logger = logging.getLogger("baseline.server")
_TOKENS: Final = r"blt_[0-9a-f]{16,}|eyJ[\w-]{4,}\.[\w-]+\.[\w-]*"
_BARE: Final = re.compile(r"[\w.:/@-]+", re.ASCII)


def log(event: str, level: int = logging.INFO, /, **fields: object) -> None:
    _logger.log(level, event, extra={"fields": {k: v for k, v in fields.items() if v is not None}})


@contextmanager
def written_to(
    stream: TextIO, format: Format, level: str, *, secret: str | None = None
) -> Iterator[None]:
    """Log the server's events from this level up, and its libraries' warnings."""
    handler, root, previous = logging.StreamHandler(stream), logging.getLogger(), _logger.level
    handler.setFormatter(_Formatter(format, secret))
    root.addHandler(handler)
    _logger.setLevel(level.upper())
    try:
        yield
    finally:
        _logger.setLevel(previous)
        root.removeHandler(handler)


class _Formatter(logging.Formatter):
    """Nothing logs a token on purpose. This blanks one that a client put where a name belongs."""

    def __init__(self, format: Format, secret: str | None) -> None:
        super().__init__()
        self._is_json = format == "json"
        # Blanking a word such as "dev" would only garble the log, and show what the secret is.
        own = [re.escape(secret)] if secret and len(secret) >= 12 else []
        self._secrets = re.compile("|".join([_TOKENS, *own]))

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = {"event": record.getMessage(), **getattr(record, "fields", {})}
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        for name, value in fields.items():
            if isinstance(value, str):
                fields[name] = self._secrets.sub("[token]", value)
        if self._is_json:
            return json.dumps({"time": time, "level": record.levelname.lower(), **fields})
        event = json.dumps(fields.pop("event"))[1:-1]
        pairs = (f"{name}={_spelled(value)}" for name, value in fields.items())
        return " ".join([time, record.levelname.lower(), event, *pairs])


def _spelled(value: object) -> str:
    return str(value) if _BARE.fullmatch(str(value)) else json.dumps(value)
