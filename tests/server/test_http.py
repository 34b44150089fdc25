"""The HTTP API."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import baseline
from tests.programs import wait_until
from tests.server.clients import http, issue, metric, revoke_all, run, value
from tests.servers import TOKEN


def feed(url, after, wait=0, token=TOKEN):
    return http("GET", f"{url}/changes?after={after}&wait={wait}", token=token)


def head(url):
    return http("GET", f"{url}/value").body["version"]


def test_a_script_makes_a_document_that_is_then_listed_and_read(server, url):
    script = '. Define {pets: List {name: String}}; .pets append p; .pets.p.name write "Rex"'
    assert run(url, script).refusal == (404, "not_found")
    made = run(url, script, create=True, author="Ann", message="a start").body
    assert {"name": url.rpartition("/")[2]} in http("GET", f"{server.origin}/d").body["documents"]
    assert http("GET", f"{url}/value?path=.pets&ids=true").body == {
        "version": made["version"],
        "value": {"p": {"name": "Rex"}},
    }
    assert http("GET", f"{url}/schema?path=.pets").body["schema"] == "List {name: String}"
    with baseline.connect_blocking(url, token=TOKEN) as replica:
        [change] = replica.history
        assert (change.id, change.author, change.message) == (made["id"], "Ann", "a start")


def test_a_script_keeps_to_its_token(todo):
    reader, editor = issue(todo, "read"), issue(todo, "edit", name="Ann")
    before = head(todo)
    assert run(todo, ".todo delete a", token=reader).refusal == (403, "forbidden")
    for script in (".todo delete a; . Append x", '. raw ["Delete", "whatField"]'):
        assert run(todo, script, token=editor).refusal == (403, "forbidden")
    assert run(todo, ".todo append b", token=editor, author="Bob").status == 200
    assert [each["author"] for each in feed(todo, before, token=reader).body["changes"]] == ["Ann"]


def test_a_failing_script_changes_nothing_and_says_where(todo):
    answer = run(todo, '.todo append b\n.todo.b.waht write "x"', key="k")
    assert answer.refusal == (422, "invalid_operation")
    assert (answer.body["error"]["line"], answer.body["error"]["hint"]) == (
        2,
        "did you mean 'what'?",
    )
    assert not run(todo, ".todo append b", key="k").body["repeated"]


def test_a_key_applies_its_script_once(todo):
    first, again = (run(todo, ".todo append b", key="k").body for _ in range(2))
    assert again == first | {"repeated": True}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: run(todo, ".todo append c", key="race"), range(8)))
    assert len({answer.body["id"] for answer in answers}) == 1
    assert head(todo).startswith("3-") and len(value(todo, ".todo")) == 3


def test_a_key_belongs_to_a_name_and_outlives_its_token(todo):
    repeats = [
        run(todo, ". noop", key="k", token=issue(todo, "edit", name=name)).body["repeated"]
        for name in ("Ann", "Bob", "Ann")
    ]
    assert repeats == [False, False, True]


def test_the_feed_gives_each_change_once_in_pages_and_resumes(todo):
    cursor = head(todo)
    made = [run(todo, f'.todo.a.what write "{str(n) * 400_000}"').body["id"] for n in range(8)]
    pages = [feed(todo, cursor).body]
    while pages[-1]["more"]:
        pages.append(feed(todo, pages[-1]["version"]).body)
    assert len(pages) > 1
    assert [change["id"] for page in pages for change in page["changes"]] == made
    assert feed(todo, head(todo)).body == {"version": head(todo), "more": False, "changes": []}


def test_a_waiting_feed_ends_with_the_next_change_or_with_its_token(server, todo):
    token = issue(todo, "read")

    def waiting_through(event):
        cursor = head(todo)
        wait_until(lambda: metric(server, "baseline_connections") == 0)
        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(feed, todo, cursor, 50, token)
            wait_until(lambda: metric(server, "baseline_connections") == 1)
            event()
            return answer.result()

    assert len(waiting_through(lambda: run(todo, ".todo append b")).body["changes"]) == 1
    assert waiting_through(lambda: revoke_all(todo)).refusal == (401, "revoked")


@pytest.mark.parametrize(
    ("method", "path", "body", "refusal"),
    [
        ("GET", "value?path=.nothing", None, (422, "invalid_operation")),
        ("GET", "value?path=%FF%00", None, (422, "invalid_operation")),
        ("GET", "value?ids=1", None, (400, "malformed")),
        ("GET", "value?paht=.todo", None, (400, "malformed")),
        ("GET", "changes?after=7", None, (400, "malformed")),
        ("GET", "changes?wait=-1", None, (400, "malformed")),
        ("GET", f"changes?after=1-{'f' * 32}", None, (409, "diverged")),
        ("GET", f"changes?after=99-{'f' * 32}", None, (409, "diverged")),
        ("GET", "run", None, (405, "protocol")),
        ("GET", "nothing", None, (404, "not_found")),
        ("POST", "run", b"\xff", (400, "malformed")),
        ("POST", "run", b"[]", (400, "malformed")),
        ("POST", "run", b"[" * 5000, (400, "malformed")),
        ("POST", "run", {"script": 7}, (400, "malformed")),
        ("POST", "run", {"script": ". noop", "create": "yes"}, (400, "malformed")),
        ("POST", "run", {"script": '.todo.a.what write "\\ud800"'}, (422, "invalid_operation")),
        ("POST", "run", {"script": '. raw ["write"]'}, (422, "invalid_operation")),
        ("DELETE", "tokens/nonsense", None, (404, "not_found")),
    ],
    ids=range(18),
)
def test_a_bad_request_gets_its_status_and_code(todo, method, path, body, refusal):
    assert http(method, f"{todo}/{path}", body).refusal == refusal


def test_every_resource_needs_a_token_in_its_header(server, todo):
    paths = [f"{todo}/{path}" for path in ("value", "schema", "changes", "tokens")]
    for address in (f"{server.origin}/d", *paths, f"{todo}/value?token={TOKEN}"):
        answer = http("GET", address, token=None, headers={"Cookie": f"token={TOKEN}"})
        assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert run(todo, ".todo delete a", token=None).status == 401


@pytest.mark.parametrize("name", ["..", "%2E%2E", ".hidden", "a%5Cb", "a%00", "..%2Fa"])
def test_a_name_cannot_leave_the_data_folder(server, name):
    assert run(server.url(name), ". noop", create=True).status in (400, 404)


def test_a_newer_version_of_the_api_is_refused(todo):
    answer = http("GET", f"{todo}/value", headers={"Baseline-API": "2"})
    assert (answer.refusal, answer.headers["Baseline-API"]) == ((400, "protocol"), "1")
