"""The steps of a query that can be run, now that some of what it was written for may be gone.

A deleted column is in the bridge as a step that puts it back blank, so that undoing the deletion
cancels that. Nothing may take the blanks for data, so here the step is left out, and with it every
step that then has nothing to act on. Only a filter cannot be left out.
"""

from collections.abc import Iterator, Mapping

from ..computed import Circular
from ..errors import Gone, InvalidOperation
from ..operations.base import Operation, Reshaping
from ..operations.fields import DeleteField
from ..operations.filters import Filter
from ..operations.sorts import Sorting
from ..operations.types import Define
from ..operations.unions import Separate
from ..schema import Record, Schema, children, same_shape, walk
from .partition import Partition
from .queries import Query, Sketch, end_of, sketched, sketches

Shape = Mapping[str, tuple[str, ...]]
"""The nodes that a result may have, each with the lists around it."""


class FilterLost(InvalidOperation):
    """To go on without the filter would be to show more than was meant."""


def planned(query: Query, schema: Schema, shape: Shape, *, is_view: bool = False) -> list[Sketch]:
    """Raises InvalidOperation if the query has no meaning left."""
    plan: list[Sketch] = []
    cleared: set[str] = set()
    for index, step in enumerate(query.steps):
        present, is_bridge = end_of(plan, schema), index < query.bridge
        if is_view and isinstance(step, Separate):
            step = Partition.of(step, query.steps[index + 1 : query.bridge])
        try:
            if is_bridge and _is_link_again(step, plan):
                continue
            if is_bridge and _restores_blank(step):
                if not isinstance(step, Define):
                    continue
                if same_shape(present.node(step.node), step.type):
                    cleared |= present.within(step.node)
                    continue
                step = _removal(present, step.node)
            plan.append(_checked(step, present, cleared)._replace(is_bridge=is_view and is_bridge))
        except Circular:
            raise
        except InvalidOperation as error:
            if isinstance(step, Filter) and step.node in present.nodes:
                raise FilterLost("a filter has lost a column that it needs") from error
            if not (is_bridge or isinstance(error, Gone) or isinstance(step, Sorting)):
                raise
    present = end_of(plan, schema)
    return [*plan, *sketches(list(_strangers(present, shape)), present)]


def _is_link_again(step: Operation, plan: list[Sketch]) -> bool:
    """Whether it defines a link that a Partition has just brought back, with its values."""
    last = plan[-1].step if plan else None
    if not (isinstance(step, Define) and isinstance(last, Partition) and step.node in last.links):
        return False
    return plan[-1].after.nodes.get(step.node) == step.type


def _restores_blank(step: Operation) -> bool:
    node = step.introduced() if isinstance(step, Reshaping) else None
    if node is None or isinstance(step, Partition):
        return False
    return not all(isinstance(inner, Record) for inner in walk(node))


def _checked(step: Operation, schema: Schema, cleared: set[str]) -> Sketch:
    sketch = sketched(step, schema)
    if not isinstance(step, Filter | Sorting):
        return sketch
    step.check(schema)
    sketch = sketch._replace(reads=step.scope(schema))
    if isinstance(step, Filter) and not cleared.isdisjoint(sketch.reads):
        raise Gone("its column was defined anew")
    return sketch


def _removal(schema: Schema, node: str) -> DeleteField:
    """Of the field that a node is, or is inside."""
    while node not in schema.holders:
        if node not in schema.parents:
            raise InvalidOperation("the whole document has been defined anew")
        node = schema.parents[node].id
    return DeleteField(schema.holders[node].id)


def _strangers(schema: Schema, shape: Shape) -> Iterator[DeleteField]:
    """Takes out whatever a step that was left out would have, so the result never has more."""
    waiting = [schema.root]
    for node in waiting:
        if shape.get(node.id) == schema.lists[node.id]:
            waiting += children(node)
        else:
            yield _removal(schema, node.id)
