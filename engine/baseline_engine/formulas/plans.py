"""A formula as it is run under one schema, and the last run of it, which the next goes on from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Final

from ..atoms import Value
from ..column import Rows
from ..computed import Circular, Outline
from ..delta import delta
from ..expressions.budget import PER_RUN, budgeted
from ..expressions.checking import inputs, is_row_bound, mentions, outlines, type_of
from ..expressions.evaluating import evaluate
from ..expressions.tracing import Touches, Tracer
from ..expressions.trees import Expression, Reference, is_constant
from ..expressions.types import Failure
from ..operations.filters import Where
from ..operations.sorts import SortWith
from ..schema import Node, Schema
from ..state import Place, State
from .living import over_live_rows
from .pipeline import Pipeline
from .planning import planned
from .queries import Query, end_of, reached
from .totals import Total, totals_in

MAX_CHAIN: Final = 24


def context_of(schema: Schema, formula: str) -> tuple[str, ...]:
    """The steps may remove the formula itself, and then only paths from the top are left."""
    return schema.lists.get(formula, ())


def too_long() -> Circular:
    return Circular(f"a chain of formulas that use each other is at most {MAX_CHAIN} long")


class Plan:
    def __init__(self, formula: str, query: Query, result: Expression, schema: Schema) -> None:
        """Raises InvalidOperation."""
        self.sketches = planned(query, schema, reached(query, schema).lists)
        self.schema = end = end_of(self.sketches, schema)
        self.result, self.context = result, context_of(end, formula)
        kind = type_of(end, result, self.context)
        self.totals = dict(totals_in(result, end))
        self._formula = formula
        self._last: list[_Run] = []

        used = list(outlines(end, mentions(end, result, self.context)))
        for step, before, *_ in self.sketches:
            if isinstance(step, Where | SortWith):
                used += outlines(before, mentions(before, step.expression, step.context(before)))
        depth = 1 + max((outline.depth for outline in used), default=0)
        if depth > MAX_CHAIN:
            raise too_long()
        read = inputs(end, result, self.context).union(*(each.reads for each in self.sketches))
        read = read.intersection(schema.nodes)  # not those that its own steps make
        inline = None if self.sketches or self.totals else result
        is_bound = bool(inline) and is_row_bound(end, result, self.context)
        self.outline = Outline(kind, read, inline, is_bound, depth)

    def values(self, state: State, addresses: Sequence[Rows], ids: bool) -> list[Value]:
        if self.outline.inline:
            return evaluate(state, self.result, self.context, addresses, ids=ids)
        with budgeted(len(addresses)) as budget, self._caught_up(state) as run:
            if len(addresses) > 1:
                return self._results(run, addresses, ids)
            if (key := (run, run.revision, *addresses, ids)) not in budget.known:
                budget.known[key] = self._results(run, addresses, ids)
            return list(budget.known[key])

    def opened(self, state: State, at: Rows) -> tuple[State, Node, tuple[str | None, ...]] | None:
        """If its result is a place or a column: the state that this is in, its node and rows."""
        match self.result:
            case Reference((hop,), ()):
                with self._caught_up(state) as run:
                    end, row = run.pipeline.result.fork(), self._row(run, at)
                kept = 0 if hop.up is None else len(self.context) - hop.up
                rows = (*(row or ())[:kept], *(name or None for _, name in hop.down))
                return None if row is None else (end, end.schema.nodes[hop.node], rows)
        return None

    def _results(self, run: _Run, addresses: Sequence[Rows], ids: bool) -> list[Value]:
        rows = [self._row(run, at) for at in addresses]
        totals = {call: total.value() for call, total in run.totals.items() if total.is_sound}
        known = [at for at in rows if at is not None]
        end = run.pipeline.result
        found = iter(evaluate(end, self.result, self.context, known, ids=ids, totals=totals))
        lost = "the rows that it was written for have none that stands for this one"
        return [Failure(lost) if at is None else next(found) for at in rows]

    def _row(self, run: _Run, at: Rows) -> Rows | None:
        if is_constant(self.result):
            return ()
        place = run.pipeline.follow(Place(self._formula, at))
        return None if place is None else place.rows

    @contextmanager
    def _caught_up(self, state: State) -> Iterator[_Run]:
        """A run is taken out while in use, so no thread shares it, and one that fails is gone."""
        try:
            run = self._last.pop()
        except IndexError:
            run = _Run(self, state)
        run.catch_up(state)
        yield run
        self._last[:] = [run]


class _Run:
    def __init__(self, plan: Plan, state: State) -> None:
        self.pipeline = Pipeline(list(over_live_rows(plan.sketches)), state)
        end = self.pipeline.result
        self.totals = {call: Total(call.name, hop, end) for call, hop in plan.totals.items()}
        self.revision = 0
        self._source = state.fork()

    def catch_up(self, state: State) -> None:
        """States share what neither has written, so finding the edits costs what they do."""
        if not self._source.unshared(state):
            return
        with budgeted(0) as budget:
            budget.spend(PER_RUN)
        pipeline, edits = self.pipeline, delta(self._source, state)
        self.revision += bool(edits)
        touches = Touches(pipeline.forward(edits))
        tracer = Tracer(pipeline.result, touches, pipeline.links.__getitem__)
        for total in self.totals.values():
            total.revise(tracer.reached(total.hop, total.reads_values))
        self._source = state.fork()
