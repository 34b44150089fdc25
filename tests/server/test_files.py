"""Uploading and downloading files."""

import io
import zipfile
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from tests.server.clients import PATIENCE, http, issue, run, value
from tests.servers import TOKEN, Server
from tests.workbooks import Workbook

STAFF = b"id,name,pay\na,Ann,7001\nb,Bob,7002\nz,Zorro,9003\n"
VIEW = ".staff keepWhere pay < 8000; .staff.* Delete pay"


def upload(url, data, query="", **options):
    return http("POST", f"{url}/import?name=staff.csv&{query}", data, **options)


def download(url, query, token=TOKEN):
    request = Request(f"{url}/export?{query}", headers={"Authorization": f"Bearer {token}"})
    with build_opener(ProxyHandler({})).open(request, timeout=PATIENCE) as response:
        return response.read()


@pytest.fixture
def staff(url):
    assert upload(url, STAFF, "key=id&create=true").status == 200
    return url


@pytest.fixture
def view(staff):
    assert http("POST", f"{staff}/views", {"name": "low", "script": VIEW}).status == 201
    return f"{staff}/v/low"


def test_an_upload_says_what_it_made_and_can_be_repeated(url):
    first, again = (
        upload(url, STAFF, "create=true&type=pay=String", headers={"Idempotency-Key": "k"}).body
        for _ in range(2)
    )
    [table] = first["tables"]
    assert (table["name"], table["rows"], table["columns"][2]["type"]) == ("staff", 3, "String")
    assert (first["repeated"], again["repeated"], again["id"]) == (False, True, first["id"])


def test_a_dry_run_lists_the_differences(staff):
    body = upload(staff, STAFF.replace(b"Ann", b"Anna"), "update=true&dry_run=true").body
    assert (body["id"], body["differences"]) == (None, ['staff.a.name "Ann" → "Anna"'])
    assert value(staff, ".staff.a.name") == "Ann"


@pytest.mark.parametrize(
    ("role", "statuses"),
    [("read", [403, 403, 403]), ("edit", [200, 403, 403]), ("design", [200, 200, 200])],
)
def test_a_role_uploads_what_it_could_do_by_hand(staff, role, statuses):
    token = issue(staff, role)
    assert download(staff, "path=.staff&format=csv", token) == STAFF.replace(b"\n", b"\r\n")
    answers = [
        upload(staff, STAFF + b"c,Cy,1\n", "update=true", token=token),
        upload(staff, STAFF.replace(b"pay", b"wage"), "update=true", token=token),
        upload(staff, STAFF, "table=other", token=token),
    ]
    assert [answer.status for answer in answers] == statuses


@pytest.mark.parametrize(
    ("data", "query", "refusal"),
    [
        (STAFF, "kye=id", (400, "malformed")),
        (STAFF, "header=-1", (400, "malformed")),
        (STAFF, "type=pay", (400, "malformed")),
        (STAFF, "format=pdf", (422, "format")),
        (STAFF, "", (422, "invalid_operation")),
        (b"", "table=t", (422, "format")),
        (b"PK\x03\x04 and no more", "table=t", (422, "format")),
    ],
)
def test_a_bad_upload_is_refused(staff, data, query, refusal):
    assert upload(staff, data, query).refusal == refusal


@pytest.mark.parametrize("query", ["format=pdf", "format=csv", "path=.nothing"])
def test_a_bad_download_is_refused(staff, query):
    assert http("GET", f"{staff}/export?{query}").status == 422


def test_a_workbook_of_a_past_version_merges(staff):
    version = http("GET", f"{staff}/value").body["version"]
    run(staff, '.staff.*.name Rename "names"; .staff.*.names ListOf; .staff.b.pay write 1')
    book = Workbook(download(staff, f"format=xlsx&at={version}"))
    book.sheet["B2"] = "Anna"
    token = issue(staff, "edit")
    assert upload(staff, book.saved(), token=token).body["id"]
    assert value(staff, ".staff")[:2] == [
        {"id": "a", "names": ["Anna"], "pay": 7001},
        {"id": "b", "names": ["Bob"], "pay": 1},
    ]
    assert upload(staff, book.saved(), token=token).body["id"] is None


def test_a_conflict_is_reported(staff):
    book = Workbook(download(staff, "format=xlsx"))
    book.sheet["B2"] = "Anna"
    run(staff, '.staff.a.name write "Annie"')
    [conflict] = upload(staff, book.saved(), token=issue(staff, "edit")).body["conflicts"]
    assert "staff.a.name" in conflict


def test_a_workbook_goes_back_through_a_view_once(staff, view):
    token = issue(view, "edit")
    book = Workbook(download(view, "format=xlsx", token))
    book.sheet["B2"] = "Anna"
    run(staff, '.staff.*.name Rename "who"; .staff.b.who write "Bo"')
    assert upload(view, book.saved(), token=token).status == 200
    assert value(staff, ".staff.*.who") == ["Anna", "Bo", "Zorro"]
    run(staff, '.staff.a.who write "Annie"')
    assert upload(view, book.saved(), token=token).body["id"] is None


@pytest.mark.parametrize("format", ["json", "xlsx", "sqlite"])
def test_a_download_from_a_view_has_nothing_hidden(staff, view, format):
    token = issue(view, "read")
    data = download(view, f"format={format}", token)
    if format == "xlsx":
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            data = b"".join(map(archive.read, archive.namelist()))
    assert b"Ann" in data
    assert b"Zorro" not in data
    assert b"pay" not in data
    assert http("GET", f"{staff}/export", token=token).status == 401


def test_an_upload_to_a_view_reaches_nothing_hidden(staff, view):
    token, before = issue(view, "edit"), value(staff)
    answers = [
        upload(view, b"id,name\na,Ann\nb,Bob\nz,Zed\n", "update=true", token=token),
        upload(view, b"id,name\na,Ann\n", "update=true&dry_run=true", token=token),
        upload(view, download(staff, "format=xlsx"), "update=true", token=token),
    ]
    assert [answer.status for answer in answers] == [422, 200, 422]
    assert "Zorro" not in str([answer.body for answer in answers])
    assert value(staff) == before


def test_the_limits_hold(tmp_path):
    limits = {"message_bytes": 5000, "request_bytes": 100, "rows": 50}
    with Server(tmp_path, limits=limits) as server:
        url = server.url("d")
        for data in (b"a,b\n" + b"x" * 6000 + b",1\n", b"a,b\n" + b"1,2\n" * 60):
            assert upload(url, data, "create=true").refusal == (413, "too_large")
        assert upload(url, b"a,b\n" + b"1,2\n" * 40, "create=true").status == 200
