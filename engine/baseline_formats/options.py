"""What a person can say about how a file is to be read, and about what to do with it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Final

from baseline_engine.errors import brief

from .errors import FormatError

READ_FORMATS: Final = ("csv", "tsv", "json", "jsonl", "xlsx", "sqlite")
DATE_ORDERS: Final = ("dmy", "mdy", "ymd")
COLUMN_TYPES: Final = ("String", "Number", "Boolean", "Date", "Json")

OnProgress = Callable[[int, int], object]
"""Is told how much has been read, and how much there is."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Each is guessed if it is left out. docs/reading-files.md explains most of them."""

    format: str | None = None
    table: str | None = None
    sheets: Collection[str] = ()
    key: str | None = None
    nulls: Collection[str] = ()
    text: bool = False
    types: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    header: int | None = None
    """The line that has the names, counting from 1, or 0 for none."""
    last_line: int | None = None
    update: bool = False
    overwrite: bool = False
    matches: Collection[tuple[str, str]] = ()
    """Pairs of a column of the document and one of the file, either of which may be ""."""
    keep: Collection[str] = ()

    def __post_init__(self) -> None:
        _require("the format", self.format, READ_FORMATS)
        _require("the decimal mark", self.decimal, (".", ","))
        _require("the order of dates", self.dates, DATE_ORDERS)
        for kind in self.types.values():
            _require("a column's type", str(kind).removesuffix("?"), COLUMN_TYPES)
        for name in ("sheets", "nulls", "keep"):
            given = getattr(self, name)
            several = [given] if isinstance(given, str | int | float) else given or ()
            object.__setattr__(self, name, list(map(str, several)))
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise FormatError(
                f"{brief(self.delimiter)} cannot be a delimiter",
                hint="give one character, or 'tab'",
            )
        if min(self.header or 0, self.last_line or 0) < 0:
            raise FormatError("lines are counted from 1")
        if (self.matches or self.keep or self.overwrite) and not self.update:
            raise FormatError("--match, --keep and --overwrite go with --update")
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise FormatError(f"there is no encoding {brief(self.encoding)}")


def _is_encoding(name: str) -> bool:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


def _require(what: str, given: str | None, choices: Collection[str]) -> None:
    if given is not None and given not in choices:
        raise FormatError(f"{what} is {' or '.join(map(repr, choices))}, not {brief(given)}")
