import pytest

import baseline
from tests.library.samples import branches, picture, synced


@pytest.fixture(params=[1, -1], ids=["left wins", "right wins"])
def direction(request):
    """A step for slicing a pair, so that each of the two comes first once."""
    return request.param


@pytest.fixture
def merge(direction):
    """Merges two scripts, with each side as the winner in turn."""
    return lambda start, left, right: synced(*branches(start, left, right)[::direction])


@pytest.fixture
def exchange(direction):
    """Syncs only data, with each side as the winner in turn. A second sync must change nothing."""

    def exchange(*pair):
        outcome = baseline.sync(*pair[::direction], only="data")
        settled = list(map(picture, pair))
        assert not baseline.sync(*pair[::direction], only="data").conflicts
        assert list(map(picture, pair)) == settled
        return outcome

    return exchange
