"""Every kind of operation."""

from .base import Operation
from .copies import Copy
from .edits import Delete, Fill, Flag, Insert, Noop, Reorder, Resolve, Restore, Write
from .extracts import Extract, Nest
from .fields import DeleteField, InsertField, MoveField, Rename, ReorderField
from .joins import Join
from .overwrites import MergeRows, MoveRow, Renew
from .pushes import Pull, Push
from .splits import Split
from .sweeps import Dedupe, DeleteAbsent, DeletePresent, Sort
from .texts import Cut, Glue, Match
from .types import Convert, Define
from .unions import Separate, Union
from .wrappers import IntoField, IntoFirst, ListOf, RecordOf

KINDS: tuple[type[Operation], ...] = (
    *(Write, Fill, Insert, Delete, Restore, Reorder, Noop, Flag, Resolve),
    *(MoveRow, MergeRows, Renew, DeletePresent, DeleteAbsent, Sort),
    *(Define, Convert, Rename, InsertField, DeleteField, ReorderField, MoveField),
    *(ListOf, IntoFirst, RecordOf, IntoField),
    *(Split, Join, Dedupe, Extract, Nest, Push, Pull, Cut, Glue, Match, Copy),
    *(Union, Separate),
)
