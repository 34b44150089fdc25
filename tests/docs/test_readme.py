import re
import sys
from pathlib import Path

import pytest

from baseline_cli.options import DEFAULT_PORT
from tests.docs.pages import PAGES, README, ROOT, SERVER
from tests.docs.quick_start import follow


def test_the_quick_start_lands_an_offline_edit_across_a_schema_change(tmp_path):
    assert '["Rocket"]' in follow(Path(sys.prefix), tmp_path)


def test_the_readme_names_the_default_port():
    urls = set(SERVER.findall(README.read_text(encoding="utf-8")))
    assert urls == {f"http://127.0.0.1:{DEFAULT_PORT}"}


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", README.read_text(encoding="utf-8"), re.M)
    assert sorted(ROOT / link for link in listed) == PAGES[1:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+\.md)[#)]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
