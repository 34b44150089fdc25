"""Making a file so that it appears whole, or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from baseline_formats.database import SIDE_FILES

from .failures import Failure


@contextmanager
def drafted(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Where to make the file. It moves to `path` only if the block succeeds."""
    _require_room(path, replace)
    final = path.resolve()
    try:
        # A folder, because a database keeps other files next to itself.
        folder = TemporaryDirectory(prefix=".baseline-", dir=final.parent)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from error
    with folder:
        draft = Path(folder.name, final.name)
        yield draft
        _require_room(path, replace)
        _move(draft, final)


@contextmanager
def resumed(path: Path) -> Iterator[Path]:
    """As `drafted`, but what a failed block leaves is there for the next one to go on with."""
    _require_room(path, replace=False)
    final = path.resolve()
    draft = final.with_name(f"{final.name}.partial")
    yield draft
    _require_room(path, replace=False)
    _move(draft, final)


def write_whole(path: Path, data: bytes) -> None:
    # A pipe or a device must not be replaced, nor the open file that /dev/stdout leads to.
    if path.is_relative_to("/dev") or (path.exists() and not path.is_file()):
        path.write_bytes(data)
        return
    with drafted(path, replace=True) as draft:
        draft.write_bytes(data)


def _move(draft: Path, final: Path) -> None:
    if final.exists():
        shutil.copymode(final, draft)
    else:
        # Left by a killed program whose file has gone since. SQLite would apply them to this one.
        for suffix in SIDE_FILES:
            final.with_name(final.name + suffix).unlink(missing_ok=True)
    draft.replace(final)


def _require_room(path: Path, replace: bool) -> None:
    if path.exists() and not replace:
        raise Failure(f"{path} exists already")
    if not path.parent.is_dir():
        raise Failure(f"there is no folder {path.parent}")
