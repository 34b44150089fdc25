"""Keeping an edit of a view's links or rows from spilling into cells that the view hides.

Where the source is flat and the view is not, relinking a row or deleting what it links to rewrites
all of that row's columns on the source, whether or not the view has them.
"""

from collections.abc import Sequence

from ..atoms import same
from ..formulas.stages import Stage, TurnStage
from ..operations.base import NoWayBack, PlacedEdit
from ..operations.edits import Write
from ..operations.pushes import Push
from ..operations.splits import Split
from ..operations.wrappers import ListOf
from ..state import Place


def require_no_spill(
    stages: Sequence[Stage], edit: PlacedEdit, images: Sequence[PlacedEdit]
) -> None:
    """The edit has gone back through the first of these stages, which lead on to the view."""
    first = stages[0]
    if not (isinstance(first, TurnStage) and isinstance(first.reshaping, Split | Push | ListOf)):
        return
    before = first.crossing.before
    for image in images:
        # Only rows that the source had already have anything to protect.
        if image.node == edit.node or not before.knows(*image.place):
            continue
        is_write = isinstance(image, Write)
        if isinstance(image, Write) and same(image.value, before.cell(*image.place)):
            continue
        is_blank = is_write and same(before.cell(*image.place), before.initial(image.node))
        if not _is_in_view(stages, image.place, is_blank):
            raise NoWayBack("it would change what the view does not show")


def _is_in_view(stages: Sequence[Stage], place: Place, is_blank: bool) -> bool:
    """A blank cell of a row that links to nothing is in the view if its column is."""
    places, result = [place], stages[-1].crossing.after
    for stage in stages:
        known = (here for here in places if stage.crossing.before.knows(*here))
        places = [there for here in known for there in stage.follow(here)]
    if any(result.shows(*there) for there in places):
        return True
    is_vacant = is_blank or not stages[0].crossing.before.shows(*place)
    return is_vacant and place.node in result.schema.nodes
