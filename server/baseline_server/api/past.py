"""A document's history in words, taking a change back, settling a conflict, and branching."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, Final
from uuid import uuid4

from starlette.responses import Response

from baseline_engine.algebra.timeline import end_of, segments_of
from baseline_engine.change import Change, steps_of
from baseline_engine.codec import encode_conflict
from baseline_engine.errors import MalformedData, brief
from baseline_engine.history import History, change_of, line_of, next_digest
from baseline_engine.operations.edits import Resolve
from baseline_engine.versions.describing import describe
from baseline_engine.versions.open_conflicts import ConflictReader, OpenConflict, open_conflict
from baseline_engine.versions.search import find
from baseline_engine.versions.undo_change import mark_as_undo, plan_undo
from baseline_engine.versions.withdrawals import closes_transfer
from baseline_protocol.errors import Exists, Forbidden, NotFound
from baseline_protocol.messages import EMPTY, Version
from baseline_protocol.names import require_name
from baseline_protocol.rules import Role
from baseline_protocol.tail import Entry

from ..histories import history_of, looking_back
from ..reading import read_page
from ..store import Log
from ..threads import off_loop
from .bodies import fields_of, required
from .calls import Call, answer, route
from .committing import author_of, commit, new_change, require_allowed
from .effects import effects_of
from .reading import cursor_of

_MOST_CHANGES: Final = 200
_MOST_EFFECTS: Final = 8


async def _history(call: Call) -> Response:
    before, limit = call.query(before=str(10**17), limit="50")
    if not all(re.fullmatch("[0-9]{1,18}", number) for number in (before, limit)):
        raise MalformedData("'before' and 'limit' are whole numbers")
    async with call.node.visit(call.grant, call.name) as hub:
        history = history_of(hub)
        stop = min(int(before), len(history))
        start = max(stop - min(int(limit), _MOST_CHANGES), 0)
        changes = await looking_back(lambda: list(_told(history, start, stop)))
    return answer({"changes": changes})


def _told(history: History, start: int, stop: int) -> Iterator[dict[str, Any]]:
    state = history.state_at(start)
    for length, change in enumerate(history.changes(start, stop), start + 1):
        segments = segments_of(state, steps_of([change]))
        effects = [each.text for each in islice(describe(segments), _MOST_EFFECTS + 1)]
        state = end_of(segments, state)
        yield {
            "id": change.id,
            "version": cursor_of(Version(length, history.digest(length))),
            "author": change.author,
            "time": change.millis,
            "message": change.message,
            "undoes": change.undoes or None,
            "closes_transfer": closes_transfer(change),
            "kind": "schema" if any(op.changes_schema for op in change.operations) else "data",
            "differences": effects[:_MOST_EFFECTS],
            "more": len(effects) > _MOST_EFFECTS,
        }


async def _undo(call: Call) -> Response:
    require_allowed(call)
    wanted, author, is_dry = await fields_of(call, change=str, author=str, dry_run=bool)
    wanted = required(wanted, "change")
    async with call.node.visit(call.grant, call.name) as hub:
        base, state, history = hub.primary.head, hub.primary.state, history_of(hub)
        is_own = bool(await hub.log.known([wanted]))
        index, found = await looking_back(partial(_find, history, wanted, is_own))
        operations, message, _ = await looking_back(partial(plan_undo, history, index, state))
        require_allowed(call, operations)
        change = new_change(author_of(call, author), operations, message)
        mark_as_undo(change, found)
        told = {"has_effect": bool(operations), "message": message}
        if is_dry or not operations:
            effects = await off_loop(effects_of, state, change)
            return answer({"id": None, "version": cursor_of(base), **told, **effects})
        await commit(call, hub, base, [change])
        return answer({"id": change.id, "version": cursor_of(hub.primary.head), **told})


def _find(history: History, wanted: str, is_own: bool) -> tuple[int, Change]:
    """By its own ID, or else by the one that it has where it was transferred from."""
    matches = find(history, lambda each: wanted == (each.id if is_own else each.source))
    if not (wanted and (found := next(matches, None))):
        raise NotFound(f"the history has no change {brief(wanted)}")
    return found


async def _conflicts(call: Call) -> Response:
    call.query()
    async with call.node.visit(call.grant, call.name) as hub:
        version, state, history = hub.primary.head, hub.primary.state, history_of(hub)
        found = await looking_back(ConflictReader(state, lambda: history).all)
    listed = await off_loop(lambda: list(map(_encoded, found)))
    return answer({"version": cursor_of(version), "conflicts": listed})


def _encoded(found: OpenConflict) -> dict[str, Any]:
    places = [place and tuple(place) for place in found.places]
    return {**encode_conflict(found.conflict), "since": found.since, "places": places}


async def _resolve(call: Call) -> Response:
    require_allowed(call)
    wanted, bring_back, author = await fields_of(call, conflict=str, bring_back=bool, author=str)
    wanted = required(wanted, "conflict")
    async with call.node.visit(call.grant, call.name) as hub:
        base, state, history = hub.primary.head, hub.primary.state, history_of(hub)
        if (found := open_conflict(state, wanted)) is None:
            raise NotFound(f"no open conflict has the ID {brief(wanted)}")
        restoring = partial(ConflictReader(state, lambda: history).bring_back, found)
        operations = [
            *(await looking_back(restoring) if bring_back else ()),
            Resolve(found.id, True),
        ]
        verb = "brought back what gave way in" if bring_back else "resolved"
        message = f"{verb} the conflict at {found.path}"
        change = new_change(author_of(call, author), operations, message)
        await commit(call, hub, base, [change])
        return answer({"id": change.id, "version": cursor_of(hub.primary.head)})


async def _branch(call: Call) -> Response:
    """The copy is filled out of sight, so that nobody finds it half made."""
    name, token, author = await fields_of(call, name=str, token=str, author=str)
    target, node = await call.elsewhere(required(name, "name"), token), call.node
    require_name(target.name)
    if target.grant.role is not Role.DESIGN:
        raise Forbidden("it takes the role 'design' to make a document")
    taken = Exists(f"there is a document {name!r} already", hint="choose another name")
    if await node.store.exists(name):
        raise taken
    note = new_change(author_of(target, author), [], f"copied from {call.name}")
    async with (
        node.visit(call.grant, call.name) as hub,
        node.gate.while_valid(target.grant, name),
        node.store.draft(name, uuid4().hex) as draft,
    ):
        head, state, version = hub.primary.head, hub.primary.state, EMPTY
        while version.length < head.length:
            _, lines = await read_page(hub.log, version, head.length)
            version = await _append(draft.log, version, lines)
        version = await _append(draft.log, version, [line_of(note)])
        await draft.log.offer_snapshot(version, state)
        if not await node.hubs.install(name, draft, replace=False):
            raise taken
    return answer({"name": name, "version": cursor_of(version)}, 201)


async def _append(log: Log, head: Version, lines: list[bytes]) -> Version:
    def entries() -> Iterator[Entry]:
        digest = head.digest
        for line in lines:
            yield Entry(change_of(line), line, digest := next_digest(digest, line))

    added = await off_loop(lambda: list(entries()))
    await log.append(head, added)
    return Version(head.length + len(added), added[-1].digest)


ROUTES: Final = [
    route("GET", "/d/{name}/history", _history),
    route("POST", "/d/{name}/undo", _undo),
    route("GET", "/d/{name}/conflicts", _conflicts),
    route("POST", "/d/{name}/resolve", _resolve),
    route("POST", "/d/{name}/branch", _branch),
]
