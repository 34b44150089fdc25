"""Taking edits back through a step of the bridge that undoes a Split, an Extract or a Push.

The view's rows have values of their own, while the source may keep one linked row for several of
them. An edit must change its own row alone (law 10), so a shared row is copied before it is
written. Edits are gathered first, so that a row which is written a cell at a time is linked once.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import count

from ..algebra.backwards import through
from ..algebra.timeline import split_by
from ..atoms import Value
from ..change import applied
from ..column import Column, Rows
from ..delta import arrange, mirror
from ..formulas.bridge import LinkStage, Renest
from ..formulas.partition import PartitionStage
from ..formulas.stages import Stage
from ..links import key_of, links_into, target_of, targets
from ..operations.base import Crossing, NoWayBack, Operation, PlacedEdit
from ..operations.edits import Delete, Insert, Liveness, Restore, Write
from ..operations.extracts import label_of
from ..operations.joins import filled_in, index_keys, rows_by_value
from ..operations.linking import Discard
from ..operations.pushes import Pull
from ..order import END, Order
from ..reading import are_blank, signatures
from ..schema import Atom, children, derive_id, walk
from ..state import Place, State
from .copies import RowCopy, carry_out, hidden_in, links_in_source


class Relation(ABC):
    """One change's way through one step of a bridge. A *host* is a row that has the link."""

    def __init__(self, stages: Sequence[Stage], trials: Sequence[Crossing], index: int) -> None:
        self._later = list(zip(stages[index + 1 :], trials[index + 1 :], strict=False))
        stages, trials, stage = stages[: index + 1], trials[: index + 1], stages[index]
        assert isinstance(stage, LinkStage)
        self.stage, self.trial = stage, trials[-1]
        self.link, self.table = stage.link, stage.table
        self.before, self.after = self.trial.before, self.trial.after
        self.images: list[Operation] = []
        self.edited: dict[Rows, None] = {}
        """The hosts whose edits have yet to go back."""
        self.has_relinked = False
        self._stages, self._trials = stages, trials
        self._nodes = {node.id for column in stage.columns for node in walk(column)}
        nested = [self.table.id] if isinstance(stage.reshaping, Renest) else []
        self._incoming = links_into(self.after.schema, frozenset((*self._nodes, *nested)))
        self._discarded: set[Rows] = set()
        self._hosts: dict[Rows, set[Rows]] = {}

    def backward(self, edits: Sequence[Operation]) -> list[Operation]:
        """Those to the linked columns wait for `finish`."""
        turn = self.stage.turn
        for edit in edits:
            if any(split_by(edit, self._incoming)[1]):
                self._flush()  # it may point at a nested row that is still waiting
            self.images += through(turn, self.trial, [edit], self._noted)
            for at in self.stage.under(edit, self.before) if isinstance(edit, Liveness) else ():
                if isinstance(edit, Discard):
                    self._release(at)
                else:
                    (self._restored if isinstance(edit, Restore) else self._deleted)(at)
        images, self.images = self.images, []
        return images

    def finish(self) -> list[Operation]:
        """What the edits that have been waiting do, now that all of the change has come."""
        self._flush()
        return self.images

    def copied(self, copy: RowCopy) -> None:
        """A row has been copied on both sides of the step, with any links in it."""
        if copy.table in self.stage.hosts:
            for at in self.before.addresses(self.link, copy.row):
                self._note_link(at)
                self._discarded.discard(at)
                self.edited[at] = None

    @abstractmethod
    def _settle(self, at: Rows) -> None:
        """Make the source hold what a host now has in the view."""

    def _noted(self, edit: PlacedEdit, _: Crossing) -> list[PlacedEdit]:
        if edit.node not in self._nodes:
            return [edit]
        self.edited[edit.at[: len(self.stage.hosts)]] = None
        return []

    def _flush(self) -> None:
        for at in self.edited:
            if at not in self._discarded:
                self._settle(at)
        self.edited.clear()

    def _restored(self, at: Rows) -> None:
        """A row that was deleted before its table was split has a deleted partner."""
        for row in self.stage.deleted_targets(at, self.before):
            if self._shown_hosts(row) == [at] and self._was_with(at, row):
                self._make([Restore(self.table.id, row[:-1], row[-1:])])

    def _was_with(self, at: Rows, row: Rows) -> bool:
        """Whether a deleted host had the values of a deleted row, and not a link that was lost."""
        columns = self.stage.columns
        return signatures(self.after, columns, [at]) == signatures(self.before, columns, [row])

    def _deleted(self, at: Rows) -> None:
        """A link to a deleted row goes, or restoring the host would bring that row back too."""
        gone = self.stage.deleted_targets(at, self.before)
        self._unlink(at, [row for row in gone if not self._was_with(at, row)])

    def _release(self, at: Rows) -> None:
        """A host is a copy that has been given up, and so are the rows that only it linked to."""
        self._discarded.add(at)
        if isinstance(self.stage.reshaping, Pull):
            return  # the step that joins by this link has seen to it
        rows = targets(self.before, self.link, at)
        self._unlink(at, rows)
        for row in rows:
            if not (self._hosts_of(row) or self._has_other_links(row)):
                self._make([Discard(self.table.id, row[:-1], row[-1:])])

    def _unlink(self, at: Rows, rows: list[Rows]) -> None:
        if rows:
            is_single = isinstance(self.before.schema.links[self.link], Atom)
            keys = tuple(map(key_of, rows))
            self._make([Write(self.link, at, None) if is_single else Delete(self.link, at, keys)])
            self._note_link(at, rows)

    def _make(self, edits: Sequence[Operation]) -> None:
        carry_out(edits, self.trial, self.before)
        self.images += edits

    def _order(self, row: Rows) -> Order:
        return self.before.order(self.table.id, row[:-1])

    def _hosts_of(self, row: Rows) -> set[Rows]:
        """Deleted ones too, since an undo must find the row as they left it."""
        if row not in self._hosts:
            self._hosts[row] = set(self.trial.backlinks(self.before, self.link).to(row))
        return self._hosts[row]

    def _shown_hosts(self, row: Rows) -> list[Rows]:
        return [at for at in self._hosts_of(row) if self.before.shows(self.link, at)]

    def _note_link(self, at: Rows, left: Sequence[Rows] = ()) -> None:
        self.trial.backlinks(self.before, self.link).note(at)
        for row in left:
            self._hosts_of(row).discard(at)
        for row in targets(self.before, self.link, at):
            self._hosts_of(row).add(at)

    def _has_other_links(self, row: Rows) -> bool:
        """Whether the source has links to a row that the view does not have."""
        home = self.stage.crossing
        own = home.backlinks(home.before, self.link).to(row)
        place = Place(self.table.id, row)
        return links_in_source(self._stages, place) > len(own)

    def _is_spare(self, row: Rows) -> bool:
        """Whether a copy can take this address: a new one, or a deleted and unlinked row's."""
        order = self._order(row)
        if not order.knows(row[-1]):
            return True
        return not (order.shows(row[-1]) or self._hosts_of(row) or self._has_other_links(row))


class SharedRows(Relation):
    """Undoes a Split: an edited host links to an equal row, or else has a row to itself."""

    def __init__(self, stages: Sequence[Stage], trials: Sequence[Crossing], index: int) -> None:
        super().__init__(stages, trials, index)
        self._hidden: dict[Rows, list[tuple[str, Rows, Value]]] = {}
        self._divided: set[Rows] = set()
        """The rows whose hosts are known to want different values."""

    def _settle(self, at: Rows) -> None:
        old = target_of(self.before, self.link, self.before.cell(self.link, at))
        if self._has_values(at, old):
            return
        outer = at[: len(self.before.schema.lists[self.table.id])]
        if not self.before.knows(self.table.id, outer):
            raise NoWayBack
        state, address = self._wanted(at, old)
        [values] = index_keys(state, children(self.table.element), [address])
        is_own = old is not None and self._is_own(old, at)
        # While each row has a partner of its own, a write is no reason to start sharing.
        is_apart = is_own and old == at and at not in filled_in(self.trial)
        alike: dict[Rows, None] = {}
        if not is_apart or self.stage.is_merged:
            alike = rows_by_value(self.table, outer, self.trial).setdefault(values, {})
        row = next((r for r in alike if self._is_equal(r, old, state, address)), None)
        if row is None:
            row = old if old and is_own else self._added(outer, at, old)
            self._make(self._differences(state, address, row))
            alike[row] = None
        if old is None:
            filled_in(self.trial)[at] = row
        if row != old:
            self._make([Write(self.link, at, key_of(row))])
            self._note_link(at, [old] if old else [])
            self.has_relinked = True
        if old and is_own and not self._hosts_of(old):
            self._make([Discard(self.table.id, old[:-1], old[-1:])])

    def _wanted(self, at: Rows, old: Rows | None) -> tuple[State, Rows]:
        """A state, and the address in it of the values that a host's linked row should have."""
        return self.after, at

    def _has_values(self, at: Rows, row: Rows | None) -> bool:
        state = self.before if row else State(self.before.schema)
        return not any(mirror(c, self.after, at, state, row or ()) for c in self.stage.columns)

    def _is_own(self, row: Rows, at: Rows) -> bool:
        """Whether a row can be written, because all that links to it wants the same values."""
        hosts = self._hosts_of(row)
        if len(hosts) > 1:
            is_divided = row in self._divided or not hosts <= self.edited.keys()
            if is_divided or len(set(signatures(self.after, self.stage.columns, [*hosts]))) > 1:
                self._divided.add(row)
                return False
        return not self._has_other_links(row)

    def _is_equal(self, row: Rows, old: Rows | None, state: State, address: Rows) -> bool:
        """Linking to it must change no value, be it one that the view does not have."""
        if not self._order(row).shows(row[-1]) or self._differences(state, address, row):
            return False
        return not (old and self._hidden_in(old)) or self._hidden_in(old) == self._hidden_in(row)

    def _differences(self, state: State, address: Rows, row: Rows) -> list[PlacedEdit]:
        columns = children(self.table.element)
        return [e for column in columns for e in mirror(column, state, address, self.before, row)]

    def _hidden_in(self, row: Rows) -> list[tuple[str, Rows, Value]]:
        if row not in self._hidden:
            place = Place(self.table.id, row)
            self._hidden[row] = hidden_in(self._stages[:-1], self._trials[:-1], place)
        return self._hidden[row]

    def _added(self, outer: Rows, at: Rows, old: Rows | None) -> Rows:
        """A copy of the old row, or else a blank one."""
        row = self._address_for(outer, at, is_copy=old is not None)
        self._hidden[row] = self._hidden_in(old) if old else []
        self._make([Insert(self.table.id, outer, row[-1:])])
        self._make([RowCopy(self.table.id, old, row)] if old else [])
        return row

    def _address_for(self, outer: Rows, at: Rows, *, is_copy: bool) -> Rows:
        """A copy takes the place of one that was given up, so that tombstones do not pile up."""
        name = at[-1] if at else "row"
        unused = self.before.order(self.table.id, outer).unused(name)
        if not is_copy or unused == name:
            return (*outer, unused)
        return next(filter(self._is_spare, ((*outer, f"{name}_{n}") for n in count(2))))


class PushedColumn(SharedRows):
    """Undoes a Push into a table that was split off, so that the view has neither it nor links."""

    def _noted(self, edit: PlacedEdit, trial: Crossing) -> list[PlacedEdit]:
        if edit.node == self.link:  # the host keeps its value, whatever the new row has
            self._hosts.clear()
            for row in targets(self.after, self.link, edit.at):
                trial.backlinks(self.before, self.link).expect(edit.at, row)
            self.edited[edit.at] = None
        return super()._noted(edit, trial)

    def _wanted(self, at: Rows, old: Rows | None) -> tuple[State, Rows]:
        outer = at[: len(self.before.schema.lists[self.table.id])]
        row = old or (*outer, self.before.order(self.table.id, outer).unused("row"))
        state = applied(self.before, [] if old else [Insert(self.table.id, outer, row[-1:])])
        return applied(state, mirror(self.stage.columns[0], self.after, at, state, row)), row

    def _is_equal(self, row: Rows, old: Rows | None, state: State, address: Rows) -> bool:
        return not self._is_union and super()._is_equal(row, old, state, address)

    def _address_for(self, outer: Rows, at: Rows, *, is_copy: bool) -> Rows:
        """In a union, a row's ID must put it in the table that its host's link points into."""
        if not self._is_union:
            return super()._address_for(outer, at, is_copy=is_copy)
        link, prefix = Place(self.link, at), ""
        for stage, trial in self._later:
            places = stage.follow(link) if trial.before.knows(*link) else []
            if not places or places[0].node not in trial.after.schema.links:
                break
            link = places[0]
            if isinstance(stage, PartitionStage) and link.node in stage.reshaping.links:
                prefix += stage.reshaping.prefix
        name = prefix + derive_id(self.link, *at)
        return (*outer, self.before.order(self.table.id, outer).unused(name))

    @property
    def _is_union(self) -> bool:
        """Whether a later step takes the table apart, so that its rows are not interchangeable."""
        later = (stage for stage, _ in self._later if isinstance(stage, PartitionStage))
        return any(stage.reshaping.target == self.table.id for stage in later)


class LinkedColumn(PushedColumn):
    """Undoes a Push where no row can be copied: the view has the table, or a host has many rows."""

    def _noted(self, edit: PlacedEdit, trial: Crossing) -> list[PlacedEdit]:
        was_edited = edit.at in self.edited
        images = super()._noted(edit, trial)
        if edit.node == self.link and isinstance(edit, Write) and not was_edited:
            del self.edited[edit.at]  # it takes the value of the row that it now links to
        return images

    def _settle(self, at: Rows) -> None:
        rows = targets(self.before, self.link, at)
        if not rows and not are_blank(self.after, self.stage.columns, [at])[0]:
            raise NoWayBack("the source keeps that value in a linked row, and there is none")
        for row in (row for row in rows if not self._has_values(at, row)):
            hosts = [at, *self._shown_hosts(row)]
            if len(set(signatures(self.after, self.stage.columns, hosts))) > 1:
                raise NoWayBack("the source keeps one such value for all rows that link alike")
            self._make(mirror(self.stage.columns[0], self.after, at, self.before, row))


class NestedRows(Relation):
    """Undoes an Extract: each nested row is a row of the table, which is unshared if edited."""

    def _noted(self, edit: PlacedEdit, trial: Crossing) -> list[PlacedEdit]:
        if edit.node != self.table.id:
            return super()._noted(edit, trial)
        self.edited[edit.at] = None
        return []

    def _members(self, at: Rows) -> dict[str, tuple[Rows, bool]]:
        assert isinstance(self.stage.reshaping, Renest)
        return self.stage.reshaping.members(self.before, at)

    def _was_with(self, at: Rows, row: Rows) -> bool:
        names = (name for name, (member, _) in self._members(at).items() if member == row)
        return any(map(self.after.order(self.table.id, at).shows, names))

    def _settle(self, at: Rows) -> None:
        members, linked = self._members(at), targets(self.before, self.link, at)
        wanted = {
            key_of(self._row_for(at, name, members.get(name), shows)): shows
            for name, shows in self.after.order(self.table.id, at).entries()
        }
        old, new = self.before.order(self.link, at), Order(Column(), at)
        unwanted = {key: False for key, _ in old.entries() if key not in wanted}
        new.lay(list((unwanted | wanted).items()))
        self._make(arrange(self.link, at, old, new, [END, *unwanted, *wanted]))
        left = [row for row in linked if not wanted.get(key_of(row))]
        self._note_link(at, left)
        for row in left:
            if not (self._hosts_of(row) or self._has_other_links(row)):
                self._make([Delete(self.table.id, row[:-1], row[-1:])])

    def _row_for(self, at: Rows, name: str, member: tuple[Rows, bool] | None, shows: bool) -> Rows:
        element, nested, row = self.table.element, (*at, name), member and member[0]
        is_alive = bool(row and self._order(row).shows(row[-1]))
        is_edited = row and mirror(element, self.after, nested, self.before, row)
        if row and (is_edited or (shows and not is_alive)):
            if self._hosts_of(row) - {at} or self._has_other_links(row):
                original, row = row, self._added(at, name, is_alive or shows)
                self._make([RowCopy(self.table.id, original, row)])
            elif shows and not is_alive:
                self._make([Restore(self.table.id, row[:-1], row[-1:])])
        row = row or self._added(at, name, shows)
        self._make(mirror(element, self.after, nested, self.before, row))
        return row

    def _added(self, at: Rows, name: str, shows: bool) -> Rows:
        outer = at[: len(self.before.schema.lists[self.table.id])]
        order = self.before.order(self.table.id, outer)
        new = next(n for n in _names(label_of(at[len(outer) :]), name) if not order.knows(n))
        self._make([Insert(self.table.id, outer, (new,))])
        self._make([] if shows else [Delete(self.table.id, outer, (new,))])
        return (*outer, new)


def _names(host: str, name: str) -> Iterator[str]:
    """The IDs that a row of the table can have, to be called this inside its host."""
    if not name.startswith(f"{host}/"):
        yield name
    yield from (f"{host}{'/' * length}{name}" for length in count(1))


def relation(stages: Sequence[Stage], trials: Sequence[Crossing], index: int) -> Relation | None:
    """For a step of a bridge, if it is one that follows links. Each step has a trial."""
    stage = stages[index]
    if not isinstance(stage, LinkStage):
        return None
    kind: type[Relation] = NestedRows if isinstance(stage.reshaping, Renest) else SharedRows
    if isinstance(stage.reshaping, Pull):
        is_single = isinstance(trials[index].before.schema.links[stage.link], Atom)
        is_unseen = trials[-1].after.schema.nodes.keys().isdisjoint((stage.link, stage.table.id))
        kind = PushedColumn if is_single and is_unseen else LinkedColumn
    return kind(stages, trials, index)
