"""Other people's files and data frames, in and out."""

from __future__ import annotations

import io
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO, Literal

from baseline_engine.algebra.timeline import segments_of
from baseline_engine.change import Change, applied, steps_of
from baseline_engine.collecting import no_collections
from baseline_engine.conflicts import Conflict
from baseline_engine.state import State
from baseline_engine.versions.describing import Difference, describe
from baseline_formats.errors import FormatError
from baseline_formats.exporting import export, format_for
from baseline_formats.frames import frame_of, read_frame
from baseline_formats.importing import ImportedTable, Plan, plan_import
from baseline_formats.options import OnProgress, Options
from baseline_formats.reading import Content, read_file
from baseline_formats.stamps import Unsent

from ._document import Document
from ._ids import new_ids

File = str | os.PathLike[str] | BinaryIO


class Imported:
    """What an import did or, in a dry run, would do."""

    def __init__(self, plan: Plan, before: State) -> None:
        self.change: Change | None = plan.change if plan.change.operations else None
        """None if the document had it all."""
        self.tables: Sequence[ImportedTable] = plan.tables
        self.notes: Sequence[str] = plan.notes
        self.conflicts: list[Conflict] = plan.conflicts
        self._before = before

    @cached_property
    def differences(self) -> list[Difference]:
        steps = steps_of([self.change] if self.change else [])
        return list(describe(segments_of(self._before, steps)))

    def __repr__(self) -> str:
        return f"<Imported: {', '.join(table.name for table in self.tables)}>"


def import_file(
    document: Document,
    file: File,
    *,
    name: str | None = None,
    dry_run: bool = False,
    on_progress: OnProgress | None = None,
    **options: Any,
) -> Imported:
    """Bring a CSV, JSON, xlsx or SQLite file into a document, as one change.

    `file` is a path or a binary stream, and `name` what to call it. docs/files.md has the options.
    """
    chosen = options_of(options)
    return bring_in(document, content_of(file, name, chosen, on_progress), chosen, dry_run)


def import_frame(
    document: Document, frame: Any, table: str, *, dry_run: bool = False, **options: Any
) -> Imported:
    """As `import_file`, for a data frame of pandas or Polars."""
    chosen = options_of(options)
    return bring_in(document, read_frame(frame, table, chosen), chosen, dry_run)


def export_file(
    document: Document, file: File, path: str = ".", *, format: str | None = None, raw: bool = False
) -> None:
    """Write what is at the path. The format is by default that of the file's suffix, or JSON."""
    with document._lock:
        state, history = document._snapshot(), document._whole_history()
        version = len(history), history.digest(len(history))
        settled, pending = len(document._journal.history), document._journal.pending
        unsent = Unsent(settled, history.digest(settled), [change.id for change in pending])
        is_ahead = len(history) > settled
    format = format or format_for(os.fspath(file) if isinstance(file, str | os.PathLike) else "")
    with TemporaryFile() as draft:  # so that a failure leaves an older file as it was
        export(state, path, format, draft, version, raw=raw, unsent=unsent if is_ahead else None)
        draft.seek(0)
        with _opened(file, "wb") as stream:
            shutil.copyfileobj(draft, stream)


def to_pandas(document: Document, path: str, *, ids: str | None = None) -> Any:
    """A table as a data frame. `ids` names a first column that has its row IDs."""
    return frame_of("pandas", document._snapshot(), path, ids)


def to_polars(document: Document, path: str, *, ids: str | None = None) -> Any:
    """As `to_pandas`."""
    return frame_of("polars", document._snapshot(), path, ids)


def options_of(given: Mapping[str, Any]) -> Options:
    matches = given.get("matches", ())
    pairs = matches.items() if isinstance(matches, Mapping) else matches
    return Options(**{**given, "matches": [(was or "", name or "") for was, name in pairs]})


def content_of(
    file: File, name: str | None, options: Options, on_progress: OnProgress | None
) -> Content:
    own = os.fspath(file) if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    name = name or (own if isinstance(own, str) else None)
    with _seekable(file) as stream:
        return read_file(name or "data", stream, options, on_progress)


def bring_in(document: Document, content: Content, options: Options, dry_run: bool) -> Imported:
    verb = "Update from" if options.update else "Import"
    message = f"{verb} {Path(content.source).name}".encode(errors="replace").decode()
    with no_collections(), document._writing() as changes:
        before, blank = document._snapshot(), document._new_change([], message)
        plan = plan_import(content, options, before, document._whole_history, blank, new_ids)
        after = applied(before, plan.change.operations)
        if plan.change.operations and not dry_run:
            document._advance(plan.change.operations, after)
            changes.append(plan.change)
    return Imported(plan, before)


def _opened(file: File, mode: Literal["rb", "wb"]) -> AbstractContextManager[BinaryIO]:
    return Path(file).open(mode) if isinstance(file, str | os.PathLike) else nullcontext(file)


@contextmanager
def _seekable(file: File) -> Iterator[BinaryIO]:
    with _opened(file, "rb") as stream:
        if isinstance(stream, io.TextIOBase):
            raise FormatError("the file is open as text", hint="open it with 'rb'")
        if stream.seekable():
            yield stream
            return
        with TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            yield copy
