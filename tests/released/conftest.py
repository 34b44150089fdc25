import pytest

from tests.released.commit import Interpreter, Release


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def old(release):
    """Runs Python with the released library."""
    with Interpreter(release) as interpreter:
        yield interpreter
