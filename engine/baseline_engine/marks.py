"""What is noted on a change whose operations would mislead if they were taken as edits.

A view's log holds effects: a row that leaves is deleted there, and one that enters is inserted.
"""

from enum import StrEnum


class Mark(StrEnum):
    INDIRECT = "indirect"
    """It shows data that the source had already, which its inverse would destroy."""
    LEFT = "left"
    """It took rows out of the view, and does not say how. Made again, it would delete them."""
    SORTED = "sorted"
    """Rows that it reorders may only have been sorted."""
    WITHDRAWAL = "withdrawal"
    """It undoes a transfer's closing note, and so takes the whole transfer back."""
