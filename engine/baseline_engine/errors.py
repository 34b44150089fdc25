"""The root of every error that Baseline raises, and the engine's own errors."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import ClassVar


class BaselineError(Exception):
    """Something could not be done. `code` is stable; `hint` suggests a next step."""

    code: ClassVar[str] = "error"

    def __init__(self, message: str, *, hint: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}; {self.hint}" if self.hint else self.message


class InvalidOperation(BaselineError):
    """A statement, path or value does not fit the document. Nothing was changed.

    `line` and `column` count from 1, and are set when the cause is in a script.
    """

    code = "invalid_operation"
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        where = f"line {self.line}, column {self.column}: " if self.line else ""
        return where + super().__str__()


class Gone(InvalidOperation):
    """What an operation acts on is not in the document, or no longer."""


class DependencyError(BaselineError):
    """An operation has no meaning without an earlier one."""

    code = "dependency"


class ViewStopped(BaselineError):
    """A view's script has lost its meaning, as when a column that its filter needs was deleted."""

    code = "view_stopped"


class MalformedData(BaselineError):
    """Encoded data does not have the form that its format prescribes."""

    code = "malformed"


def did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    if word in by_folded.values():
        return None
    closest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean {by_folded[closest[0]]!r}?" if closest else None


def brief(value: object, limit: int = 60) -> str:
    """A value as an error message quotes it."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"
