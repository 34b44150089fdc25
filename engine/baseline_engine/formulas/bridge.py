"""The steps of a view's bridge that put linked rows back where the view has them.

They differ from the same steps in a script in what they make of a deleted row. Deleting a row and
then splitting its table leaves a deleted partner, which a plain Join reads as no link. These read
the partner's values, so that the view can still bring the row back whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..algebra.timeline import split_by
from ..column import Rows
from ..delta import delta, mirror
from ..links import address_of, keys_at, target_of
from ..operations.base import Crossing, Operation, PlacedEdit, Reshaping
from ..operations.edits import Delete, Insert, Liveness, RowEdit
from ..operations.extracts import Nest, label_of
from ..operations.joins import Join
from ..operations.linking import linked_table
from ..operations.pushes import Pull
from ..schema import Atom, Node, Schema, children
from ..state import State
from .queries import Sketch
from .stages import LocalStage, Stage, TurnStage


@dataclass(frozen=True, slots=True)
class Renest(Nest):
    """A Nest for which a copy `host//x` of the row `x` is still `x` inside its host."""

    def members(self, state: State, at: Rows) -> dict[str, tuple[Rows, bool]]:
        table = linked_table(state.schema, self.links)
        prefix = label_of(at[len(state.schema.lists[table.id]) :]) + "/"
        is_deleted = not state.shows(self.links, at)
        members: dict[str, tuple[Rows, bool]] = {}
        for key, is_linked in state.order(self.links, at).entries():
            if row := address_of(state, self.links, key):
                is_own = row[-1].startswith(prefix)
                name = (is_own and row[-1].removeprefix(prefix).lstrip("/")) or row[-1]
                shows = is_linked and (is_deleted or state.shows(table.element.id, row))
                if name in members and members[name][1]:
                    name = key if shows else ""
                if name:
                    members.pop(name, None)
                    members[name] = row, shows
        return members


class LinkStage(TurnStage):
    """Brings `columns` of the table that `link` points into over to the rows that link to it."""

    def __init__(self, sketch: Sketch, before: State) -> None:
        step, schema = sketch.step, sketch.before
        assert isinstance(step, Join | Pull | Nest)
        self.link = step.links if isinstance(step, Nest) else step.link
        self.table = linked_table(schema, self.link)
        self.columns = _columns(step, schema)
        self.hosts = schema.lists[self.link]
        super().__init__(sketch, before)

    def forward(self, edits: Sequence[Operation]) -> list[Operation]:
        images = super().forward(edits)
        crossing = self.crossing
        if crossing.has("merged"):
            written = (at for edit in edits for at in _link_writes(edit, self.link))
            self._merged()[0] |= any(map(self._is_borrowed, written))
        unlinked = [at for edit in edits for at in self._hosts_in(edit) if self.deleted_targets(at)]
        if not self._has_one_link and any(crossing.before.shows(self.link, at) for at in unlinked):
            self.crossing = Crossing(crossing.before, self.result(crossing.before))
            return [*images, *delta(crossing.after, self.crossing.after)]
        for at in unlinked if self._has_one_link else ():
            images += self._show_partner(crossing.before, crossing.after, at)
        return images

    def result(self, before: State) -> State:
        after = super().result(before)
        for at in before.addresses(self.link) if self._has_one_link else ():
            if not before.shows(self.link, at):
                self._show_partner(before, after, at)
        return after

    def under(self, edit: RowEdit, state: State) -> list[Rows]:
        """The addresses of the link inside the rows of an edit."""
        rows = edit.rows if edit.node in self.hosts else ()
        return [at for row in rows for at in state.addresses(self.link, (*edit.at, row))]

    def deleted_targets(self, at: Rows, state: State | None = None) -> list[Rows]:
        state = state or self.crossing.before
        rows = (address_of(state, self.link, key) for key in keys_at(state, self.link, at))
        return [r for r in rows if r and not state.order(self.table.id, r[:-1]).shows(r[-1])]

    @property
    def is_merged(self) -> bool:
        """Whether any row links to another than its own partner, as some do after a Dedupe."""
        return self._merged()[0]

    def _hosts_in(self, edit: Operation) -> list[Rows]:
        """The links whose own row, or whose target, has come or gone by an edit."""
        before = self.crossing.before
        if not isinstance(edit, Insert | Liveness):
            return []
        if isinstance(edit, Delete) and edit.node == self.table.id and self._has_one_link:
            backlinks = self.crossing.backlinks(before, self.link)
            return [at for row in edit.rows for at in backlinks.to((*edit.at, row))]
        return self.under(edit, before)

    def _merged(self) -> list[bool]:
        before = self.crossing.before
        return self.crossing.once(
            "merged", lambda: [any(map(self._is_borrowed, before.addresses(self.link)))]
        )

    def _is_borrowed(self, at: Rows) -> bool:
        before = self.crossing.before
        return address_of(before, self.link, before.cell(self.link, at)) not in (at, None)

    @property
    def _has_one_link(self) -> bool:
        return isinstance(self.turn.before.schema.links[self.link], Atom)

    def _show_partner(self, before: State, after: State, at: Rows) -> list[PlacedEdit]:
        find = target_of if before.shows(self.link, at) else address_of
        row = find(before, self.link, before.cell(self.link, at))
        source = before if row else State(before.schema)
        edits = [e for column in self.columns for e in mirror(column, source, row or (), after, at)]
        for edit in edits:
            edit.apply(after)
        return edits


class LocalLinkStage(LinkStage, LocalStage):
    """Passes each edit on by the step's own rule, with no pass over the table."""


def link_stage(sketch: Sketch, before: State, is_local: bool) -> Stage | None:
    step = sketch.step
    if isinstance(step, Nest) and not step.copies:
        return LinkStage(sketch._replace(step=Renest(step.links, False)), before)
    if isinstance(step, Pull) or (isinstance(step, Join) and not step.copies):
        return (LocalLinkStage if is_local else LinkStage)(sketch, before)
    return None


def _columns(step: Reshaping, schema: Schema) -> list[Node]:
    if isinstance(step, Pull):
        return [schema.content(step.field)]
    assert isinstance(step, Join | Nest)
    if isinstance(step, Nest):
        return [linked_table(schema, step.links).element]
    return children(linked_table(schema, step.link).element)


def _link_writes(edit: Operation, link: str) -> Iterator[Rows]:
    return (single.at for single in split_by(edit, frozenset((link,)))[1])
