import pytest

from tests.laws.cases import forget


@pytest.fixture(scope="module", autouse=True)
def _forgetting():
    yield
    forget()
