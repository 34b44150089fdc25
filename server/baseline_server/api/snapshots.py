"""What a client with no algebra needs beside the log: states, and the results of formulas."""

from collections.abc import Sequence
from typing import Any, Final

from starlette.responses import Response

from baseline_engine.algebra.timeline import Turn, segments_of
from baseline_engine.change import steps_of
from baseline_engine.errors import MalformedData
from baseline_engine.history import History
from baseline_engine.reading import read_column
from baseline_engine.snapshots import altered, encode_state
from baseline_engine.state import Place, State

from ..histories import history_of, looking_back
from ..threads import off_loop
from .bodies import fields_of
from .calls import Call, answer, route
from .reading import cursor_of, held_version, state_at

_MOST_PLACES: Final = 10_000
_MOST_ROWS: Final = 1_000_000_000


async def _snapshot(call: Call) -> Response:
    at, since, rows, given = await fields_of(call, at=str, since=str, rows=int, places=list)
    places = places_in(given or [])
    if rows is not None and (since or not 1 <= rows <= _MOST_ROWS):
        raise MalformedData(f"'rows' is 1 to {_MOST_ROWS:,}, and does not go with 'since'")
    if places and not since:
        raise MalformedData("'places' are followed from 'since', which is missing")
    async with call.node.visit(call.grant, call.name) as hub:
        version, state = await state_at(hub, at)
        start = since and await held_version(hub, since, "since")
        if start and start.length > version.length:
            raise MalformedData("'since' must not be after 'at'")
        history = history_of(hub)
        about = {"document": hub.log.identity, "version": cursor_of(version)}
        about["role"] = call.grant.role

        def encoded() -> Response:
            if start:
                return answer(about | _since(history, start.length, version.length, places))
            return answer(about | {"state": encode_state(state, rows=rows)})

        return await looking_back(encoded)


def _since(history: History, start: int, stop: int, places: Sequence[Place]) -> dict[str, Any]:
    """The changes are run again, so that the new state shares all it can with the old."""
    old = history.state_at(start)
    segments = segments_of(old, steps_of(history.changes(start, stop)))
    new = segments[-1].after if segments else old
    turns = [segment for segment in segments if isinstance(segment, Turn)]
    return {
        "state": encode_state(new, nodes=altered(old, new)),
        "places": [_followed(place, turns) for place in places],
    }


def _followed(place: Place, turns: Sequence[Turn]) -> tuple[str, tuple[str, ...]] | None:
    for turn in turns:
        if turn.before.knows(*place):
            if not (heirs := turn.follow(place)):
                return None
            place = heirs[0]
    return place.node, place.rows


async def _cells(call: Call) -> Response:
    at, given = await fields_of(call, at=str, places=list)
    places = places_in(given or [])
    if len(set(places)) < len(places):  # or a small request could ask for thousands of copies
        raise MalformedData("'places' has a place twice")
    async with call.node.visit(call.grant, call.name) as hub:
        version, state = await state_at(hub, at)
        return await off_loop(
            lambda: answer({"version": cursor_of(version), "values": _values(state, places)})
        )


def _values(state: State, places: Sequence[Place]) -> list[Any]:
    columns: dict[str, dict[tuple[str, ...], Any]] = {}
    for node, rows in places:
        if state.shows(node, rows):
            columns.setdefault(node, {})[rows] = None
    for node, cells in columns.items():
        values = read_column(state, state.schema.nodes[node], list(cells), False)
        cells.update(zip(list(cells), values, strict=True))
    return [columns.get(node, {}).get(rows) for node, rows in places]


def places_in(data: list[Any]) -> list[Place]:
    def place(entry: object) -> Place:
        match entry:
            case [str(node), list(rows)] if all(type(row) is str for row in rows):
                return Place(node, tuple(rows))
        raise MalformedData("a place is [NODE, [ROW, ...]]")

    if len(data) > _MOST_PLACES:
        raise MalformedData(f"ask about at most {_MOST_PLACES:,} places at once")
    return list(map(place, data))


ROUTES: Final = [
    route("POST", "/d/{name}/snapshot", _snapshot),
    route("POST", "/d/{name}/cells", _cells),
]
