"""What defines a view, and how that follows its source's schema."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..change import applied
from ..codec import decode_query, encode_query
from ..errors import MalformedData
from ..formulas.planning import Shape, planned
from ..formulas.queries import Query, Sketch, reached
from ..formulas.rewriting import Result, prefixed, redefines, shape_of, way_back
from ..notation.formulas import query_of
from ..notation.scanner import Scanner
from ..notation.script import require_distinct_names, run_statements
from ..operations.base import Operation, Reshaping
from ..operations.texts import Cut
from ..operations.unions import Union
from ..schema import Formula, Schema
from ..state import State


@dataclass(frozen=True, slots=True)
class ViewScript:
    query: Query
    shape: Shape
    """What it showed when it was written. It never shows a node beyond these."""

    @classmethod
    def parse(
        cls, source: State, text: str, check: Callable[[Operation, State], None] | None = None
    ) -> ViewScript:
        result = source.fork()
        steps = run_statements(Scanner(text, queries=1), result, check=check)
        require_distinct_names(source, result)
        return cls.of(source.schema, steps)

    @classmethod
    def of(cls, schema: Schema, steps: Sequence[Operation]) -> ViewScript:
        query = query_of(steps)
        return cls(query, reached(query, schema).lists)

    def plan(self, schema: Schema) -> list[Sketch]:
        """Raises InvalidOperation."""
        # Text that was glued on behind a hidden one cannot safely be told from it again.
        cuts = (step for step in self.query.steps[: self.query.bridge] if isinstance(step, Cut))
        unsafe = {cut.derived for cut in cuts if cut.node not in self.shape}
        shape = {node: lists for node, lists in self.shape.items() if node not in unsafe}
        return planned(self.query, schema, shape, is_view=True)

    def after(self, reshaping: Reshaping, before: State) -> ViewScript:
        """The same view of a source that has had this reshaping."""
        if redefines(reshaping, before.schema, Formula):
            return self
        blank = State(before.schema)
        schema = applied(blank, [reshaping]).schema
        # After a union only their IDs tell the rows of a hidden table from those of a shown one.
        steps = way_back(reshaping, before if isinstance(reshaping, Union) else blank, schema)
        return replace(self, query=prefixed(steps, self.query, schema, _everything))

    def encode(self) -> dict[str, Any]:
        return {**encode_query(self.query), "shape": self.shape}

    @classmethod
    def decode(cls, data: Any) -> ViewScript:
        query = decode_query(data)
        try:
            return cls(query, {node: tuple(lists) for node, lists in data["shape"].items()})
        except (LookupError, TypeError, AttributeError):
            raise MalformedData("that is not the definition of a view") from None


def _everything(schema: Schema) -> Result:
    return Result(shape_of(schema.root), frozenset(schema.nodes))
