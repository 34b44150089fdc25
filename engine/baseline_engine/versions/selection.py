"""Transferring chosen differences, each with all the steps that it stands for."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ..algebra.retraction import Dependency
from ..algebra.timeline import Turn, are_independent, steps_in
from ..change import Key
from .additions import Additions
from .byproducts import byproducts
from .describing import differences, settled
from .diffing import Diff
from .transfer import Choice, Transfer


class Selection:
    """For the left side of a diff."""

    def __init__(self, diff: Diff) -> None:
        side, listed = settled(diff).left, differences(diff)[0]
        self._all = side.origins()
        self._listed = {each._source.origin.key for each in listed if each._source}
        self._parts = Additions(side.segments, diff.right.state).parts
        for key, fitted in byproducts(side.segments, self._listed).items():
            self._parts[key] |= fitted

    def whole(self, keys: Iterable[Key]) -> frozenset[Key]:
        """These keys of differences, and those of the steps that the differences stand for."""
        return frozenset(part for key in keys for part in (key, *self._parts.get(key, ())))

    def transfer(self, choice: Choice, plan: Callable[[Choice], Transfer]) -> Transfer:
        """Plan a transfer in which a difference that goes along as a dependency goes whole too."""
        keys = self._closed(choice.keys or frozenset())
        while True:
            done = plan(replace(choice, keys=keys))
            inverses = _inverses(done.diff, keys, choice.schema)
            if not choice.dependencies:
                if inverses:
                    raise _refusal(inverses[0], done.diff)
                return done
            along = self._all - done.diff.left.origins()
            along |= {step.origin.key for step in steps_in(done.post)}
            wanted = self.whole((along - keys) | {each.needs.origin.key for each in inverses})
            if (wanted := self._closed(keys | wanted)) <= along | keys:
                return done
            keys = wanted

    def _closed(self, keys: frozenset[Key]) -> frozenset[Key]:
        """Steps that show nothing go with the last difference, or they would be left to show."""
        return keys | self._all if self._listed and self._listed <= keys else keys


def _inverses(after: Diff, keys: frozenset[Key], schema: bool | None) -> list[Dependency]:
    """The chosen reshapings that stayed, since each takes back one that was not chosen."""
    found, others = list[Dependency](), list[Turn]()
    for turn in (segment for segment in after.left.segments if isinstance(segment, Turn)):
        if turn.origin.key not in keys:
            others.append(turn)
        elif schema in (None, turn.reshaping.changes_schema):
            undone = [each for each in others if each.is_undone_by(turn.reshaping)]
            needed = undone or [each for each in others if not are_independent(each, turn)]
            found += [Dependency(turn.steps[0], each.steps[0]) for each in needed[-1:]]
    return found


def _refusal(dependency: Dependency, diff: Diff) -> Exception:
    error = dependency.error(diff.shared, diff.left.segments)
    error.hint = "transfer it with its dependencies"
    return error
