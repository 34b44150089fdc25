from pathlib import Path

import click

from baseline_engine.notation.looking import look
from baseline_formats.writers import WRITERS

from .. import options
from ..documents import is_url, state_at
from ..failures import Failure, pointing_into
from ..files import write_whole
from ..terminal import emit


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
@options.at
def command(
    doc: str, path: str, format_name: str | None, output: Path | None, at: str | None
) -> None:
    """PATH is the whole document by default. For CSV it must be a table or a column."""
    output = None if output == Path("-") else output
    write = WRITERS[format_name or _format_of(output)]
    state = state_at(doc, at)
    with pointing_into(path):
        data = write(*look(state, path, opening=write is not WRITERS["json"]))
    if output is None:
        emit(data)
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
