"""Numbers as people write them. One is read only if no digit of it is lost."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Final

import orjson

from baseline_engine.atoms import MAX_INTEGER

Number = int | float

_DIGITS_IN_ANY_FLOAT: Final = 15
_NOT_PLAIN = re.compile(r"[^0-9.,-]")
_LONGEST: Final = 500
_GAPS: Final = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\u2019"
"""What may stand between groups of digits, whichever the decimal mark is."""
_CURRENCY = re.compile(r"[$€£¥₹]")
_PADDING = re.compile(r"^(-?)0+(?=\d)")
_IN_THREES = re.compile(r"\d{1,3}( \d{3})+|\d{3}(\.\d{3}){2,}")
_IP_ADDRESS = re.compile(r"\d{1,3}(\.(1\d\d|2[0-4]\d|25[0-5])){3}")


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group}{_GAPS}])\d{{3}}(?:(?P=group)\d{{3}})*"
    # Without a point or a sign, as in 12E3, it is more likely a code.
    exponent = r"(?:(?<=\d)[eE](?(fraction)[+-]?|[+-])\d{1,3})?"
    return re.compile(
        rf"(?P<sign>[-\u2212])?(?P<whole>0|[1-9]\d*|{grouped}|(?=[{mark}]))"
        rf"(?P<fraction>[{mark}]\d+)?(?P<exponent>{exponent})",
        re.ASCII,
    )


_SPELLINGS: Final = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def exact_number(text: str, mark: str = ".", *, huge: bool = False) -> Number | None:
    """The number, if it has this decimal mark and a cell can hold all of its digits.

    One beyond 2^53 is more likely an ID, so it is read only with `huge`.
    """
    match = _SPELLINGS[mark].fullmatch(text)
    if not match or not (match["whole"] or match["fraction"]) or len(text) > _LONGEST:
        return None
    whole = match["whole"].replace(match["group"] or " ", "") or "0"
    sign = "-" if match["sign"] else ""
    fraction = match["fraction"][1:] if match["fraction"] else "0"
    digits = f"{sign}{whole}.{fraction}{match['exponent']}"
    number = float(digits)
    if abs(number) > MAX_INTEGER:
        return number if huge and Decimal(repr(number)) == Decimal(digits) else None
    if not _has_digits(number, Decimal(digits)):
        return None
    return int(number) if number.is_integer() else number


def amount(text: str, mark: str) -> Number | None:
    """As `exact_number`, for a text that is said to be one: $1.50, (0.75), 0.75-, +1 and 007."""
    bare = _CURRENCY.sub("", unicodedata.normalize("NFKC", text)).strip()
    if bare.startswith("(") and bare.endswith(")"):
        bare = f"-{bare[1:-1].strip()}"
    elif bare.endswith("-"):
        bare = f"-{bare[:-1].strip()}"
    return exact_number(_PADDING.sub(r"\1", bare.removeprefix("+")), mark, huge=True)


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
    if max(map(len, present)) > _DIGITS_IN_ANY_FLOAT and not all(map(_is_exact, present, numbers)):
        return None
    if "." in text:  # so that 7.0 and 7 are the same value
        numbers = [int(n) if type(n) is float and n.is_integer() else n for n in numbers]
    if not has_blanks:
        return [*numbers]
    remaining = iter(numbers)
    return [None if cell in blank else next(remaining) for cell in cells]


def may_be_codes(texts: Collection[str]) -> bool:
    """Whether digits in groups of three could be phone numbers or IP addresses."""
    if all(map(_IP_ADDRESS.fullmatch, texts)):
        return True
    return all(map(_IN_THREES.fullmatch, texts)) and len(set(map(len, texts))) == 1


def may_be_versions(cells: Sequence[str]) -> bool:
    """Whether they count on from 3.9 to 3.10, as versions and sections do."""
    text = f",{','.join(cells)},"
    if ".9," not in text or ".10," not in text:
        return False
    ninths = set(re.findall(r",(\d+)\.9(?=,)", text))
    return not ninths.isdisjoint(re.findall(r",(\d+)\.10(?=,)", text))


def _has_digits(number: float, written: Decimal) -> bool:
    """Some programs print more of a float's digits than it takes, as in 0.10000000000000001."""
    if Decimal(repr(number)) == written:
        return True
    places = len(written.as_tuple().digits) - 1
    return Decimal(f"{number:.{places}e}") == written


def _is_exact(cell: str, number: Number) -> bool:
    if len(cell) <= _DIGITS_IN_ANY_FLOAT or (repr(number) == cell and abs(number) <= MAX_INTEGER):
        return True
    return exact_number(cell) is not None
