"""Taking the changes that are submitted to a view down to the document that it is a view of."""

from collections.abc import Collection, Sequence

from baseline_engine.change import Change
from baseline_engine.errors import BaselineError
from baseline_engine.formulas.stages import Stage
from baseline_engine.views.writing import WriteBack

from .errors import Duplicate


class Descent:
    """It is the `Onward` of a view's primary, for one group of submits."""

    def __init__(self, ways: Sequence[WriteBack], known: Collection[str]) -> None:
        """`ways` leads from the view to the document, whose log has the IDs in `known`."""
        self.changes: list[Change] = []
        """As they are on the document."""
        self._ways = ways
        self._known = known
        self._tried: tuple[Sequence[WriteBack], list[Change]] = ways, []

    def objections(self, changes: Sequence[Change]) -> dict[str, BaselineError]:
        ways, made, refused = self._ways, list[Change](), dict[str, BaselineError]()
        for change in changes:
            trial = [way.fork() for way in ways]
            try:
                made.append(self._taken(change, trial))
                ways = trial
            except BaselineError as error:
                refused[change.id] = error
        self._tried = ways, made
        return refused

    def accept(self) -> None:
        self._ways, made = self._tried
        self.changes += made

    def _taken(self, change: Change, ways: Sequence[WriteBack]) -> Change:
        if change.id in self._known:
            raise Duplicate("the view's source has a change with this ID already")
        passages, onward = [], list[Stage]()
        for way in ways:
            change, passage = way.take(change, onward)
            onward = [*way.stages, *onward]
            passages.append(passage)
        change.passages = tuple(passages)
        return change
