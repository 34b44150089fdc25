"""Creating, listing, changing and dropping views, which takes the role `design` on their source."""

import asyncio
from contextlib import suppress
from typing import Final

from starlette.responses import Response

from baseline_engine.errors import MalformedData
from baseline_protocol.errors import Forbidden, NotFound
from baseline_protocol.names import VIEW, require_name
from baseline_protocol.rules import Role

from ..logs import log
from ..views import managing, records
from ..views.hub import ViewHub
from .calls import Call, answer, route
from .committing import author_of


async def _create(call: Call) -> Response:
    _require_designer(call)
    name, script, author = await call.fields("name", "script", "author")
    if not isinstance(name, str):
        raise MalformedData("'name' is required, and is text")
    node, rules = call.node, call.node.rules(call.grant)
    async with node.visit(call.grant, call.name) as source:
        await managing.create(
            node.hubs, source, name, _script(script), rules, author_of(call, author)
        )
    log("view created", document=call.name + VIEW + name, holder=call.grant.holder)
    return answer({"name": name, "script": script, "problem": None}, 201)


async def _list(call: Call) -> Response:
    _require_designer(call)
    node, views = call.node, []
    async with node.visit(call.grant, call.name, even_stopped=True):
        for record in await records.under(node.store, call.name):
            with suppress(NotFound):  # it was dropped meanwhile
                views.append(await _described(call, record.path))
    return answer({"views": views})


async def _described(call: Call, path: str) -> dict[str, str | None]:
    # It is loaded, since only following its source tells whether it has stopped.
    async with call.node.visit(call.grant, path, even_stopped=True) as hub:
        assert isinstance(hub, ViewHub)
        problem = hub.problem.message if hub.problem else None
        return {"name": path.removeprefix(call.name + VIEW), "script": hub.text, "problem": problem}


async def _change(call: Call) -> Response:
    path = _view(call)
    script, author = await call.fields("script", "author")
    async with call.node.visit(call.grant, path, even_stopped=True) as hub:
        assert isinstance(hub, ViewHub)
        rules, author = call.node.rules(call.grant), author_of(call, author)
        await asyncio.shield(hub.redefine(_script(script), rules, author))
    log("view changed", document=path, holder=call.grant.holder)
    return answer({"name": call.request.path_params["view"], "script": script, "problem": None})


async def _drop(call: Call) -> Response:
    dropped = await managing.drop(call.node.hubs, path := _view(call))
    log("view dropped", document=path, holder=call.grant.holder)
    return answer({"dropped": [record.path.removeprefix(call.name + VIEW) for record in dropped]})


def _require_designer(call: Call) -> None:
    if call.grant.role is not Role.DESIGN:
        raise Forbidden("it takes the role 'design' to manage views")


def _view(call: Call) -> str:
    _require_designer(call)
    require_name(name := call.request.path_params["view"], "view")
    return f"{call.name}{VIEW}{name}"


def _script(script: object) -> str:
    if not isinstance(script, str):
        raise MalformedData("'script' is required, and is text")
    return script


ROUTES: Final = [
    route("POST", "/d/{name}/views", _create),
    route("GET", "/d/{name}/views", _list),
    route("PUT", "/d/{name}/views/{view}", _change),
    route("DELETE", "/d/{name}/views/{view}", _drop),
]
