"""The formulas that an operation brings with it, rewritten when it passes another.

Those that a schema already has are rewritten as each reshaping applies. One that is yet to be
defined misses that, and would be read against a schema that it was not written for.
"""

from contextlib import suppress
from dataclasses import replace

from ..change import applied
from ..errors import InvalidOperation
from ..formulas.definitions import problem_of, recipe_of
from ..operations.base import Reshaping
from ..schema import Formula, Schema, walk, with_formulas
from ..state import State
from .timeline import Turn


def carried_forward(mapped: Reshaping, turn: Turn, other: Turn) -> Reshaping:
    """A turn's reshaping, with addresses mapped already, as it is after a concurrent one."""
    if _brought(mapped) and not other.reshaping.keeps_schema:
        with suppress(InvalidOperation):
            if passing := other.reshaping.rebased(turn.reshaping, turn.crossing, False):
                schema = applied(State(turn.after.schema), [passing]).schema
                return _with(mapped, schema.formulas)
    return mapped


def carried_back(earlier: Turn, base: Reshaping, later: Schema) -> Turn | None:
    """A turn that came after `base`, with formulas for before it. None if one needs `base`."""
    brought = [formula for formula in _brought(earlier.reshaping) if formula.id in later.formulas]
    if not brought or base.keeps_schema:
        return earlier
    refactoring = base.refactoring(earlier.after.schema, later)
    formulas = {
        each.id: replace(each, definition=recipe_of(each).before(each.id, refactoring))
        for each in brought
    }
    turn = Turn.of(earlier.before, _with(earlier.reshaping, formulas), earlier.origin)
    sound = (node for node in formulas if not problem_of(later.formulas[node], later))
    schema = turn.after.schema
    return None if any(problem_of(schema.formulas[node], schema) for node in sound) else turn


def _brought(reshaping: Reshaping) -> list[Formula]:
    node = reshaping.introduced()
    return [inner for inner in walk(node) if isinstance(inner, Formula)] if node else []


def _with(reshaping: Reshaping, formulas: dict[str, Formula]) -> Reshaping:
    node = reshaping.introduced()
    assert node
    alike = {f.id: g for f in _brought(reshaping) if (g := formulas.get(f.id)) and g.key == f.key}
    return reshaping.introducing(with_formulas(node, alike))
