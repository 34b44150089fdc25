"""The one place where an error becomes text on the terminal, and an exit status."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import click

from baseline_engine.errors import BaselineError, InvalidOperation

from .terminal import ELLIPSIS, complain, visible, width_of

FAILED, MISUSED, DIFFERENT, INTERRUPTED = 1, 2, 3, 130

_LINE_END = re.compile(r"\r\n?|\n")
_AROUND_CARET = 60


class Failure(BaselineError):
    """A command cannot do what was asked. `details` are further lines that show why."""

    def __init__(self, message: str, *details: str, hint: str | None = None) -> None:
        super().__init__(message, hint=hint)
        self.details = details


@contextmanager
def pointing_into(script: str) -> Iterator[None]:
    """An error with a place in this script, or path, shows that line with a caret under it."""
    try:
        yield
    except InvalidOperation as error:
        if error.line is None or error.column is None:
            raise
        lines = _LINE_END.split(script)
        where = f"line {error.line}: " if len(lines) > 1 else ""
        excerpt = _excerpt(lines[error.line - 1], error.column - 1)
        raise Failure(where + error.message, *excerpt, hint=error.hint) from error


def report(error: Exception) -> int:
    """Explain the error on standard error, and return the exit status for it."""
    match error:
        case click.Abort():
            complain("error", "interrupted")
            return INTERRUPTED
        case click.UsageError():
            complain("error", error.format_message())
            complain("hint", f"see '{error.ctx.command_path if error.ctx else 'baseline'} --help'")
            return MISUSED
        case _ if os.environ.get("BASELINE_TRACEBACK"):
            raise error
        case BaselineError():
            complain("error", error.message, *(error.details if isinstance(error, Failure) else ()))
            if error.hint:
                complain("hint", error.hint)
        case OSError():
            cause = error.strerror or str(error)
            complain("error", f"{error.filename}: {cause}" if error.filename else cause)
        case MemoryError():
            complain("error", "out of memory")
        case _:
            complain("error", f"unexpected {type(error).__name__}: {error}")
            complain("hint", "this is a bug in Baseline; BASELINE_TRACEBACK=1 shows where")
    return FAILED


def _excerpt(line: str, index: int) -> tuple[str, str]:
    line = line.replace("\t", " ")
    before, after = line[:index], line[index:]
    if len(before) > _AROUND_CARET:
        before = ELLIPSIS + before[-_AROUND_CARET:]
    if len(after) > _AROUND_CARET:
        after = after[:_AROUND_CARET] + ELLIPSIS
    return before + after, " " * width_of(visible(before)) + "^"
