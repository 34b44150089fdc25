"""Byproducts: the steps that a merge left in a timeline, and that nobody made.

After a data sync, for one, a Split is followed by edits that put back a customer whom no order
has any more. A diff does not list such steps. Each goes along with a difference that it does list.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Sequence

from ..algebra.timeline import Segment, Turn, parts_in, steps_in
from ..change import Key, Origin, name_of, steps_of
from ..operations.fields import Rename


def is_byproduct(origin: Origin, segment: Segment) -> bool:
    return origin.is_fitted or origin.residue or _parts_namesakes(segment)


def byproducts(segments: Sequence[Segment], listed: Collection[Key]) -> dict[Key, set[Key]]:
    """For the listed steps, the fitted ones that must be transferred with them.

    A fitted step has the name of the change that called for it, and stands next to that step.
    """
    places, fitted = dict[str, list[tuple[int, Key]]](), defaultdict[Key, list[int]](list)
    for index, (_, origin) in enumerate(steps_in(segments)):
        if origin.is_fitted:
            fitted[origin.key].append(index)
        elif origin.key in listed and not origin.residue:
            places.setdefault(origin.change, []).append((index, origin.key))
    everywhere = sorted(place for own in places.values() for place in own)
    found = defaultdict[Key, set[Key]](set)
    for key, indexes in fitted.items() if everywhere else ():
        found[_nearest(places.get(key[0], everywhere), indexes[0], indexes[-1])].add(key)
    return dict(found)


def fitted_for(segments: Sequence[Segment], chosen: Collection[Key]) -> set[Key]:
    """The fitted steps that the changes of these steps called for."""
    names = {change for change, _ in chosen}
    steps = steps_of(part for part in parts_in(segments) if name_of(part) in names)
    return {origin.key for _, origin in steps if origin.is_fitted}


def _nearest(places: Sequence[tuple[int, Key]], first: int, last: int) -> Key:
    """The step within a stretch, or else nearest to it. Of two, the one that it prepares for."""
    after = bisect_left(places, first, key=lambda place: place[0])
    around = reversed(places[max(after - 1, 0) : after + 1])
    return min(around, key=lambda place: max(first - place[0], place[0] - last))[1]


def _parts_namesakes(segment: Segment) -> bool:
    """Whether it renames one of two fields with one name, which only a merge brings together."""
    if not (isinstance(segment, Turn) and isinstance(rename := segment.reshaping, Rename)):
        return False
    groups = segment.before.schema.namesakes()
    return any(field.id == rename.field for _, group in groups for field in group)
