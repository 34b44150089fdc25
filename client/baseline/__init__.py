"""Structured data whose schema can change while people keep working.

The names exported here are Baseline's Python API. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from baseline_engine.change import Change
from baseline_engine.conflicts import Conflict, Loss
from baseline_engine.errors import BaselineError, DependencyError, InvalidOperation, ViewStopped
from baseline_engine.versions.describing import Difference
from baseline_formats.database import FileError
from baseline_formats.errors import FormatError
from baseline_protocol.errors import (
    InvalidAddress,
    NotFound,
    PermissionDenied,
    ProtocolError,
    Unreachable,
    WrongDocument,
)

from ._document import Document, open
from ._handles import Handle
from ._presence import Visitor
from ._progress import Progress
from ._queries import transfer_into_formula, transfer_into_view
from ._timeline import Timeline, project, retract
from ._versions import Diff, Outcome, Skipped, diff, sync, transfer
from ._view import View

if TYPE_CHECKING:
    from ._blocking import BlockingReplica, connect_blocking
    from ._files import Imported, export_file, import_file, import_frame, to_pandas, to_polars
    from ._replica import Replica, connect
else:
    # Loaded on first use, so that a program pays nothing for the network or formats until then.
    _LAZY = {
        **dict.fromkeys(
            ("Imported", "export_file", "import_file", "import_frame", "to_pandas", "to_polars"),
            "._files",
        ),
        "BlockingReplica": "._blocking",
        "connect_blocking": "._blocking",
        "Replica": "._replica",
        "connect": "._replica",
    }

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module 'baseline' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name], __name__), name)


__all__ = [
    "BaselineError",
    "BlockingReplica",
    "Change",
    "Conflict",
    "DependencyError",
    "Diff",
    "Difference",
    "Document",
    "FileError",
    "FormatError",
    "Handle",
    "Imported",
    "InvalidAddress",
    "InvalidOperation",
    "Loss",
    "NotFound",
    "Outcome",
    "PermissionDenied",
    "Progress",
    "ProtocolError",
    "Replica",
    "Skipped",
    "Timeline",
    "Unreachable",
    "View",
    "ViewStopped",
    "Visitor",
    "WrongDocument",
    "connect",
    "connect_blocking",
    "diff",
    "export_file",
    "import_file",
    "import_frame",
    "open",
    "project",
    "retract",
    "sync",
    "to_pandas",
    "to_polars",
    "transfer",
    "transfer_into_formula",
    "transfer_into_view",
]
