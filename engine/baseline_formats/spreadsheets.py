"""Keeping the text in a CSV file from being run as a formula by the program that opens it."""

import re

from .numbers import exact_number

_RISKY = re.compile(r"'*[-=+@\t\r]")
_WRAPPED = re.compile(r'(="[^"]*")?')


def guarded(text: str) -> str:
    """With an apostrophe in front if it needs one, which is how spreadsheets mark text."""
    return f"'{text}" if _RISKY.match(text) and exact_number(text) is None else text


def unguarded(cells: list[str]) -> list[str]:
    if "\0'" not in "\0" + "\0".join(cells):
        return cells
    return [cell[1:] if cell[:1] == "'" and guarded(cell[1:]) == cell else cell for cell in cells]


def unwrapped(cells: list[str]) -> list[str]:
    """Some programs write a whole column as ="007", so that a spreadsheet keeps it as text."""
    return [cell[2:-1] for cell in cells] if all(map(_WRAPPED.fullmatch, cells)) else cells
