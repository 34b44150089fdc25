"""Making a file so that it appears whole, or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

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
        if final.exists():
            shutil.copymode(final, draft)
        draft.replace(final)


def write_whole(path: Path, data: bytes) -> None:
    # A pipe or a device must not be replaced, nor the open file that /dev/stdout leads to.
    if path.is_relative_to("/dev") or (path.exists() and not path.is_file()):
        path.write_bytes(data)
        return
    with drafted(path, replace=True) as draft:
        draft.write_bytes(data)


def _require_room(path: Path, replace: bool) -> None:
    if path.exists() and not replace:
        raise Failure(f"{path} exists already")
    if not path.parent.is_dir():
        raise Failure(f"there is no folder {path.parent}")
