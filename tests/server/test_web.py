"""The files of the browser interface."""

import pytest

from tests.server.clients import http


def get(server, path):
    return http("GET", server.origin + path, token=None)


def test_every_listed_file_is_served_without_a_token_and_under_the_policy(server):
    addresses = get(server, "/web/files.json").body
    assert {"/", "/worker.js"} < set(addresses)
    for address in addresses:
        answer = get(server, address)
        policy = answer.headers["Content-Security-Policy"]
        assert (answer.status, answer.headers["X-Content-Type-Options"]) == (200, "nosniff")
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize(
    "path", ["/web/", "/web/../../pyproject.toml", "/web/%2e%2e/x", "/web/%00"]
)
def test_no_other_file_is(server, path):
    assert get(server, path).refusal == (404, "not_found")


def test_a_line_break_after_an_address_does_not_make_the_server_fail(server):
    assert get(server, "/worker.js%0A").status in (200, 404)


@pytest.mark.parametrize("name", ["acme", "acme/v/open", "a%3Ftoken%3Dx%0D%0Ab"])
def test_a_documents_address_leads_to_its_page_whether_or_not_it_exists(server, name):
    answer = get(server, f"/d/{name}")
    assert (answer.status, answer.headers["Location"]) == (307, f"/#/d/{name}")
