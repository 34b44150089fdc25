"""Version control between two documents of this server: diff, transfer and sync."""

from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Final

from starlette.responses import Response

from baseline_engine.algebra.pruning import pruned
from baseline_engine.algebra.timeline import segments_of
from baseline_engine.change import Key, steps_of
from baseline_engine.errors import InvalidOperation, MalformedData
from baseline_engine.formulas.composing import formula_field
from baseline_engine.notation.paths import resolve
from baseline_engine.notation.script import format_operations
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Remark
from baseline_engine.state import State
from baseline_engine.versions import syncing
from baseline_engine.versions.describing import (
    Difference,
    describe,
    differences,
    settled,
    transferred,
)
from baseline_engine.versions.diffing import Diff, diff
from baseline_engine.versions.locating import Locator
from baseline_engine.versions.marking import Marker
from baseline_engine.versions.selection import Selection
from baseline_engine.versions.transfer import Choice, Transfer
from baseline_protocol.messages import Version

from ..histories import history_of, looking_back
from ..hub import Hub
from .bodies import fields_of, required
from .calls import Call, answer, route
from .committing import author_of, commit, lines_of, new_change, require_allowed, submit
from .effects import MOST_LISTED, summed_up
from .reading import cursor_of
from .snapshots import places_in

_MOST_LOCATORS: Final = 4

_locators: dict[tuple[Version, Version], Locator] = {}
"""The latest few, since a selection that moves asks again and again of the same two versions."""


@dataclass(frozen=True, slots=True)
class _End:
    """One of the two documents, as it was when the request came."""

    call: Call
    hub: Hub
    base: Version

    def party(self, author: str | None) -> syncing.Party:
        return syncing.Party(self.call.name, partial(new_change, author_of(self.call, author)))

    async def submit(self, lines: Sequence[bytes]) -> None:
        if lines:
            await submit(self.call, self.hub, self.base, lines)


class _Pair:
    def __init__(self, own: _End, other: _End) -> None:
        self.own, self.other = own, other
        self._histories = history_of(own.hub), history_of(other.hub)

    def diff(self) -> Diff:
        return diff(*self._histories)

    def versions(self) -> list[str]:
        return [cursor_of(end.hub.primary.head) for end in (self.own, self.other)]


@asynccontextmanager
async def _pair(call: Call, name: str | None, token: str | None) -> AsyncIterator[_Pair]:
    second, visit = await call.elsewhere(required(name, "other"), token), call.node.visit
    async with visit(call.grant, call.name) as own, visit(second.grant, second.name) as other:
        yield _Pair(_End(call, own, own.primary.head), _End(second, other, other.primary.head))


async def _diff(call: Call) -> Response:
    name, token = await fields_of(call, other=str, token=str)
    async with _pair(call, name, token) as pair:
        versions = pair.versions()
        sides = await looking_back(lambda: _sides(pair.diff()))
    return answer({"versions": versions, **sides})


def _sides(found: Diff) -> dict[str, Any]:
    left, right = differences(found)
    found = settled(found)
    return {
        "left": _listed(left, Marker(found)),
        "right": _listed(right, Marker(found.flipped())),
        "counts": [len(left), len(right)],
    }


def _listed(found: Sequence[Difference], marker: Marker) -> list[dict[str, Any]]:
    return [
        {
            "text": each.text,
            "kind": each.kind,
            "author": each.author,
            "drops": each.drops,
            "alters": each.alters,
            "key": each._source.origin.key,
            "places": marker.marks(each._source),
        }
        for each in found[:MOST_LISTED]
        if each._source
    ]


async def _locate(call: Call) -> Response:
    name, token, given = await fields_of(call, other=str, token=str, place=list)
    [place] = places_in([required(given, "place")])
    async with _pair(call, name, token) as pair:
        versions, is_known = (
            (pair.own.base, pair.other.base),
            pair.own.hub.primary.state.knows(*place),
        )
        locator = _locators.pop(versions, None) or await looking_back(lambda: Locator(pair.diff()))
        _locators[versions] = locator
        if len(_locators) > _MOST_LOCATORS:
            del _locators[next(iter(_locators))]
        found = await looking_back(partial(locator.across, place)) if is_known else []
    return answer({"places": list(map(tuple, found[:MOST_LISTED]))})


async def _transfer(call: Call) -> Response:
    name, token, author, only, keys, dependencies, is_dry = await fields_of(
        call, other=str, token=str, author=str, only=str, keys=list, dependencies=bool, dry_run=bool
    )
    choice = Choice(None if keys is None else _keys(keys), _sort(only), bool(dependencies))
    async with _pair(call, name, token) as pair:
        require_allowed(pair.other.call)
        parties = pair.own.party(author), pair.other.party(author)
        found = await looking_back(pair.diff)
        done = await looking_back(partial(_planned, found, choice, *parties))
        lines = await lines_of(pair.other.call, done.changes)
        report = await looking_back(partial(_report, found, [done], [done]))
        if choice.keys is not None:
            report["dependencies"] = await looking_back(partial(_beyond, found, choice.keys, done))
        await pair.other.submit([] if is_dry else lines)
        report["made"] = [[], [] if is_dry else _notes([done])]
        return answer({"versions": pair.versions(), **report})


def _planned(found: Diff, choice: Choice, source: syncing.Party, target: syncing.Party) -> Transfer:
    """A key stands for its difference, with all the steps that this sums up."""
    plan = partial(syncing.between, found, source=source, target=target, wins=True)
    if choice.keys is None:
        return plan(choice)
    selection = Selection(found)
    return selection.transfer(replace(choice, keys=selection.whole(choice.keys)), plan)


def _beyond(before: Diff, chosen: frozenset[Key], done: Transfer) -> list[str]:
    """What crosses without having been chosen."""
    keys = Selection(before).whole(chosen)
    if keys != chosen:  # a step that fills in a chosen row may write other rows as well
        listed = describe(settled(before).left.segments, other=before.right.state)
        keys = chosen | keys.difference(each._source.origin.key for each in listed if each._source)
    found = ((each.text, each._source.origin) for each in describe(done.post) if each._source)
    texts = [text for text, origin in found if origin.key not in keys and not origin.is_fitted]
    return texts[:MOST_LISTED]


async def _sync(call: Call) -> Response:
    name, token, author, only, is_dry = await fields_of(
        call, other=str, token=str, author=str, only=str, dry_run=bool
    )
    choice = Choice(schema=_sort(only))
    async with _pair(call, name, token) as pair:
        ends = pair.own, pair.other
        for end in ends:
            require_allowed(end.call)
        parties = pair.own.party(author), pair.other.party(author)
        found = await looking_back(pair.diff)
        legs = await looking_back(lambda: list(syncing.sync(found, choice, *parties)))
        incoming, made = [], []
        for end, party in zip(ends, parties, strict=True):
            arrivals = [done for target, done in legs if target is party]
            changes = [change for done in arrivals for change in done.changes]
            incoming.append((end, await lines_of(end.call, changes)))
            made.append([] if is_dry else _notes(arrivals))
        transfers = [done for _, done in legs]
        report = await looking_back(partial(_report, found, transfers, transfers[-2:]))
        for end, lines in () if is_dry else incoming:
            await end.submit(lines)
        return answer({"versions": pair.versions(), "made": made, **report})


def _notes(transfers: Sequence[Transfer]) -> list[str]:
    """The IDs of the closing notes of those that do more than keep the books.

    Undoing the transferred changes instead would undo them in their source too, at the next sync.
    """
    return [
        done.changes[-1].id
        for done in transfers
        if not all(isinstance(op, Remark) for change in done.changes for op in change.operations)
    ]


def _report(
    before: Diff, transfers: Sequence[Transfer], last: Iterable[Transfer]
) -> dict[str, Any]:
    """What could not cross is as the `last` in each direction found it."""
    conflicts = [f"{c.path}: {c.message}" for done in transfers for c in done.conflicts]
    skipped = [f"{what} depends on {needs}" for done in last for _, what, needs in done.skipped]
    return {
        **summed_up(transferred((done.post for done in transfers), before)),
        "conflicts": conflicts[:MOST_LISTED],
        "skipped": skipped[:MOST_LISTED],
    }


async def _query(call: Call) -> Response:
    """This document's differences, as a script for the other or as a formula in it."""
    name, token, author, only, field, path = await fields_of(
        call, other=str, token=str, author=str, only=str, formula=str, path=str
    )
    choice = Choice(schema=_sort(only))
    if path is not None and field is None:
        raise MalformedData("'path' is what a 'formula' returns, which is missing")
    async with _pair(call, name, token) as pair:
        source, target = pair.own.hub.primary.state, pair.other.hub.primary.state
        parties = pair.own.party(author), pair.other.party(author)
        done = await looking_back(lambda: syncing.between(pair.diff(), choice, *parties, wins=True))
        steps = await looking_back(partial(_steps, target, done))
        if not steps:
            raise InvalidOperation(f"{call.name} has nothing that {name} lacks")
        script = await looking_back(lambda: "\n".join(format_operations(target, steps)))
        made = []
        if field is not None:
            result = resolve(source, path or ".")
            operations = await looking_back(partial(formula_field, target, field, steps, result))
            change = parties[1].new_change(operations, f"made a formula of {call.name}")
            await commit(pair.other.call, pair.other.hub, pair.other.base, [change])
            made.append(change.id)
        return answer({"versions": pair.versions(), "made": [[], made], "script": script})


def _steps(target: State, done: Transfer) -> list[Operation]:
    steps = [step for step in steps_of(done.changes) if not isinstance(step.operation, Remark)]
    return [step.operation for step in pruned(target, segments_of(target, steps))]


def _keys(given: list[Any]) -> frozenset[Key]:
    if not all(type(key) is list and list(map(type, key)) == [str, int] for key in given):
        raise MalformedData("'keys' has the 'key' of each difference to transfer")
    return frozenset((change, position) for change, position in given)


def _sort(only: str | None) -> bool | None:
    if only not in (None, "data", "schema"):
        raise MalformedData("'only' is 'data' or 'schema'")
    return None if only is None else only == "schema"


ROUTES: Final = [
    route("POST", "/d/{name}/diff", _diff),
    route("POST", "/d/{name}/locate", _locate),
    route("POST", "/d/{name}/transfer", _transfer),
    route("POST", "/d/{name}/sync", _sync),
    route("POST", "/d/{name}/query", _query),
]
