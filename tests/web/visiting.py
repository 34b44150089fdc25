"""Using the interface as a person does: by clicks and keys, on what things are called."""

import re
from contextlib import suppress
from pathlib import Path

from playwright.sync_api import expect

from tests.programs import lacking, wait_until
from tests.server.clients import http, run
from tests.servers import TOKEN

_AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"

ORDERS = """
. Define {orders: List {item: String, count: Number, paid: Boolean, name: String, town: String}}
.orders extend {"a": {"item": "Anvil", "count": 1, "name": "Wile", "town": "Mesa"}}
.orders extend {"b": {"item": "Bolt", "count": 2, "name": "Daffy", "town": "Lake"}}
.orders extend {"c": {"item": "Cage", "count": 3, "name": "Wile", "town": "Mesa"}}
"""
NORMALISE = ". Append people; .orders.*.name Split .people; .people Dedupe"


def made(url, script=ORDERS):
    assert run(url, script, create=True, author="Ann").status == 200
    return url


def becomes(url, path, expected):
    """Waits until the server has this value there."""

    def found():
        return http("GET", f"{url}/value?path={path}").body.get("value")

    with suppress(AssertionError):
        wait_until(lambda: found() == expected, seconds=20)
    assert found() == expected


class Screen:
    """A page, or a part of one."""

    def __init__(self, page, scope=None):
        self.page, self.scope = page, scope or page

    def half(self, url):
        return Screen(self.page, self.page.get_by_role("region", name=name_of(url), exact=True))

    def cell(self, text):
        whole = re.compile(f"^{re.escape(text)}$".replace("/", r"\/"))
        return self.scope.get_by_role("gridcell").filter(has_text=whole).first

    def header(self, name):
        named = self.page.locator(".name").get_by_text(name, exact=True)
        return self.scope.get_by_role("columnheader").filter(has=named).first

    def button(self, name):
        return self.scope.get_by_role("button", name=name, exact=True).first

    @property
    def cursor(self):
        return self.scope.locator(".grid.active .cursor")

    @property
    def dialog(self):
        return self.page.get_by_role("dialog").last

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def type_in(self, old, new):
        self.cell(old).click()
        self.page.keyboard.type(new)
        self.press("Enter")

    def choose(self, *labels):
        for label in labels:
            start = re.compile(f"^{re.escape(label)}")
            self.page.get_by_role("menuitem", name=start).first.click()

    def column_menu(self, name, *labels):
        self.header(name).locator(".opener").click()
        self.choose(*labels)

    def answer(self, verb, answers=()):
        """Fills in the dialog by its labels, and presses its button."""
        for label, given in dict(answers).items():
            control = self.dialog.get_by_label(label).first
            if isinstance(given, bool):
                control.set_checked(given)
            elif control.evaluate("control => control.tagName") == "SELECT":
                control.select_option(label=given)
            else:
                control.fill(given)
        self.page.get_by_role("dialog").get_by_role("button", name=verb, exact=True).last.click()

    def has_status(self, text):
        expect(self.scope.locator(".status").first).to_have_text(text)

    def serious_violations(self):
        if not _AXE.exists():
            lacking("axe-core is not installed; npm install has it")
        self.page.evaluate(_AXE.read_text())
        found = self.page.evaluate("axe.run()")["violations"]
        return [
            (each["id"], [node["html"][:200] for node in each["nodes"][:3]])
            for each in found
            if each["impact"] in ("serious", "critical")
        ]


class Visitor(Screen):
    def __init__(self, browser, url, token=TOKEN, **options):
        self.errors = []
        self.context = browser.new_context(**{"viewport": {"width": 1280, "height": 800}} | options)
        self.context.set_default_timeout(20_000)
        self.context.on("console", self._hear)
        self.context.on("weberror", lambda error: self.errors.append(str(error.error)))
        super().__init__(self.context.new_page())
        self.origin, _, name = url.partition("/d/")
        if token == TOKEN:
            self.page.goto(f"{self.origin}/#/?token={token}")
            expect(self.button("New document")).to_be_visible()
            if name:
                self.open(url)
        else:
            self.page.goto(f"{self.origin}/#/d/{name}?token={token}" if token else self.origin)
        if name and token:
            self.has_status("Live")

    def open(self, url, other=None):
        query = f"?with={name_of(other)}" if other else ""
        self.page.goto(f"{self.origin}/#/d/{name_of(url)}{query}")

    def forgive(self, status):
        """The browser itself logs each request that the server refuses."""
        refusals = [error for error in self.errors if f"status of {status}" in error]
        assert refusals
        self.errors = [error for error in self.errors if error not in refusals]

    def _hear(self, message):
        if message.type == "error":
            self.errors.append(message.text)


def name_of(url):
    return url.partition("/d/")[2]
