"""A real browser, whose every console error fails the test that it happens in."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.programs import require
from tests.servers import server, url  # noqa: F401
from tests.web.visiting import Visitor

expect.set_options(timeout=20_000)

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    """One for each module: while Playwright is running, no test in this process can use asyncio."""
    path = require("chromium")
    with sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield running
        running.close()


@pytest.fixture
def visit(browser):
    """Opens a URL as another person would, with storage of their own."""
    visitors = []

    def visit(address, **options):
        visitors.append(Visitor(browser, address, **options))
        return visitors[-1]

    yield visit
    for visitor in visitors:
        visitor.context.close()
    assert [error for visitor in visitors for error in visitor.errors] == []
