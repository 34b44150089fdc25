"""Finding the state that a workbook was exported from, and what has happened since."""

from collections.abc import Sequence
from dataclasses import replace
from hashlib import blake2b

import orjson

from baseline_engine.algebra.retraction import partition
from baseline_engine.algebra.timeline import segments_of, steps_in
from baseline_engine.change import Change, Step, steps_of
from baseline_engine.history import History
from baseline_engine.reading import read_column
from baseline_engine.schema import Formula, ListNode
from baseline_engine.state import State

from .errors import FormatError
from .flattening import is_table, leaves, rows_of
from .stamps import Origin, Stamp


def exported(source: str, stamp: Stamp, history: History) -> tuple[State, list[Change]] | None:
    """None if the workbook is from another document."""
    if _has_version(history, stamp.length, stamp.digest):
        return history.state_at(stamp.length), history.since(stamp.length)
    if not (unsent := stamp.unsent) or not _has_version(history, unsent.length, unsent.digest):
        return None
    # The replica's changes have been rebased since, so they go back in front of the others.
    start, since = history.state_at(unsent.length), history.since(unsent.length)
    own = set(unsent.changes)
    count = max((n for n, change in enumerate(since, 1) if change.id in own), default=0)
    mixed = segments_of(start, steps_of(since[:count]))
    parts = partition(start, mixed, lambda step: step.origin.carrier in own)
    if checksum(parts.middle, stamp.sheets) == stamp.checksum:
        return parts.middle, _regrouped(since[:count], steps_in(parts.rest)) + since[count:]
    missing = own.difference(change.id for change in since)
    if missing == own and not unsent.length:  # every document has had the empty version
        return None
    beside = "give --table to import it beside the original"
    if missing:
        cause = "was exported from a replica with changes that this document does not have"
        raise FormatError(f"{source} {cause}", hint=f"sync that replica first, or {beside}")
    cause = "was exported from a replica whose unsent changes were altered in merging"
    raise FormatError(f"{source} {cause}", hint=f"edit a fresh export, or {beside}")


def checksum(state: State, sheets: Sequence[Origin]) -> str:
    """Of all that the sheets can edit. Empty if the state has no place for one."""
    digest = blake2b(digest_size=16)
    for sheet in (sheet for sheet in sheets if sheet.node):
        if sheet.node not in state.schema.nodes or not state.shows(sheet.node, sheet.rows):
            return ""
        node = state.schema.nodes[sheet.node]
        addresses: Sequence[tuple[str, ...]] = [sheet.rows]
        if isinstance(node, ListNode) and is_table(node):
            node, addresses = node.element, rows_of("", state, node, addresses).addresses
        digest.update(orjson.dumps(list(addresses)))
        shown = set(map(tuple, sheet.columns.values()))
        for names, leaf in leaves(state.schema, node):
            if names in shown and not isinstance(leaf, Formula):
                cells = read_column(state, leaf, addresses, True, computed=False)
                digest.update(orjson.dumps([names, leaf.id, cells]))
    return digest.hexdigest()


def _has_version(history: History, length: int, digest: str) -> bool:
    return length <= len(history) and history.digest(length) == digest


def _regrouped(changes: Sequence[Change], steps: Sequence[Step]) -> list[Change]:
    """The changes with just these steps, which keep their order."""
    numbers = {change.id: number for number, change in enumerate(changes)}
    groups: list[list[Step]] = [[] for _ in changes]
    reached = 0
    for step in steps:
        reached = max(reached, numbers.get(step.origin.carrier, 0))
        groups[reached].append(step)
    return [
        replace(
            change,
            operations=[step.operation for step in group],
            positions=[s.origin.position if s.origin.carrier == change.id else -1 for s in group],
        )
        for change, group in zip(changes, groups, strict=True)
    ]
