"""Transferring chosen differences, each with all the steps that its text sums up."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ..algebra.timeline import steps_in
from ..change import Key
from .additions import Additions
from .describing import settled
from .diffing import Diff
from .transfer import Choice, Transfer


class Selection:
    """For the left side of a diff."""

    def __init__(self, diff: Diff) -> None:
        self._parts = Additions(settled(diff).left.segments, diff.right.state).parts

    def whole(self, keys: Iterable[Key]) -> frozenset[Key]:
        """These keys of differences, and those of the steps that the differences sum up."""
        return frozenset(part for key in keys for part in (key, *self._parts.get(key, ())))

    def transfer(self, choice: Choice, plan: Callable[[Choice], Transfer]) -> Transfer:
        """Plan a transfer in which a new row that goes along as a dependency has its values too."""
        done = plan(choice)
        while choice.keys is not None and choice.dependencies:
            along = {step.origin.key for step in steps_in(done.post)} - choice.keys
            rows = self.whole(key for key in along if key in self._parts)
            if rows <= along | choice.keys:
                break
            choice = replace(choice, keys=choice.keys | rows)
            done = plan(choice)
        return done
