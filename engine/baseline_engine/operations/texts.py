"""Reshapings that take text apart into two columns, and put it together again."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ..atoms import Value
from ..column import Rows
from ..errors import InvalidOperation
from ..patterns import compiled
from ..schema import Atom, Field, Id, Schema, noun
from ..state import Place, State
from .base import Crossing, NoWayBack, PlacedEdit, Reshaping
from .edits import Write
from .fields import DeleteField, anchor_in, with_new_field

_UNFIT = "the text would not come apart the same way again"


@dataclass(frozen=True, slots=True)
class Derivation(Reshaping):
    """Computes a new text field of `record`, in front of `before`, from the text column `node`."""

    blends: ClassVar[bool] = True

    node: Id
    record: Id
    field: Id
    name: str
    derived: Id
    before: Id | None

    @abstractmethod
    def _parts(self, text: str) -> tuple[str, str]:
        """What the old column and the new one hold, for a text."""

    @abstractmethod
    def _spliced(self, text: str, kept: str, derived: str) -> str:
        """The text as it must be for the two columns to hold this, if it can be."""

    def reshape(self, state: State) -> None:
        kind = _text_kind(state.schema, self.node)
        field = Field(self.field, self.name, Atom(self.derived, kind))
        schema = with_new_field(state.schema, self.record, field, self.before)
        _require_one_table(schema, self.node, self.derived)
        self._parts("")  # checks its argument even if there are no rows
        cells = state.column(self.node).flat()
        parts = {text: self._outputs(text) for text in set(cells.values())}
        kept, derived = ({at: parts[text][n] for at, text in cells.items()} for n in (0, 1))
        state.reshape(schema, {self.node: kept, self.derived: derived})

    def scope(self, before: Schema) -> frozenset[str]:
        return frozenset((self.node,))

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        if place.node == self.node and crossing.after.cell(self.derived, place.rows):
            return [place, Place(self.derived, place.rows)]
        return [place]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        return [Place(self.node, place.rows) if place.node == self.derived else place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        kept, derived = self._outputs(crossing.before.cell(*edit.place))
        return [Write(self.node, edit.at, kept), Write(self.derived, edit.at, derived)]

    def _text_for(self, edit: PlacedEdit, crossing: Crossing, kept: Value) -> list[PlacedEdit]:
        derived = crossing.after.cell(self.derived, edit.at) or ""
        text = self._spliced(crossing.before.cell(self.node, edit.at) or "", kept or "", derived)
        if self._parts(text)[1] != derived:
            raise NoWayBack(_UNFIT)
        return [Write(self.node, edit.at, text or kept)]

    def intent(self) -> Reshaping:
        return replace(self, before=None)

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        if other.intent() == self.intent():
            return None
        if isinstance(other, Derivation) and self._at(other) == other.intent():
            raise InvalidOperation("the column has been derived already, in another record")
        return self._placed(crossing.after.schema, crossing.before.schema)

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        return [self._placed(crossing.before.schema, crossing.after.schema)]

    def _at(self, other: Derivation) -> Reshaping:
        return replace(
            self, record=other.record, field=other.field, derived=other.derived, before=None
        )

    def _placed(self, schema: Schema, home: Schema) -> Derivation:
        return replace(self, before=anchor_in(schema, home, self.record, self.before))

    def _outputs(self, text: str | None) -> tuple[str | None, str | None]:
        return (text, text) if not text else self._parts(text)


@dataclass(frozen=True, slots=True)
class Cut(Derivation):
    verb: ClassVar[str] = "Cut"
    alters_values: ClassVar[bool] = True

    separator: str

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [Glue(self.node, self.field, self.separator)]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        return self._text_for(edit, crossing, crossing.after.cell(self.node, edit.at))

    def _parts(self, text: str) -> tuple[str, str]:
        return _cut(text, self.separator)

    def _spliced(self, text: str, kept: str, derived: str) -> str:
        return _glued(kept, derived, self.separator)


@dataclass(frozen=True, slots=True)
class Match(Derivation):
    verb: ClassVar[str] = "Match"
    is_lossless: ClassVar[bool] = True

    pattern: str

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [DeleteField(self.field)]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        return [edit] if edit.node == self.node else self._text_for(edit, crossing, "")

    def echoes(self, place: Place, crossing: Crossing) -> bool:
        return True

    def _parts(self, text: str) -> tuple[str, str]:
        found = _compiled(self.pattern).search(text)
        return text, (found and found.group(1)) or ""

    def _spliced(self, text: str, kept: str, derived: str) -> str:
        found = _compiled(self.pattern).search(text)
        if not found or found.group(1) is None:
            raise NoWayBack("the text has no match to put it in")
        spliced = text[: found.start(1)] + derived + text[found.end(1) :]
        if not _compiled(self.pattern).search(spliced):
            raise NoWayBack(_UNFIT)
        return spliced


@dataclass(frozen=True, slots=True)
class Glue(Reshaping):
    """The inverse of Cut: adds the separator and the text of `field`, which is deleted."""

    verb: ClassVar[str] = "Glue"
    blends: ClassVar[bool] = True
    alters_values: ClassVar[bool] = True

    node: Id
    field: Id
    separator: str

    def reshape(self, state: State) -> None:
        rest = state.schema.content(self.field).id
        if _text_kind(state.schema, self.node) != _text_kind(state.schema, rest):
            raise InvalidOperation("both columns must be String, or both String?")
        if rest == self.node:
            raise InvalidOperation("a column cannot be glued to itself")
        _require_one_table(state.schema, self.node, rest)
        _cut("", self.separator)
        glued = {at: self._text(state, at) for at in state.addresses(self.node)}
        state.reshape(state.schema.with_field(Field(self.field)), {self.node: glued})

    def inverse_shape(self, before: State) -> list[Reshaping]:
        schema, field = before.schema, self.field
        record, name, rest = schema.owner(field).id, schema.field(field).name, schema.content(field)
        return [Cut(self.node, record, field, name, rest.id, field, self.separator)]

    def scope(self, before: Schema) -> frozenset[str]:
        return frozenset((self.node, before.content(self.field).id))

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        glued = place.node not in crossing.after.schema.nodes
        return [Place(self.node, place.rows) if glued else place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        return [Write(self.node, edit.at, self._text(crossing.before, edit.at))]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        text = crossing.after.cell(*edit.place)
        kept, rest = _cut(text, self.separator) if text else (text, text)
        other = crossing.before.schema.content(self.field).id
        return [Write(self.node, edit.at, kept), Write(other, edit.at, rest)]

    def written_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """A separator with nothing after it stays in the first column, where it is not lost."""
        kept, rest = self.backward(edit, crossing)
        is_whole = isinstance(rest, Write) and not rest.value
        return [Write(*edit.place, crossing.after.cell(*edit.place)) if is_whole else kept, rest]

    def _text(self, state: State, at: Rows) -> Value:
        kept, rest = state.cell(self.node, at), state.cell(state.schema.content(self.field).id, at)
        return f"{kept or ''}{self.separator}{rest}" if rest else kept


def _cut(text: str, separator: str) -> tuple[str, str]:
    if not separator:
        raise InvalidOperation("the separator is empty")
    kept, _, rest = text.partition(separator)
    return kept, rest


def _glued(kept: str, rest: str, separator: str) -> str:
    text = kept + separator + rest if rest else kept
    if _cut(text, separator) != (kept, rest):
        raise NoWayBack(_UNFIT)
    return text


def _text_kind(schema: Schema, column: str) -> str:
    node = schema.node(column)
    if not isinstance(node, Atom) or not node.kind.startswith("String"):
        raise InvalidOperation(f"this needs text, but the place holds {noun(node)}")
    return node.kind


def _require_one_table(schema: Schema, a: str, b: str) -> None:
    if schema.lists[a] != schema.lists[b]:
        raise InvalidOperation("both columns must be in the same list")


def _compiled(pattern: str) -> Any:
    if not (found := compiled(pattern)).groups:
        raise InvalidOperation("the regular expression has no group", hint="put ( ) around a part")
    return found
