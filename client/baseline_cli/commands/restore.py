import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import click

from baseline_engine.errors import MalformedData
from baseline_protocol.errors import InvalidAddress
from baseline_protocol.names import require_name

from ..archives import SUFFIX, Remote, verified
from ..failures import Failure
from ..terminal import count, say

_CHUNK_BYTES = 256 * 1024


@click.command()
@click.argument("file", type=click.Path(path_type=Path, dir_okay=False))
@click.argument("url")
@click.option(
    "--replace",
    is_flag=True,
    help="Also restore documents that the server has, which loses their later changes.",
)
@click.option(
    "--tokens",
    is_flag=True,
    help="Add the backup's tokens to those documents too, even ones revoked since.",
)
def command(file: Path, url: str, replace: bool, tokens: bool) -> None:
    """URL is the server's, or one document's. BASELINE_TOKEN must be its admin token."""
    remote = Remote.parse(url)
    with _reading(f"{file} is not a backup"):
        archive = ZipFile(file)
    with archive:
        names = _chosen(archive, file, remote.document)
        if (present := sorted(set(names) & set(remote.names()))) and not replace:
            hint = "give --replace to put the backup's in their place"
            raise Failure("the server has these documents already:", *present, hint=hint)
        for name in names:
            with _reading(f"{file} cannot restore {name!r}"), archive.open(name + SUFFIX) as entry:
                verified(entry)
        for name in names:
            with archive.open(name + SUFFIX) as entry:
                chunks = iter(partial(entry.read, _CHUNK_BYTES), b"")
                changes = remote.upload(name, chunks, replace=replace, tokens=tokens)
            say(f"Restored {name} with {count(changes, 'change')}")
    if not names:
        say(f"{file} has no documents.")


def _chosen(archive: ZipFile, file: Path, wanted: str | None) -> list[str]:
    names = [entry.removesuffix(SUFFIX) for entry in archive.namelist()]
    with _reading(f"{file} is not a backup"):
        for name, entry in zip(names, archive.namelist(), strict=True):
            require_name(name)
            if name == entry:
                raise MalformedData(f"it holds {entry}")
    if wanted and wanted not in names:
        raise Failure(f"{file} has no document {wanted!r}")
    return [wanted] if wanted else names


@contextmanager
def _reading(trouble: str) -> Iterator[None]:
    try:
        yield
    except (MalformedData, InvalidAddress) as error:
        hint = error.hint if isinstance(error, MalformedData) else None
        raise Failure(f"{trouble}: {error.message}", hint=hint) from error
    except (BadZipFile, zlib.error, EOFError) as error:
        raise Failure(f"{trouble}: {error}") from error
