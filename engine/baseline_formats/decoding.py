"""From bytes to text: the one place that decides a file's encoding."""

import codecs
import io
import re
from collections.abc import Callable
from itertools import islice
from typing import BinaryIO, Final, TextIO, TypeVar

from .errors import FormatError, refusal

_T = TypeVar("_T")
_MARKS: Final = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES: Final = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
_SAMPLE: Final = 64 * 1024
_SAMPLED_WORDS: Final = 5000
_HIGH_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][@-z\x80-\xff]*")
_SIGNS: Final = bytes.fromhex("82838486878889 8b989b a2a3a4a5a6a7a8a9acaf b1b3b6b8b9bcbdbebf d7f7")
"""Signs in Windows-1252 that other code pages use for letters."""
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f]{{3}}|[a-z][À-Þ]|[A-Za-z][{_SIGNS.decode('cp1252')}]+[A-Za-z]|\ufffd"
)
_SETTLE: Final = "give --encoding, or save it as UTF-8"


def read_as_text(
    source: str, stream: BinaryIO, encoding: str | None, read: Callable[[TextIO], _T]
) -> tuple[_T, list[str]]:
    """What `read` makes of the text, and any note on the encoding. It may be called twice."""
    marked = encoding or _evident(_start(stream))
    try:
        return _reading(stream, marked or "utf-8", read), []
    except UnicodeError:
        stream.seek(0)
        data = stream.read()
    if marked or _is_mostly_utf8(data):
        raise _undecodable(source, data, marked or "utf-8")
    guess = _code_page(data)
    if guess is None:
        raise _undecodable(source, data, "utf-8")
    del data
    note = f"read it as {guess}; if letters look wrong, give --encoding"
    return _reading(stream, guess, read), [note]


def beginning(stream: BinaryIO, encoding: str | None) -> str:
    """Enough of the text to tell its format, even if some letters come out wrong."""
    start = _start(stream)
    codec = encoding or _evident(start) or "utf-8"
    return start.decode(codec, "replace").lstrip("\ufeff")


def _start(stream: BinaryIO) -> bytes:
    stream.seek(0)
    return stream.read(_SAMPLE)


def _evident(start: bytes) -> str | None:
    for mark, codec in _MARKS.items():
        if start.startswith(mark):
            return codec
    return _unmarked_utf16(start)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) // 5 or min(even, odd) > max(even, odd) // 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _reading(stream: BinaryIO, codec: str, read: Callable[[TextIO], _T]) -> _T:
    stream.seek(0)
    text = io.TextIOWrapper(stream, codec, newline="")
    try:
        return read(text)
    finally:
        text.detach()


def _high_words(data: bytes) -> list[bytes]:
    """The first words that are not ASCII."""
    return [match[0] for match in islice(_HIGH_WORD.finditer(data), _SAMPLED_WORDS)]


def _is_mostly_utf8(data: bytes) -> bool:
    """Then one program has added to what another wrote, and no one encoding is right."""
    words = _high_words(data)
    sound = sum(word.decode(errors="ignore").encode() == word for word in words)
    return 2 * sound >= len(words)


def _code_page(data: bytes) -> str | None:
    words = _high_words(data)
    odd = sum(bool(_NOT_WESTERN.search(word.decode("cp1252", "replace"))) for word in words)
    if 10 * odd <= len(words) and _decodes(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    fitting = [page for page in _CODE_PAGES if _decodes(data, page)]
    best = from_bytes(b" ".join(words), cp_isolation=fitting).best() if fitting else None
    return best.encoding if best else None


def _decodes(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeError:
        return False
    return True


def _undecodable(source: str, data: bytes, codec: str) -> FormatError:
    try:
        data.decode(codec)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(codec, "replace")
        name = codec.removesuffix("-sig").upper()
        cause = f"the byte 0x{error.object[error.start]:02X} is not {name} text"
        return refusal(source, len(re.findall(r"\r\n?|\n", before)) + 1, cause, _SETTLE)
    except UnicodeError:
        pass
    return FormatError(f"{source} is not {codec} text", hint=_SETTLE)
