"""Text for people. Documents hold other people's words, so nothing is printed unescaped."""

import io
import json
import re
import sys
import warnings
from typing import Final

import click

ELLIPSIS: Final = "..."

_UNUSUAL = re.compile("[^ -~]")
# Control characters, line separators, and the marks that reverse the direction of what follows.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_LABEL_COLORS = {"error": "red", "hint": "cyan", "note": "yellow"}


def prepare() -> None:
    """Show a warning as a note, and a character that the encoding lacks as an escape."""
    warnings.showwarning = lambda message, *where, **options: complain("note", str(message))
    sys.stdout = sys.stdout or io.StringIO()  # it is None if it was closed from the start
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def visible(text: str) -> str:
    """The text on one line, with JSON's escape for each character that the terminal cannot show."""
    return _UNUSUAL.sub(lambda match: _shown(match.group()), text)


def say(text: str = "", *, bold: bool = False) -> None:
    click.secho(visible(text), bold=bold or None)


def emit(data: bytes) -> None:
    """A program gets the exact bytes, and a terminal only what it can safely show."""
    if sys.stdout.isatty():
        for line in data.splitlines():
            say(line.decode())
    else:
        click.echo(data, nl=False)


def complain(label: str, text: str, *details: str) -> None:
    """Write an error, a hint or a note to standard error."""
    heading = click.style(f"{label}:", fg=_LABEL_COLORS[label], bold=True)
    click.echo(f"{heading} {visible(text)}", err=True)
    for detail in details:
        click.echo(f"  {visible(detail)}", err=True)


def width_of(text: str) -> int:
    """How many of the terminal's cells the text takes."""
    from rich.cells import cell_len  # not needed for --help

    return cell_len(text)


def cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - len(ELLIPSIS)] + ELLIPSIS


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _shown(character: str) -> str:
    encodable = character.encode(sys.stdout.encoding or "utf-8", "ignore")
    return character if encodable and not _UNSAFE.match(character) else json.dumps(character)[1:-1]
