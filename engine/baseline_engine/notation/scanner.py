"""Reads a script a token at a time, and knows where each error is."""

import json
import re
from collections.abc import Callable
from typing import NoReturn

from ..atoms import Value
from ..errors import InvalidOperation
from ..operations.base import Operation
from ..state import State

_SPACE = re.compile(r"(?:[^\S\r\n]|\ufeff|#[^\r\n]*)*")
_SPACE_AND_LINES = re.compile(r"(?:[\s\ufeff]|#[^\r\n]*)*")
_LINE_END = re.compile(r"\r\n?|\n")
_WORD = re.compile(r"@?\w[\w-]*\??")
_BARE = re.compile(r"@1|\w+")
_PATH = re.compile(r'\.(?:"(?:[^"\\]|\\.)*"|[\w@$*.-])*')
_ID = re.compile(r"\$([A-Za-z0-9]+)")


def quoted(name: str) -> str:
    """A name or a row ID as a script must spell it."""
    return name if _BARE.fullmatch(name) else literal(name)


def literal(value: Value) -> str:
    return json.dumps(value, ensure_ascii=False)


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


_JSON = json.JSONDecoder(parse_constant=_no_constant)


class Scanner:
    def __init__(self, text: str, queries: int = 0) -> None:
        self.text = text
        self.position = 0
        self.nesting = 0
        """Inside brackets, a line end is only space."""
        self.queries = queries
        """How many views and formulas it is inside."""
        self.check: Callable[[Operation, State], None] | None = None
        """Sees each operation before it applies, be it only a formula's step."""

    def skip(self) -> int:
        """Move past space and comments, and return the position of what follows."""
        match = (_SPACE_AND_LINES if self.nesting else _SPACE).match(self.text, self.position)
        assert match
        self.position = match.end()
        return self.position

    def next_statement(self) -> bool:
        """Move past separators. False at the end of the script."""
        while self.take(";") or self.take("\n") or self.take("\r"):
            pass
        return self.position < len(self.text)

    def end_statement(self) -> None:
        if self.skip() < len(self.text) and self.text[self.position] not in ";\r\n":
            if self.queries and self.at(")"):
                self.fail("a formula ends with return EXPRESSION")
            self.expected("';' or the end of the line")

    def at(self, symbol: str) -> bool:
        """Whether the symbol comes next, with no space before it."""
        return self.text.startswith(symbol, self.position)

    def take_adjacent(self, symbol: str) -> bool:
        found = self.at(symbol)
        self.position += len(symbol) if found else 0
        return found

    def take(self, symbol: str) -> bool:
        self.skip()
        return self.take_adjacent(symbol)

    def need(self, symbol: str) -> None:
        if not self.take(symbol):
            self.expected(repr(symbol))

    def word(self, what: str) -> str:
        match = _WORD.match(self.text, self.skip())
        if not match:
            self.expected(what)
        self.position = match.end()
        return match.group()

    def take_keyword(self, keyword: str) -> bool:
        match = _WORD.match(self.text, self.skip())
        if match and match.group() == keyword:
            self.position = match.end()
            return True
        return False

    def need_keyword(self, keyword: str) -> None:
        if not self.take_keyword(keyword):
            self.expected(repr(keyword))

    def name(self, what: str) -> str:
        """A bare word or a quoted string."""
        self.skip()
        return str(self.value()) if self.at('"') else self.word(what)

    def skip_path(self) -> int:
        """Move past a path without resolving it, and return where it starts."""
        start = self.skip()
        match = _PATH.match(self.text, start)
        if not match:
            self.expected("the path of a list", hint="paths start with a dot, as in .customers")
        self.position = match.end()
        return start

    def raw_id(self) -> str | None:
        """The permanent ID that comes next, written $id, if one does."""
        match = _ID.match(self.text, self.skip())
        if match:
            self.position = match.end()
        return match.group(1) if match else None

    def need_raw_id(self) -> str:
        return self.raw_id() or self.expected("an ID such as $1f")

    def value(self) -> Value:
        start = self.skip()
        try:
            value, self.position = _JSON.raw_decode(self.text, start)
        except json.JSONDecodeError as error:
            if error.pos > start or self.at('"'):
                hint = "write a backslash twice" if "escape" in error.msg else None
                self.fail(f"bad JSON: {error.msg.removesuffix(' at')}", error.pos, hint)
            self.expected("a JSON value", hint="put text in double quotes")
        except (ValueError, RecursionError) as error:
            reason = "it is nested too deep" if isinstance(error, RecursionError) else error
            self.fail(f"bad JSON: {reason}", start)
        return value

    def expected(self, what: str, hint: str | None = None) -> NoReturn:
        rest = self.text[self.position : self.position + 20]
        found = rest.split()[0] if rest and not rest[0].isspace() else ""
        self.fail(f"expected {what}, found {repr(found) if found else 'nothing'}", hint=hint)

    def fail(self, message: str, position: int | None = None, hint: str | None = None) -> NoReturn:
        raise self.placed(InvalidOperation(message, hint=hint), position)

    def placed(self, error: InvalidOperation, position: int | None = None) -> InvalidOperation:
        """The error, with a line and a column unless it has them."""
        if error.line is None:
            lines = _LINE_END.split(self.text[: self.position if position is None else position])
            error.line, error.column = len(lines), len(lines[-1]) + 1
        return error
