"""Numbers as people write them. One is read only if no digit of it is lost."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Final

import orjson

from baseline_engine.atoms import MAX_INTEGER

Number = int | float

_DIGITS_IN_ANY_FLOAT: Final = 15
_NOT_PLAIN = re.compile(r"[^0-9.,-]")
_SPACES: Final = " \u00a0\u202f\u2009"


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group}{_SPACES}'’])\d{{3}}(?:(?P=group)\d{{3}})*"
    # Without a point or a sign, as in 12E3, it is more likely a code.
    exponent = r"(?:(?<=\d)[eE](?(fraction)[+-]?|[+-])\d{1,3})?"
    return re.compile(
        rf"(?P<sign>[-−])?(?P<whole>0|[1-9]\d*|{grouped}|(?=[{mark}]))(?P<fraction>[{mark}]\d+)?"
        rf"(?P<exponent>{exponent})",
        re.ASCII,
    )


_SPELLINGS: Final = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def exact_number(text: str, mark: str = ".") -> Number | None:
    """The number, if it has this decimal mark and a cell can hold all of its digits."""
    match = _SPELLINGS[mark].fullmatch(text)
    if not match or not (match["whole"] or match["fraction"]) or len(text) > 500:
        return None
    whole = match["whole"].replace(match["group"] or " ", "") or "0"
    digits = (
        f"{'-' * bool(match['sign'])}{whole}.{(match['fraction'] or '.0')[1:]}{match['exponent']}"
    )
    number = float(digits)
    if abs(number) > MAX_INTEGER or Decimal(repr(number)) != Decimal(digits):
        return None
    return int(number) if number.is_integer() else number


def plain_numbers(cells: Sequence[str], nulls: Collection[str]) -> list[Number | None] | None:
    """The whole column at the speed of a JSON parser, if all of it is bare digits and points."""
    blank = {"", *nulls}
    has_blanks = not blank.isdisjoint(cells) if nulls else not all(cells)
    present = [cell for cell in cells if cell not in blank] if has_blanks else cells
    text = ",".join(present)
    if _NOT_PLAIN.search(text) or text.count(",") != len(present) - 1:
        return None
    try:
        numbers: list[Number] = orjson.loads(f"[{text}]")
    except orjson.JSONDecodeError:
        return None
    if max(map(len, present)) > _DIGITS_IN_ANY_FLOAT:
        pairs = zip(present, numbers, strict=True)
        doubtful = (
            c
            for c, n in pairs
            if len(c) > _DIGITS_IN_ANY_FLOAT and (repr(n) != c or abs(n) > MAX_INTEGER)
        )
        if any(exact_number(cell) is None for cell in doubtful):
            return None
    if "." in text:  # so that 7.0 and 7 are the same value
        numbers = [int(n) if type(n) is float and n.is_integer() else n for n in numbers]
    remaining = iter(numbers)
    return (
        [None if cell in blank else next(remaining) for cell in cells] if has_blanks else [*numbers]
    )


def may_be_codes(texts: Collection[str]) -> bool:
    """Whether digits in groups of three, all alike, could be phone numbers or IP addresses."""
    is_grouped = all(re.fullmatch(r"\d{1,3}( \d{3})+|\d{3}(\.\d{3}){2,}", text) for text in texts)
    return is_grouped and len(set(map(len, texts))) == 1
