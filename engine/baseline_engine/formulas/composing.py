"""Making a formula out of operations, with no script in between."""

from collections.abc import Sequence

from ..change import applied
from ..errors import InvalidOperation
from ..expressions.trees import EACH, Hop, Reference
from ..notation.formulas import query_of, written
from ..notation.paths import Target
from ..notation.types import content_id, field_id
from ..operations.base import Operation
from ..operations.fields import DeleteField, InsertField
from ..operations.types import Define
from ..schema import Field, Record
from ..state import State
from .definitions import Text, problem_of
from .queries import Query, reached


def formula_field(
    state: State, name: str, steps: Sequence[Operation], result: Target
) -> list[Operation]:
    """What adds a field at the top of a document that runs the steps and returns a place."""
    schema, root = state.schema, state.schema.root
    if not isinstance(root, Record):
        raise InvalidOperation("the top of the document is not a record", hint="RecordOf makes one")
    if name in schema.members[root.id]:
        raise InvalidOperation(f"there is already a field {name!r}")
    query, field = query_of(steps), field_id(schema, root.id, name)
    end, node = reached(query, schema), content_id(schema, field)
    lists = end.lists.get(result.node.id)
    if lists is None or len(lists) != len(result.rows):
        raise InvalidOperation("the place to return is not there once the differences are made")
    down = tuple((outer, row or EACH) for outer, row in zip(lists, result.rows, strict=True))
    if end.is_within(root.id, result.node.id):  # or it would be part of its own result
        query = Query((DeleteField(field), *query.steps))
    formula = written(node, Text(query, Reference((Hop(result.node.id, None, down),))))
    operations = [
        InsertField(root.id, Field(field, name, Record(node)), None),
        Define(node, formula),
    ]
    after = applied(State(schema), operations).schema
    if problem := problem_of(after.formulas[node], after):
        raise problem
    return [*operations]
