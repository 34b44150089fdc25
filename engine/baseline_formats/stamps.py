"""What an exported workbook carries, so that the edits made to it can be merged back."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Final

import orjson

from .errors import FormatError

FORMAT: Final = 1
SHEET: Final = "_baseline"
"""The hidden sheet whose first column has the stamp, as JSON in pieces."""
ID_HEADER = re.compile(r"_row_id_(\d+)")
"""The name of a sheet's hidden column of row IDs. The number says which sheet it was."""


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a sheet came from."""

    name: str
    node: str
    """A list or, for a sheet of single values, a record. Empty if edits have no way back."""
    at: list[str]
    columns: dict[str, list[str]]
    """For each header, the names that lead from a row to its field."""
    types: dict[str, str]

    @property
    def rows(self) -> tuple[str, ...]:
        return tuple(self.at)


@dataclass(frozen=True, slots=True)
class Unsent:
    """The version that a replica shares with its primary, and the IDs of its changes after that."""

    length: int
    digest: str
    changes: list[str]


@dataclass(frozen=True, slots=True)
class Stamp:
    length: int
    digest: str
    """With `length`, the version of the history that was exported."""
    sheets: list[Origin]
    nonce: str
    """Tells this workbook's edits from another's."""
    unsent: Unsent | None = None
    checksum: str = ""
    """With `unsent`, it tells whether the exported state has been found again."""
    format: int = FORMAT

    def encode(self) -> str:
        return orjson.dumps(self).decode()

    @classmethod
    def decode(cls, source: str, text: str) -> Stamp:
        try:
            data = orjson.loads(text)
            if data["format"] > FORMAT:
                cause = f"has format {data['format']}, and this release reads up to {FORMAT}"
                raise FormatError(f"{source} {cause}", hint="upgrade Baseline to import it")
            sheets = [_origin(sheet) for sheet in data["sheets"]]
            unsent = _unsent(data["unsent"]) if data.get("unsent") else None
            checksum = str(data["checksum"]) if unsent else ""
            return cls(*_version(data), sheets, str(data["nonce"]), unsent, checksum)
        except (ValueError, LookupError, TypeError, AttributeError):
            cause = f"the sheet {SHEET} of {source} has been altered"
            hint = "delete that hidden sheet to import the rest as any other workbook"
            raise FormatError(cause, hint=hint) from None


def id_header(index: int) -> str:
    return f"_row_id_{index + 1}"


def _version(data: dict[str, Any]) -> tuple[int, str]:
    return max(int(data["length"]), 0), str(data["digest"])


def _unsent(data: dict[str, Any]) -> Unsent:
    return Unsent(*_version(data), list(map(str, data["changes"])))


def _origin(data: dict[str, Any]) -> Origin:
    columns = {header: list(map(str, names)) for header, names in data["columns"].items()}
    types = {header: str(kind) for header, kind in data["types"].items()}
    return Origin(str(data["name"]), str(data["node"]), list(map(str, data["at"])), columns, types)
