"""The folder in which a server keeps everything. docs/storage.md describes it."""

import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from baseline_engine.errors import BaselineError

FORMAT: Final = 1


class CannotServe(BaselineError):
    """The server cannot start."""

    code = "cannot_serve"


@dataclass(frozen=True, slots=True)
class DataFolder:
    path: Path

    @property
    def documents(self) -> Path:
        return self.path / "documents"

    def admin_token(self) -> str:
        """The stored one, which is generated when first needed."""
        file = self.path / "admin-token"
        with _explained(self.path):
            if file.exists() and (token := file.read_text("utf-8", "replace").strip()):
                return token
            file.unlink(missing_ok=True)
            token = secrets.token_hex(24)
            descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            with os.fdopen(descriptor, "w") as stream:
                stream.write(token + "\n")
                stream.flush()
                os.fsync(descriptor)
            return token


@contextmanager
def claimed(path: Path) -> Iterator[DataFolder]:
    """The folder, made if need be, for this server alone.

    SQLite's lock works on every system, and ends with the process however that ends.
    """
    with _explained(path):
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        database = sqlite3.connect(path / "server.sqlite", timeout=1, isolation_level=None)
    with closing(database):
        folder = DataFolder(path)
        with _explained(path):
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
            [(version,)] = database.execute("PRAGMA user_version")
            if version > FORMAT:
                raise CannotServe(
                    f"{path} has format {version}, and this release reads up to {FORMAT}",
                    hint="upgrade Baseline to serve it",
                )
            database.execute(f"PRAGMA user_version = {FORMAT}")
            database.execute("COMMIT")
            folder.documents.mkdir(mode=0o700, exist_ok=True)
        yield folder


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:
        raise CannotServe(f"{error.filename} is not a folder") from error
    except OSError as error:
        raise CannotServe(f"cannot keep data in {path}: {error.strerror}") from error
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
            hint = "stop it, or choose another folder"
            raise CannotServe(f"another server is using {path}", hint=hint) from error
        raise CannotServe(f"cannot keep data in {path}: {error}") from error
