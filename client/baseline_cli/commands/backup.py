import os
import shutil
from pathlib import Path
from tempfile import TemporaryFile
from zipfile import ZIP_DEFLATED, ZipFile

import click

from baseline_engine.errors import MalformedData
from baseline_protocol.errors import Unavailable

from ..archives import SUFFIX, Remote, verified
from ..failures import Failure
from ..files import drafted
from ..terminal import count, say


@click.command()
@click.argument("url")
@click.argument("file", type=click.Path(path_type=Path, dir_okay=False))
def command(url: str, file: Path) -> None:
    """URL is the server's, or one document's. BASELINE_TOKEN must be its admin token."""
    remote = Remote.parse(url)
    names = [remote.document] if remote.document else remote.names()
    changes, failures = 0, []
    with drafted(file) as draft, draft.open("wb") as stream:
        draft.chmod(0o600)
        with ZipFile(stream, "w", ZIP_DEFLATED) as archive:
            for name in names:
                try:
                    changes += _add(archive, remote, name, draft.parent)
                except (Unavailable, MalformedData) as error:
                    failures.append(f"{name}: {error.message}")
        if failures and len(failures) == len(names):
            raise Failure("no document could be saved", *failures, hint="see the server's log")
        stream.flush()
        os.fsync(stream.fileno())
    saved = len(names) - len(failures)
    say(f"Saved {count(saved, 'document')} with {count(changes, 'change')} in {file}")
    if failures:
        lacking = f"{file} lacks {count(len(failures), 'document')}"
        raise Failure(lacking, *failures, hint="see the server's log")


def _add(archive: ZipFile, remote: Remote, name: str, scratch: Path) -> int:
    # An entry cannot be taken out of a ZIP file again, so it is checked first.
    with TemporaryFile(dir=scratch) as copy:
        copy.writelines(remote.download(name))
        copy.seek(0)
        header = verified(copy)
        copy.seek(0)
        with archive.open(name + SUFFIX, "w", force_zip64=True) as entry:
            shutil.copyfileobj(copy, entry)
    return header.version.length
