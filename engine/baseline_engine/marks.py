"""What a view notes on a change in its log, where the operations would mislead if taken as edits.

That log holds effects: a row that leaves is deleted there, and one that enters is inserted.
"""

from enum import StrEnum

from .change import Change, Key


class Mark(StrEnum):
    INDIRECT = "indirect"
    """It shows data that the source had already, which its inverse would destroy."""
    LEFT = "left"
    """It took rows out of the view, and does not say how. Made again, it would delete them."""
    SORTED = "sorted"
    """Rows that it reorders may only have been sorted."""

    def key(self, change: str) -> Key:
        """For `Change.seen`. It names the change, since merges pass such keys on to others."""
        return f"{self.value}:{change}", 0

    def is_on(self, change: Change) -> bool:
        return self.key(change.id) in change.seen

    def put_on(self, change: Change) -> None:
        if not self.is_on(change):
            change.seen = (*change.seen, self.key(change.id))
