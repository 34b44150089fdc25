"""Every kind of operation."""

from .base import Operation
from .copies import Copy
from .edits import Delete, Fill, Flag, Insert, Noop, Reorder, Resolve, Restore, Write
from .extracts import Extract, Nest
from .fields import DeleteField, InsertField, MoveField, Rename, ReorderField
from .filters import DeleteAbsent, DeletePresent, DeleteWhere, KeepWhere
from .joins import Join
from .overwrites import MergeRows, MoveRow, Renew, Retire
from .pushes import Pull, Push
from .sorts import Sort, SortWith
from .splits import Split
from .sweeps import Dedupe
from .texts import Cut, Glue, Match
from .types import Convert, Define, Rewrite
from .unions import Separate, Union
from .wrappers import IntoField, IntoFirst, ListOf, RecordOf

KINDS: tuple[type[Operation], ...] = (
    *(Write, Fill, Insert, Delete, Restore, Reorder, Noop, Flag, Resolve),
    *(MoveRow, MergeRows, Renew, Retire),
    *(DeletePresent, DeleteAbsent, KeepWhere, DeleteWhere, Sort, SortWith),
    *(Define, Convert, Rename, InsertField, DeleteField, ReorderField, MoveField),
    *(ListOf, IntoFirst, RecordOf, IntoField),
    *(Split, Join, Dedupe, Extract, Nest, Push, Pull, Cut, Glue, Match, Copy),
    *(Union, Separate, Rewrite),
)
