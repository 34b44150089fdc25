"""Seeded random stories of a source, a view of it, and a view of that, edited at every end."""

import json

import baseline
from baseline_engine.formulas.pipeline import Pipeline
from baseline_engine.history import change_of, line_of
from baseline_engine.notation.script import run_script
from baseline_engine.snapshots import decode_state, encode_state
from baseline_engine.state import State
from tests.laws.generator import EDITS, KINDS, Generator, markers
from tests.laws.squares import value
from tests.laws.story import OPENINGS

DATA = (*EDITS, "move", "renew", "retire", "sortBy", "keepWhere")
TYPICAL = ("Join", "keepWhere", "deletePresent", "sortBy", "Delete", "Split", "Dedupe", "Formula")


class Watched:
    """A view, and every marker that it has shown so far."""

    def __init__(self, source, script):
        self.source, self.script, self.view = source, script, source.view(script)
        self.is_as_written = True
        self.shown = set()

    def check(self):
        """Say whether it is running."""
        try:
            found = self.view.value(ids=True)
        except baseline.ViewStopped:
            assert not self.is_as_written
            return False
        engine, source = self.view._view, decode_state(encode_state(self.source._state))
        afresh = Pipeline(engine.script.plan(source.schema), source).result
        assert same(found, value(afresh)), "law 7: it is not its script run afresh"
        if self.is_as_written and self.script_applies(source):
            assert same(found, value(run_script(source, self.script)[1])), "nor as it was written"
        self.shown |= markers([found, self.view.schema()])
        return True

    def script_applies(self, source):
        """A statement that names a row can stop applying, or come to mean other operations."""
        try:
            return tuple(run_script(source, self.script)[0]) == self.view._view.script.query.steps
        except baseline.InvalidOperation:
            return False

    def check_history(self, written):
        """A replica of it would be given nothing but these lines."""
        lines, replica = [line_of(change) for change in self.view.history], State()
        sent = {m for m in markers([line.decode() for line in lines]) if m.startswith("9000")}
        assert sent <= self.shown | written, "a leak"
        for line in lines:
            for operation in change_of(line).operations:
                operation.apply(replica)
        assert encode_state(replica) == encode_state(self.view._present)


def same(a, b):
    """But for how errors are worded, which a view's readers are told less of."""

    def plain(data):
        if isinstance(data, dict):
            return "error" if data.keys() == {"error"} else [(k, plain(v)) for k, v in data.items()]
        return list(map(plain, data)) if isinstance(data, list) else data

    return json.dumps(plain(a)) == json.dumps(plain(b))


def check(seed):
    """Returns how many edits went back, and how many were refused."""
    generator, log = Generator(f"view {seed}"), []
    try:
        return _play(generator, log, large=seed % 4 == 0)
    except Exception as error:
        error.add_note("\n".join([f"view story {seed}", *log]))
        raise


def _play(generator, log, large):
    random, source = generator.random, baseline.Document()
    opening = "large" if large else random.choice([name for name in OPENINGS if name != "large"])
    source.run(OPENINGS[opening])
    log.append(opening)

    def script(document, length, kinds, share):
        return "; ".join(generator.script(document._state, length, kinds, share)[0])

    log.append(
        f"source: {(setup := script(source, random.randrange(3), ('Formula', *KINDS), 0.3))}"
    )
    source.run(setup)
    watched = []
    for parent in range(random.choice([1, 1, 2])):
        under = watched[-1].view if parent else source
        text = script(under, random.randint(1, 4), random.choice([KINDS, TYPICAL]), 0.1)
        log.append(f"view: {text}")
        watched.append(Watched(under, text))
    written, went, refused = set(), 0, 0
    for _ in range(12):
        if not all(each.check() for each in watched):
            break
        _check_formulas(source)
        action = random.choice(["edit"] * 4 + ["back"] * 4 + ["refactor", "undo"])
        if action == "back":
            view = watched[level := random.randrange(len(watched))].view
            log.append(f"view {level}: {(text := script(view, 2, DATA, 0.9))}")
            written |= markers(text)
            before = source.value(ids=True), view.value(ids=True)
            try:
                view.run(text)
                went += 1
            except baseline.DependencyError:
                refused += 1
                assert (source.value(ids=True), view.value(ids=True)) == before
        elif action == "undo":
            log.append(f"undo {(index := random.randrange(1, len(source.history)))}")
            source.undo(source.history[index])
        else:
            kinds = DATA if action == "edit" else KINDS
            log.append(f"source: {(text := script(source, 2, kinds, 0.9 * (action == 'edit')))}")
            source.run(text)
        for each in watched if action in ("refactor", "undo") else ():
            each.is_as_written = False
    if all(each.check() for each in watched):
        for each in watched:
            each.check_history(written)
    return went, refused


def _check_formulas(document):
    """Law 7 for formulas: a state that was just decoded has no earlier run to go on from."""
    afresh = decode_state(encode_state(document._state))
    assert json.dumps(document.value(ids=True)) == json.dumps(value(afresh))
