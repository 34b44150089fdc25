"""What a reshaping reads and writes. Two whose footprints do not meet pass each other untouched.

A footprint is found from the reshaping's scope and from the states around it, so no operation has
to declare one. It leaves out the layout of the schema, which a merge settles once, at its end.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from ..computed import strings_in
from ..operations.base import Reshaping
from ..schema import Formula, Schema, differences, walk
from ..state import State


@dataclass(frozen=True, slots=True)
class Footprint:
    """It holds the IDs of nodes and fields, a name with its record's ID, and a list's order."""

    named: frozenset[str]
    """The nodes and fields that the operation holds the IDs of."""
    data: frozenset[str]
    """The nodes whose edits concern it."""
    declared: frozenset[str]
    """The nodes and fields that it adds, removes or declares otherwise."""
    extends: frozenset[str]
    """The records whose fields it changes, and the lists whose incoming links it does."""
    reads: frozenset[str]
    writes: frozenset[str]
    formulas: frozenset[str]
    """What the formulas that it defines mention. A change to that has to rewrite them."""

    @classmethod
    def of(cls, reshaping: Reshaping, scope: frozenset[str], before: State, after: State) -> Self:
        old, new = before.schema, after.schema
        named = frozenset(filter(old.__contains__, strings_in(reshaping)))
        # One that only changes data may name the rows around its list.
        data = scope.union(*map(old.lists.__getitem__, scope)) if reshaping.keeps_schema else scope
        declared = frozenset(differences(old.root, new.root))
        names, extends = set[str](), set[str]()
        for schema in (old, new):
            extends.update(schema.links[link].target for link in declared & schema.links.keys())
            for field in declared & schema.owners.keys():
                extends.add(record := schema.owners[field].id)
                if name := schema.field(field).name:
                    names.add(f"{record} {name}")
        written = before.unshared(after) & scope
        # A link reads as null while the list that it points into is gone.
        links = old.links.keys() & new.links.keys() if declared else ()
        cut_off = (link for link in links if bool(old.linked(link)) != bool(new.linked(link)))
        writes = declared.union(
            names, cut_off, _orders(written) if reshaping.only_reorders else written
        )
        reads = named.union(data, _orders(data) if reshaping.reads_order else ())
        formulas = frozenset(_mentions(reshaping, new))
        return cls(named, data, declared, frozenset(extends), reads, writes, formulas)

    def meets(self, other: Self) -> bool:
        return self._disturbs(other) or other._disturbs(self)

    def alters(self, nodes: frozenset[str]) -> bool:
        return not (self.writes.isdisjoint(nodes) and self.extends.isdisjoint(nodes))

    def _disturbs(self, other: Self) -> bool:
        return not (
            self.writes.isdisjoint(other.reads)
            and self.writes.isdisjoint(other.writes)
            and self.extends.isdisjoint(other.data)
            and other.formulas.isdisjoint(self.extends | self.writes if self.declared else ())
        )


def _orders(nodes: Iterable[str]) -> Iterator[str]:
    return (f"order of {node}" for node in nodes)


def _mentions(reshaping: Reshaping, after: Schema) -> Iterator[str]:
    brought = reshaping.introduced()
    for formula in walk(brought) if brought and after.formulas else ():
        if isinstance(formula, Formula):
            yield from formula.definition.mentions(formula, after)
