"""What a transfer is asked to bring: changes, each as it was made, or differences, each whole."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from baseline_engine.change import Change, Key, steps_of
from baseline_engine.errors import InvalidOperation, brief
from baseline_engine.versions.byproducts import fitted_for
from baseline_engine.versions.describing import Difference
from baseline_engine.versions.diffing import Diff
from baseline_engine.versions.selection import Selection
from baseline_engine.versions.transfer import Choice, Transfer

from ._document import Document

Chosen = Iterable[Change | Difference | str] | Change | Difference


def planned(
    source: Document,
    diff: Diff,
    chosen: Chosen | None,
    choice: Choice,
    plan: Callable[[Choice], Transfer],
) -> Transfer:
    """The transfer of what is chosen from the left side of a diff, which is `source`."""
    if chosen is None:
        return plan(choice)
    listed = (
        list(chosen) if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]
    )
    differences = [each for each in listed if isinstance(each, Difference)]
    changes = [source._find(each)[1] for each in listed if not isinstance(each, Difference)]
    made = {step.origin.key for step in steps_of(changes)}
    keys = frozenset(made | fitted_for(diff.left.segments, made))
    if not differences:
        return plan(replace(choice, keys=keys))
    selection = Selection(diff)
    keys |= selection.whole(_keys(differences, diff))
    return selection.transfer(replace(choice, keys=keys), plan)


def _keys(differences: list[Difference], diff: Diff) -> set[Key]:
    keys: set[Key] = set()
    foreign = diff.right.origins() - diff.left.origins() if differences else set()
    for each in differences:
        if each._source is None or each._source.origin.key in foreign:
            raise InvalidOperation(
                f"{brief(each.text)} is not a difference of the source",
                hint="choose from the left side of diff(source, target)",
            )
        keys |= {each._source.origin.key, *each._parts}
    return keys
