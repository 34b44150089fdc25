"""How the steps of a formula or a view are printed.

Rewriting makes steps that no statement does. They are given as statements with the same result,
and by name, so that the text also runs in another document of the same shape.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ..codec import encode_operation
from ..errors import InvalidOperation
from ..formulas.queries import Sketch
from ..operations.base import Operation
from ..operations.fields import InsertField
from ..operations.joins import Join
from ..operations.splits import Split
from ..operations.types import Rewrite
from ..operations.unions import Separate
from ..schema import Record, Schema
from ..state import State
from .paths import format_path
from .scanner import Scanner, literal
from .statement import spelled


def format_steps(plan: Sequence[Sketch]) -> list[str]:
    statements: list[str] = []
    index = 0
    while index < len(plan):
        statements += _statements(plan[index])
        index += _covered(statements[-1], plan, index)
    return statements


def _statements(sketch: Sketch) -> Iterator[str]:
    step, state = sketch.step, State(sketch.before)
    if isinstance(step, Separate | Rewrite):
        yield f". raw {literal(encode_operation(step))}"
    elif isinstance(step, Split):
        yield from _split(step, sketch)
    else:
        yield spelled(_by_name(step, sketch.before), state, False)


def _split(step: Split, sketch: Sketch) -> Iterator[str]:
    """The inverse of a Join names its link freely, and takes the table's tombstones along."""
    schema = sketch.before
    live = [field for field in map(schema.field, step.fields) if field.node]
    names = [field.name for field in live]
    name = names[0] if names and step.link_name not in names else step.link_name
    tidied = replace(step, fields=tuple(field.id for field in live), link_name=name)
    yield spelled(tidied, State(schema), False)
    if name != step.link_name:
        link = replace(sketch.after.field(step.link_field), name=name)
        path = format_path(State(sketch.after.with_field(link)), step.link)
        yield f"{path} Rename {literal(step.link_name)}"


def _by_name(step: Operation, schema: Schema) -> Operation:
    """Restoring a field looks the same as adding one in its place."""
    if not (isinstance(step, InsertField) and step.before == step.field.id):
        return step
    record = schema.expect(step.record, Record)
    if step.field.name in schema.members[record.id] or step.before not in schema.owners:
        return step
    later = record.fields[record.position(step.field.id) + 1 :]
    return replace(step, before=next((field.id for field in later if field.node), None))


def _covered(statement: str, plan: Sequence[Sketch], index: int) -> int:
    """How many steps a statement stands for: `Join` goes on to rename the columns that clash."""
    from .script import run_statements  # a statement can hold a type, and a type statements

    if isinstance(plan[index].step, Join):
        with suppress(InvalidOperation):
            steps = run_statements(Scanner(statement), State(plan[index].before))
            if steps == [sketch.step for sketch in plan[index : index + len(steps)]]:
                return len(steps)
    return 1
