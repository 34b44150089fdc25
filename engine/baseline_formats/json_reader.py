"""Reads JSON, and JSON Lines: several values, which are taken as a list of them."""

import io
import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import BinaryIO, Final, TextIO

from baseline_engine.atoms import Value
from baseline_engine.errors import brief

from .decoding import read_as_text
from .errors import FormatError, refusal
from .options import OnProgress, Options

_CHUNK: Final = 1024 * 1024
_DIGITS_OF_A_FLOAT: Final = 17
_SPACE = re.compile(r"[\s\ufeff]*")

_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_ESCAPE = re.compile(r"\\(ud[89ab]..\\ud[c-f]..|(?P<half>ud[89a-f]..)|.)", re.IGNORECASE)


class _Unfit(ValueError):
    """Valid JSON, or nearly, that cannot be read without loss. `near` is its text."""

    def __init__(self, cause: str, near: str) -> None:
        super().__init__(cause)
        self.near = near


def read_json(
    source: str, stream: BinaryIO, options: Options, on_progress: OnProgress
) -> tuple[Value, list[str]]:
    size = stream.seek(0, io.SEEK_END)

    def read(text: TextIO) -> tuple[Value, list[str]]:
        parser = _Parser(source, text, lambda: on_progress(stream.tell(), size))
        values = list(parser.values())
        if not values:
            raise FormatError(f"{source} is empty")
        is_lines = len(values) > 1 or (options.format == "jsonl" and not _is_table(values[0]))
        return values if is_lines else values[0], list(parser.notes)

    (value, notes), more = read_as_text(source, stream, options.encoding, read)
    return value, [*more, *notes]


def parse_value(text: str) -> Value:
    """A cell as JSON, or else as the text that it is."""
    try:
        [value] = _Parser("", io.StringIO(text), bool).values()
    except (FormatError, ValueError):
        return text
    return value


class _Parser:
    """Holds only the text of the value at hand, or of one element if it is the outermost list."""

    def __init__(self, source: str, file: TextIO, tell: Callable[[], object]) -> None:
        self.notes: dict[str, None] = {}
        self._source, self._file, self._tell = source, file, tell
        self._text, self._at, self._line = "", 0, 1
        self._decoder = json.JSONDecoder(
            object_pairs_hook=_object,
            parse_float=self._float,
            parse_int=self._integer,
            parse_constant=self._constant,
        )

    def values(self) -> Iterator[Value]:
        while first := self._peek():
            yield self._list() if first == "[" else self._value()

    def _list(self) -> list[Value]:
        self._at += 1
        elements = [] if self._peek() == "]" else [self._value()]
        while self._peek() == ",":
            self._at += 1
            self._peek()
            elements.append(self._value())
        if self._peek() != "]":
            cause = "expecting ',' or ']'" if self._peek() else "the list is never closed"
            raise self._refusal(cause, self._at)
        self._at += 1
        return elements

    def _value(self) -> Value:
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
                self._require_text(end)
            except json.JSONDecodeError as error:
                is_cut_off = self._is_near_end(error.pos) or error.msg.startswith("Unterminated")
                if not (is_cut_off and self._more()):
                    raise self._refusal(error.msg.removesuffix(" at").lower(), error.pos) from None
            except _Unfit as error:
                position = max(self._text.find(error.near, self._at), self._at)
                raise self._refusal(str(error), position) from None
            except RecursionError:
                raise self._refusal("it is nested too deep", self._at) from None
            else:
                if not (self._is_near_end(end) and self._more()):
                    self._at = end
                    return value

    def _is_near_end(self, position: int) -> bool:
        """Then a number or a word may go on in what is yet to be read."""
        return position + _DIGITS_OF_A_FLOAT >= len(self._text)

    def _require_text(self, end: int) -> None:
        """Programs that shorten a text can cut an emoji in two, and no text can hold that."""
        if _SURROGATE.search(self._text, self._at, end):
            for escape in _ESCAPE.finditer(self._text, self._at, end):
                if escape["half"]:
                    raise self._refusal("a text has half of a character", escape.start())

    def _peek(self) -> str:
        while True:
            match = _SPACE.match(self._text, self._at)
            assert match
            self._at = match.end()
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def _more(self) -> bool:
        """It reads more than it holds, so that one huge value is not parsed over and over."""
        if more := self._file.read(max(_CHUNK, 4 * (len(self._text) - self._at))):
            self._line += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + more, 0
            self._tell()
        return bool(more)

    def _refusal(self, cause: str, position: int) -> FormatError:
        near = self._text[position : position + 20].partition("\n")[0].strip()
        line = self._line + self._text.count("\n", 0, position)
        return refusal(self._source, line, f"{cause}, at {brief(near)}" if near else cause)

    def _float(self, text: str) -> Value:
        number = float(text)
        if len(text) <= _DIGITS_OF_A_FLOAT and math.isfinite(number) and number:
            return number
        digits = text.lower().partition("e")[0].replace(".", "").strip("-0")
        is_in_range = math.isfinite(number) and (number or not digits)
        return number if is_in_range and len(digits) <= _DIGITS_OF_A_FLOAT else self._as_text(text)

    def _integer(self, text: str) -> Value:
        fits = len(text) < 19 or (len(text) <= 20 and -(2**63) <= int(text) < 2**64)
        return int(text) if fits else self._as_text(text)

    def _as_text(self, text: str) -> str:
        self.notes.setdefault("numbers that have too many digits for a cell were kept as text")
        return text

    def _constant(self, name: str) -> Value:
        if name != "NaN":
            raise _Unfit("infinity is not JSON", name)
        self.notes.setdefault("NaN was read as null")
        return None


def _is_table(value: Value) -> bool:
    return isinstance(value, list) and all(isinstance(element, dict) for element in value)


def _object(pairs: list[tuple[str, Value]]) -> dict[str, Value]:
    if len(found := dict(pairs)) < len(pairs):
        [(repeated, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise _Unfit("an object has a key twice", json.dumps(repeated, ensure_ascii=False))
    return found
