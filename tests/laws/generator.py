"""Random statements of every kind, for whatever schema a state happens to have."""

import itertools
import json
import os
import random
import re

from baseline_engine.codec import encode_operation
from baseline_engine.errors import InvalidOperation
from baseline_engine.links import key_of
from baseline_engine.notation.paths import format_path
from baseline_engine.notation.scanner import quoted
from baseline_engine.notation.script import run_script
from baseline_engine.operations.types import Rewrite
from baseline_engine.operations.unions import Separate
from baseline_engine.schema import Atom, Field, ListNode, Record, derive_id, renumbered, walk
from baseline_engine.state import State
from tests.laws import expressions

START = """
. Define {
    orders: List {
        item: String, count: Number, done: Boolean, tags: List String,
        place: {city: String, road: String, zip: String?},
        buyer: Link .people, seen: Links .teams, spare: {}
    },
    people: List {name: String, note: String},
    teams: List {name: String, note: String, lead: Link .staff},
    staff: List {name: String, boss: Link .staff, pals: Links .staff},
    size: Formula(return count(.orders.*.buyer.name) + count(.orders.*.seen.lead.boss.name)),
    title: String, old: {}, spare: {}, other: {}
}
.people extend {"p": {"name": "Ann, 1", "note": "x"}, "q": {"name": "Bo"}, "a": {"name": "Bo"}}
.staff extend {"s": {"name": "Cy"}, "t": {"name": "Di", "boss": "s", "pals": ["s"]}}
.teams extend {"u": {"name": "red", "lead": "t"}, "v": {"name": "blue, 7"}, "p": {}}
.orders extend {
    "a": {"item": "7", "count": 1, "tags": {"x": "1", "y": "t"}, "buyer": "p", "seen": ["u", "v"]},
    "b": {"item": "nut, 2", "done": true, "place": {"city": "Oslo"}, "buyer": "a", "seen": ["v"]},
    "c": {"item": "7", "count": 1, "tags": {"x": "1", "z": "t"}, "buyer": "p", "seen": ["u", "v"]},
    "d": {"item": "gone", "tags": {"w": "2"}}
}
.orders delete d; . Delete old
"""
SCALE = int(os.environ.get("BASELINE_TEST_SCALE", "1"))
"""Multiplies the number of seeds that each property is tried on."""

EDITS = ("write", "fill", "append", "insert", "delete", "restore", "reorder", "link", "unlink")
LOSSLESS = (
    "Rename",
    "Append",
    "Insert",
    "Reorder",
    "ListOf",
    "RecordOf",
    "Split",
    "Extract",
    "Copy",
)
RESHAPINGS = (
    *LOSSLESS,
    *("move", "merge", "renew", "retire", "deletePresent", "deleteAbsent", "sortBy"),
    *("keepWhere", "deleteWhere", "sortWith", "Formula", "Mapping", "Rewrite"),
    *("Define", "Link", "Convert", "Delete", "Move", "IntoFirst", "IntoField"),
    *("Join", "Nest", "Dedupe", "Push", "Pull", "Cut", "Glue", "Match", "Union", "Separate"),
)
KINDS = EDITS + RESHAPINGS
_MOST_NODES = 80  # a table joined with itself doubles, and merging such takes minutes
_TYPES = ("String", "String?", "Number", "Boolean", "Json", "List String", "{k: String}", "{}")


def start():
    return run_script(State(), START)[1]


def markers(value):
    """The unique numbers that written values carry, wherever they have ended up in a value."""
    return set(re.findall(r"(?<!\d)9\d{6}(?!\d)", json.dumps(value)))


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.counter = itertools.count(9_000_000)

    def statement(self, state, kind, tries=12):
        """A valid statement of the kind with its operations and end state, or None."""
        for _ in range(tries):
            self.state, self.schema = state, state.schema
            try:
                text = getattr(self, kind if kind.islower() else f"do_{kind}")()
                operations, after = run_script(state, text)
            except (InvalidOperation, IndexError):
                continue
            if operations and len(after.schema.nodes) <= _MOST_NODES:
                return text, operations, after
        return None

    def script(self, state, length, kinds=KINDS, edit_share=0.6):
        """Statements that run one after another, and the state after them."""
        texts = []
        for _ in range(length):
            wants_edit = self.random.random() < edit_share
            pool = [kind for kind in kinds if (kind in EDITS) == wants_edit] or kinds
            if made := self.statement(
                state, self.pick([*pool, *["write"] * 3 * ("write" in pool)])
            ):
                texts.append(made[0])
                state = made[2]
        return texts, state

    def pick(self, choices):
        return self.random.choice(list(choices))

    # Places

    def nodes(self, kind, *, links=False):
        schema = self.schema
        return [
            node
            for node in schema.nodes.values()
            if isinstance(node, kind)
            and (node.id in schema.links) == links
            and links_parent(schema, node) is None
        ]

    def any_node(self):
        return self.pick(self.nodes(object) + self.nodes(object, links=True))

    def fields(self):
        return [field.node for field in self.schema.holders.values()]

    def vacant(self):
        empty = (
            n for n in self.fields() if isinstance(n, Record) and not self.schema.members[n.id]
        )
        return self.column(self.pick(empty))

    def texts(self):
        return [n for n in self.fields() if isinstance(n, Atom) and n.kind.startswith("String")]

    def column(self, node):
        return format_path(self.state, node.id)

    def address(self, node):
        return self.pick(
            at for at in self.state.addresses(node.id) if self.state.shows(node.id, at)
        )

    def place(self, node):
        return format_path(self.state, node.id, self.address(node))

    def a_list(self):
        node = self.pick(self.nodes(ListNode))
        at = self.address(node)
        return format_path(self.state, node.id, at), self.state.order(node.id, at)

    def a_record(self):
        node = self.pick(self.nodes(Record))
        return self.column(node), [quoted(name) for name in self.schema.members[node.id]]

    def row(self, order, alive=True):
        return quoted(self.pick(row for row, shown in order.entries() if shown == alive))

    def new_row(self, order):
        return self.pick(
            row for row in ("e", "f", "x", f"r{self.random.randrange(999)}") if not order.knows(row)
        )

    def name(self):
        return self.pick(["m", "n", "name", f"f{self.random.randrange(999)}"])

    def value(self, atom):
        marker = next(self.counter)
        if atom.kind.startswith("Boolean"):
            return self.random.random() < 0.5
        if self.random.random() < 0.15:
            return self.pick(["", "Bo", "7"]) if atom.kind.startswith("String") else None
        if atom.kind == "Number":
            return marker
        return self.pick([f"{marker}", f"v{marker}", f"v{marker}, {next(self.counter)}"])

    # Data operations

    def write(self):
        atom = self.pick(self.nodes(Atom))
        return f"{self.place(atom)} write {json.dumps(self.value(atom))}"

    def fill(self):
        atom = self.pick(self.nodes(Atom))
        lines = [[*at, self.value(atom)] for at in dict.fromkeys(self.address(atom) for _ in "123")]
        return f". fill {self.column(atom)} with {json.dumps(lines)}"

    def append(self):
        path, order = self.a_list()
        return f"{path} append {self.new_row(order)}"

    def insert(self):
        path, order = self.a_list()
        return f"{path} insert {self.new_row(order)} before {self.row(order)}"

    def delete(self):
        path, order = self.a_list()
        return f"{path} delete {self.row(order)}"

    def restore(self):
        path, order = self.a_list()
        return f"{path} restore {self.row(order, alive=False)}"

    def renew(self):
        path, order = self.a_list()
        return f"{path} renew {self.row(order, alive=False)}"

    def reorder(self):
        path, order = self.a_list()
        return (
            f"{path} reorder {self.row(order)} {self.pick(['last', f'before {self.row(order)}'])}"
        )

    def move(self):
        path, order = self.a_list()
        path = path.removesuffix(".")
        return f"{path}.{self.row(order)} move {path}.{self.row(order)}"

    def merge(self):
        path, order = self.a_list()
        return f"{path} merge {self.row(order)} into {self.row(order)}"

    def retire(self):
        path, order = self.a_list()
        return f"{path} delete {self.row(order)} forwarding to {self.row(order)}"

    def link(self, verb="link"):
        node = self.pick(self.nodes(object, links=True))
        table = self.pick(filter(None, [self.schema.linked(node.id)]))
        row = self.address(table.element)
        target = json.dumps(row if len(row) > 1 else row[0])
        return f"{self.place(node)} {verb} {self.pick([target, target, target, '*'])}"

    def unlink(self):
        return self.link("unlink")

    def do_deletePresent(self):
        return f"{self.column(self.any_node())} deletePresent"

    def do_deleteAbsent(self):
        return f"{self.column(self.any_node())} deleteAbsent"

    def do_sortBy(self):
        table = self.pick(self.nodes(ListNode))
        key = self.pick(map(quoted, self.schema.members.get(table.element.id, ["it"])))
        path = self.pick([self.column(table), self.place(table)])
        return f"{path} sortBy {key}{self.pick(['', ' desc'])}"

    def do_keepWhere(self, verb="keepWhere"):
        table = self.pick(self.nodes(ListNode))
        path = self.pick([self.column(table), self.column(table), self.place(table)])
        return f"{path} {verb} {expressions.test(self, table.element)}"

    def do_deleteWhere(self):
        return self.do_keepWhere("deleteWhere")

    def do_sortWith(self):
        table = self.pick(self.nodes(ListNode))
        key = expressions.number(self, table.element)
        return f"{self.column(table)} sortBy 0 + {key}{self.pick(['', ' desc'])}"

    # Schema operations

    def do_Formula(self):
        field = self.pick(self.fields())
        if self.random.random() < 0.5:
            result = expressions.number(self, self.schema.parents[field.id])
            return f"{self.column(field)} Define Formula(return {result})"
        path, kinds = self.column(field), [k for k in KINDS if k not in ("Formula", "Rewrite")]
        steps, self.state = self.script(self.state, self.random.randrange(3), kinds, 0.2)
        self.schema = self.state.schema
        tables = [node for node in self.nodes(ListNode) if not self.schema.lists[node.id]]
        result = self.pick(["{}", "count({})"]).format(self.column(self.pick(tables)))
        return f"{path} Define Formula({' ;'.join([*steps, f'return {result}'])})"

    def do_Mapping(self):
        column = self.column(self.pick(self.texts()))
        return f'{column} Convert Json using (it + "") back (text(it))'

    def do_Rewrite(self):
        formula = self.pick(self.schema.formulas.values())
        return f". raw {json.dumps(encode_operation(Rewrite(formula)))}"

    def do_Define(self):
        return f"{self.column(self.pick(self.fields()))} Define {self.pick(_TYPES)}"

    def do_Link(self):
        table = self.column(self.pick(self.nodes(ListNode)))
        return (
            f"{self.column(self.pick(self.fields()))} {self.pick(['Link', 'Define Links'])} {table}"
        )

    def do_Convert(self):
        return f"{self.column(self.pick(self.nodes(Atom)))} Convert {self.pick(_TYPES[:5])}"

    def do_Rename(self):
        return f'{self.column(self.pick(self.fields()))} Rename "{self.name()}"'

    def do_Append(self):
        return f"{self.a_record()[0]} Append {self.name()}{self.pick(['', ' as String'])}"

    def do_Insert(self):
        path, names = self.a_record()
        return f"{path} Insert {self.name()} before {self.pick(names)}"

    def do_Reorder(self):
        path, names = self.a_record()
        return (
            f"{path} Reorder {self.pick(names)} {self.pick(['last', f'before {self.pick(names)}'])}"
        )

    def do_Delete(self):
        path, names = self.a_record()
        return f"{path} Delete {self.pick(names)}"

    def do_IntoField(self):
        path, names = self.a_record()
        return f"{path} IntoField {self.pick(names)}"

    def do_Move(self):
        source = self.pick(self.fields())
        near = (n for n in self.fields() if self.schema.lists[n.id] == self.schema.lists[source.id])
        return f"{self.column(source)} Move {self.column(self.pick(near))}"

    def do_ListOf(self):
        return f"{self.column(self.any_node())} ListOf"

    def do_IntoFirst(self):
        return f"{self.column(self.pick(self.nodes(ListNode)))} IntoFirst"

    def do_RecordOf(self):
        return f"{self.column(self.any_node())} RecordOf {self.name()}"

    def do_Split(self):
        column = self.pick(self.fields())
        taking = f" taking {quoted(self.schema.holders[column.id].name)}"
        return f"{self.column(column)} Split {self.vacant()}{self.pick(['', taking])}"

    def do_Join(self, kind=Atom):
        link = self.column(self.pick(self.nodes(kind, links=True)))
        return f"{link} Join{self.pick(['', ' keeping'])}"

    def do_Nest(self):
        return self.do_Join(ListNode)

    def do_Dedupe(self):
        return f"{self.column(self.pick(self.nodes(ListNode)))} Dedupe"

    def do_Extract(self):
        return f"{self.column(self.pick(self.nodes(ListNode)))} Extract {self.vacant()}"

    def do_Push(self, verb="Push"):
        link = self.pick(self.nodes(object, links=True))
        end = (
            link
            if verb == "Push"
            else self.pick(filter(None, [self.schema.linked(link.id)])).element
        )
        near = (n for n in self.fields() if self.schema.lists[n.id] == self.schema.lists[end.id])
        return f"{self.column(self.pick(near))} {verb} {self.column(link)}"

    def do_Pull(self):
        return self.do_Push("Pull")

    def do_Cut(self):
        return f'{self.column(self.pick(self.texts()))} Cut ", " into {self.name()}'

    def do_Glue(self):
        kept = self.pick(self.texts())
        rest = self.pick(self.schema.members[self.schema.parents[kept.id].id])
        return f'{self.column(kept)} Glue ", " with {quoted(rest)}'

    def do_Match(self):
        return f'{self.column(self.pick(self.texts()))} Match "([0-9]+)$" into {self.name()}'

    def do_Copy(self):
        return f"{self.column(self.pick(self.fields()))} Copy {self.vacant()}"

    def do_Union(self):
        source, target = (self.column(self.pick(self.nodes(ListNode))) for _ in "12")
        return f"{source} Union {target}"

    def do_Separate(self):
        """The undo of a union: of one that this state may well have been through."""
        record = self.pick(self.nodes(Record))
        gone = self.pick(field.id for field in record.fields if not field.node)
        target = self.pick(self.nodes(ListNode))
        table = renumbered(target, lambda old: derive_id(gone, old))
        columns = tuple((derive_id(gone, node.id), node.id) for node in walk(target))
        row = self.address(target.element)
        field = Field(gone, f"f{self.random.randrange(999)}", table)
        separate = Separate(target.id, field, columns, ((key_of(row), row[-1]),))
        return f". raw {json.dumps(encode_operation(separate))}"


def links_parent(schema, node):
    return schema.links.get(getattr(schema.parents.get(node.id), "id", None))
