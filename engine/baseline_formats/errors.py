"""What can go wrong in reading and writing other people's formats."""

from baseline_engine.errors import BaselineError


class FormatError(BaselineError):
    """A file cannot be read without guessing, or a value does not fit the format asked for."""

    code = "format"


class AmbiguousColumn(FormatError):
    """Its cells are of the type that is wanted, in either of two readings."""


def refusal(source: str, line: int, cause: str, hint: str | None = None) -> FormatError:
    return FormatError(f"{source}, line {line}: {cause}", hint=hint)
