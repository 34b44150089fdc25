"""Running a script, which becomes one change."""

from typing import Final
from uuid import uuid4

from starlette.responses import Response

from baseline_engine.notation.script import run_script
from baseline_engine.operations.base import Operation
from baseline_engine.state import State
from baseline_protocol.errors import Duplicate
from baseline_protocol.rules import Meter, Rules

from ..threads import off_loop
from .bodies import fields_of, required
from .calls import Call, answer, route
from .committing import author_of, change_id, commit, new_change, require_allowed, row_ids
from .effects import effects_of
from .reading import cursor_of


async def _run(call: Call) -> Response:
    require_allowed(call)
    script, message, author, create, is_dry = await fields_of(
        call, script=str, message=str, author=str, create=bool, dry_run=bool
    )
    script = required(script, "script")
    author, identifier = author_of(call, author), change_id(call)
    create_as = uuid4().hex if create and not is_dry else None

    async with call.node.visit(call.grant, call.name, create_as) as hub:
        # Taken first: the script may no longer apply to a state that has it already.
        base, state = hub.primary.head, hub.primary.state
        if is_repeat := bool(await hub.log.known([identifier])):
            await commit(call, hub, base, [])
        else:
            rules = call.node.rules(call.grant)
            operations = await off_loop(_compiled, state, script, identifier, rules)
            change = new_change(author, operations, message or "", identifier)
            if is_dry:
                effects = await off_loop(effects_of, state, change)
                return answer({"id": None, "version": cursor_of(base), **effects})
            try:
                await commit(call, hub, base, [change])
            except Duplicate:
                is_repeat = True
        version = cursor_of(hub.primary.head)
    return answer({"id": identifier, "version": version, "repeated": is_repeat})


def _compiled(state: State, script: str, identifier: str, rules: Rules) -> list[Operation]:
    """Compiling runs the script, so the rules must hold here too, and not just at the commit."""
    meter = Meter(rules, state)

    def check(operation: Operation, before: State) -> None:
        if objection := rules.objection([operation]):
            raise objection
        meter.admit(operation, before)

    return run_script(state, script, row_ids(identifier), check=check)[0]


ROUTES: Final = [route("POST", "/d/{name}/run", _run)]
