import pytest
from websockets.exceptions import InvalidStatus

from baseline_server.data_folder import CannotServe
from baseline_server.origins import origin_of
from tests.server.clients import dial, http
from tests.servers import Server

APP = "https://app.example"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), origins=["HTTPS://App.example:443/"]) as running:
        yield running


def test_its_own_pages_and_the_allowed_ones_get_in(server, todo):
    for origin in (server.origin, APP):
        with dial(todo, origin=origin) as client:
            client.hello()
        assert http("GET", f"{todo}/value", headers={"Origin": origin}).status == 200


@pytest.mark.parametrize(
    "origin", ["null", "", "http://app.example", f"{APP}.other.example", "http://127.0.0.1:1"]
)
def test_any_other_page_is_refused_whatever_its_token(todo, origin):
    with pytest.raises(InvalidStatus, match="403"), dial(todo, origin=origin):
        pass
    answer = http("POST", f"{todo}/run", {"script": ".todo delete a"}, headers={"Origin": origin})
    assert answer.refusal == (403, "forbidden")
    assert "Access-Control-Allow-Origin" not in answer.headers


def test_a_browser_is_told_that_an_allowed_page_may_ask(todo):
    asking = {
        "Origin": APP,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, content-type, idempotency-key",
    }
    answer = http("OPTIONS", f"{todo}/run", token=None, headers=asking)
    assert (answer.status, answer.headers["Access-Control-Allow-Origin"]) == (200, APP)


@pytest.mark.parametrize(
    "text", ["*", "app.example", "https://*.example", f"{APP}/path", f"{APP}:x", "https://", "null"]
)
def test_what_is_no_origin_is_refused_at_the_start(text):
    with pytest.raises(CannotServe, match="not an origin"):
        origin_of(text)
