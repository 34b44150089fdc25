"""Every kind of operation."""

from .base import Operation
from .edits import Delete, Fill, Flag, Insert, Reorder, Resolve, Restore, Write
from .fields import DeleteField, InsertField, MoveField, Rename, ReorderField
from .overwrites import MoveRow, Renew
from .types import Convert, Define
from .wrappers import IntoField, IntoFirst, ListOf, RecordOf

KINDS: tuple[type[Operation], ...] = (
    *(Write, Fill, Insert, Delete, Restore, Reorder, MoveRow, Renew, Flag, Resolve),
    *(Define, Convert, Rename, InsertField, DeleteField, ReorderField, MoveField),
    *(ListOf, IntoFirst, RecordOf, IntoField),
)
