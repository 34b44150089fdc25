"""The inputs that every law is tried on: each ordered pair of kinds, and random timelines."""

import gc
from dataclasses import dataclass, fields
from functools import cache, cached_property
from random import Random
from zlib import crc32

from baseline_engine.expressions.checking import outline_of
from baseline_engine.notation.script import run_script
from baseline_engine.operations.base import PlacedEdit, Reshaping
from baseline_engine.operations.edits import Fill
from baseline_engine.operations.types import Rewrite
from tests.laws.generator import KINDS, LOSSLESS, SCALE, Generator, start
from tests.laws.squares import Corner, square, without_layout


@dataclass
class Case:
    name: str
    start: Corner
    pre: list
    base: list
    pre_text: str
    base_text: str
    setup: str = ""
    kinds: tuple = ()
    met: bool = False

    @property
    def state(self):
        return self.start.state

    @cached_property
    def square(self):
        return square(self.start, self.pre, self.base)

    @cached_property
    def stale_square(self):
        """As on a server, where `base` is committed and so its schema changes win."""
        return square(self.start, self.pre, self.base, base_schema_wins=True)

    def __str__(self):
        sides = f"  pre:   {self.pre_text}\n  base:  {self.base_text}"
        return f"{self.name}\n  setup: {self.setup}\n{sides}"


def check_each(cases, check):
    """Run a check on each case, and say which case it was if one fails."""
    count = 0
    for count, case in enumerate(cases, 1):  # noqa: B007
        try:
            check(case)
        except Exception as error:
            error.add_note(str(case))
            raise
        # What a case keeps is kept for the next law, and need not be walked again and again.
        gc.collect()
        gc.freeze()
    assert count, "there were no cases"


def commutes(case):
    """Checks that both orders of its sides end in one state, but for layout."""
    one, other = (case.start.then(both) for both in (case.pre + case.base, case.base + case.pre))
    assert one.whole == other.whole or without_layout(one.state) == without_layout(other.state)


def forget():
    """Free what the cases have kept."""
    for kept in (pairs, random_timelines, _pool, _start):
        kept.cache_clear()
    gc.unfreeze()
    gc.collect()


def touched(state, operations):
    """The nodes that operations name or act on."""
    schema, nodes = state.schema, set()
    for operation in operations:
        if isinstance(operation, Fill):
            nodes.update(operation.columns)
        elif isinstance(operation, PlacedEdit):
            nodes |= schema.within(operation.node)
        elif isinstance(operation, Reshaping):
            for name in (getattr(operation, attribute.name) for attribute in fields(operation)):
                if isinstance(name, str) and name in schema.owners and schema.field(name).node:
                    name = schema.content(name).id
                if isinstance(name, str) and name in schema.nodes:
                    nodes |= schema.within(name)
            if operation is operations[0]:
                if isinstance(operation, Rewrite):  # it meets whatever its formula reads
                    nodes |= outline_of(schema, operation.formula).inputs | {operation.formula.id}
                nodes |= operation.scope(schema) | operation.incoming_links(schema)
    return nodes


@cache
def _pool(kind):
    """Statements of one kind for the sample state, each with its operations and what they touch."""
    generator, state = Generator(kind), _start().state
    made = filter(None, (generator.statement(state, kind, tries=30) for _ in range(80)))
    distinct = {text: operations for text, operations, _ in made}
    return [(text, operations, touched(state, operations)) for text, operations in distinct.items()]


def pair(first, second, seed):
    """One statement of each kind on the sample state, at overlapping places if they can be."""
    every = [(pre, base) for pre in _pool(first) for base in _pool(second)]
    meeting = [(pre, base) for pre, base in every if pre[2] & base[2]]
    pre, base = Random(f"{first} {second} {seed}").choice(meeting or every)
    scripts = (pre[1], base[1], pre[0], base[0])
    return Case(f"pair {seed}", _start(), *scripts, kinds=(first, second), met=bool(meeting))


@cache
def pairs():
    return [pair(a, b, seed) for seed in range(SCALE) for a in KINDS for b in KINDS]


def timelines(seed, pre_kinds=KINDS, base_kinds=KINDS, length=5):
    generator = Generator(seed)
    setup, state = generator.script(_start().state, generator.random.randrange(4))
    pre, base = ("; ".join(generator.script(state, length, k)[0]) for k in (pre_kinds, base_kinds))
    operations = (run_script(state, script)[0] for script in (pre, base))
    return Case(f"timelines {seed}", Corner(state), *operations, pre, base, "; ".join(setup))


@cache
def random_timelines():
    return [timelines(seed) for seed in range(120 * SCALE)]


def disjoint_writes(seed):
    """Both sides refactor without discarding anything, and write cells that the other does not."""
    generator, state, sides = Generator(seed), _start().state, []

    def is_for(side, write):
        table = len(state.schema.lists.get(write.node, ())) == 1
        row = next((row for row in write.at if row != "@1"), "") if table else ""
        cell = f"{seed} {write.node} {row.rsplit('/')[-1]}".encode()
        return write.node in state.schema and crc32(cell) // 7 % 2 == side

    for side in (0, 1):
        texts, reached = [], state
        for _ in range(10):
            kind = generator.pick(["write"] * 25 + list(LOSSLESS))
            made = generator.statement(reached, kind)
            if made and ("other", "spare")[side] in made[0]:
                continue  # each side has its own empty field to make a table in
            if made and (kind != "write" or is_for(side, made[1][0])):
                texts.append(made[0])
                reached = made[2]
        sides.append("; ".join(texts))
    operations = (run_script(state, script)[0] for script in sides)
    return Case(f"disjoint writes {seed}", Corner(state), *operations, *sides)


@cache
def _start():
    return Corner(start())
