"""What a change does, as an answer tells it."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, Final

from baseline_engine.algebra.timeline import segments_of
from baseline_engine.change import Change, steps_of
from baseline_engine.state import State
from baseline_engine.versions.describing import Difference, describe

MOST_LISTED: Final = 1000


def effects_of(before: State, change: Change) -> dict[str, Any]:
    return summed_up(describe(segments_of(before, steps_of([change]))))


def summed_up(differences: Iterable[Difference]) -> dict[str, Any]:
    found = list(differences)
    texts = [difference.text for difference in islice(found, MOST_LISTED)]
    return {
        "differences": texts,
        "drops": sum(difference.drops for difference in found),
        "alters": sum(difference.alters for difference in found),
        "alterations": [each.text for each in found if each.alters][:MOST_LISTED],
    }
