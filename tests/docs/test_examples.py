"""Runs every Python block of the manual. Those of one page share a namespace and a folder.

A comment on the line above a block can mark it:

    <!-- example: needs a server -->   its URLs lead to a fresh demo, with BASELINE_TOKEN set
    <!-- example: not runnable -->     it is only checked for syntax

A block may use `await` and `async with` at its top level.
"""

import ast
import asyncio
import inspect
import sys
from contextlib import ExitStack

import pytest

from tests.docs.pages import PAGES, SERVER, blocks
from tests.docs.quick_start import DEADLINE, demo

NEEDS_A_SERVER, NOT_RUNNABLE = "needs a server", "not runnable"


def examples(page):
    return [block for block in blocks(page) if block.language == "python"]


def compiled(page, block, source):
    padded = "\n" * (block.line - 1) + source  # so that a traceback has the page's line numbers
    return compile(padded, str(page), "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, server = {"__name__": "__main__"}, None
    with ExitStack() as stack:
        loop = stack.enter_context(asyncio.Runner())
        for block in examples(page):
            where, source = f"{page.name}, line {block.line}", block.text
            assert block.mark in (None, NEEDS_A_SERVER, NOT_RUNNABLE), f"{where}: unknown mark"
            assert block.mark or not SERVER.search(source), f"{where}: mark it {NEEDS_A_SERVER!r}"
            if block.mark == NEEDS_A_SERVER:
                command = [sys.executable, "-m", "baseline_cli", "demo"]
                server = server or stack.enter_context(demo(command, tmp_path))
                monkeypatch.setenv("BASELINE_TOKEN", server.token)
                source = SERVER.sub(server.url, source)
            code = compiled(page, block, source)
            if block.mark != NOT_RUNNABLE and inspect.iscoroutine(rest := eval(code, namespace)):
                loop.run(asyncio.wait_for(rest, DEADLINE))
