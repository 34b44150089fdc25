import sys
from pathlib import Path

import click

from baseline_engine.notation.paths import resolve
from baseline_formats.writers import WRITERS

from ..documents import is_url, opened
from ..failures import Failure, pointing_into
from ..files import write_whole
from ..internals import state_of
from ..terminal import say


@click.command()
@click.argument("doc")
@click.argument("path", default=".")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(list(WRITERS)),
    help="[default: by the suffix of FILE, or json]",
)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(path_type=Path, dir_okay=False, readable=False),
    help="Write this file, and not standard output.",
)
def command(doc: str, path: str, format_name: str | None, output: Path | None) -> None:
    """PATH is the whole document by default. For CSV it must be a table or a column."""
    output = None if output == Path("-") else output
    write = WRITERS[format_name or _format_of(output)]
    with opened(doc) as document:
        state = state_of(document)
    with pointing_into(path):
        data = write(state, resolve(state, path))
    if output is None:
        _print(data)
    elif not is_url(doc) and output.exists() and output.samefile(doc):
        raise Failure(f"{output} is the document itself", hint="export to another file")
    else:
        write_whole(output, data)


def _format_of(output: Path | None) -> str:
    suffix = output.suffix.lower().removeprefix(".") if output else ""
    if suffix and suffix not in WRITERS:
        hint = f"choose one with --format: {', '.join(WRITERS)}"
        raise Failure(f"no format is known for .{suffix} files", hint=hint)
    return suffix or "json"


def _print(data: bytes) -> None:
    """A program gets the exact bytes, and a terminal only what it can safely show."""
    if sys.stdout.isatty():
        for line in data.splitlines():
            say(line.decode())
    else:
        click.echo(data, nl=False)
