"""A small shop and its branch, for the tests of version control over HTTP."""

from tests.server.clients import http, run
from tests.servers import TOKEN

SHOP = """
. Define {orders: List {item: String, quantity: Number, open: Boolean, note: String}}
.orders extend {
    "a": {"item": "Anvil", "quantity": 1, "open": true},
    "b": {"item": "Bomb", "quantity": 2}
}
"""


def name(url):
    return url.partition("/d/")[2]


def ask(url, route, bearer=TOKEN, **fields):
    return http("POST", f"{url}/{route}", fields, token=bearer)


def post(url, route, bearer=TOKEN, **fields):
    answer = ask(url, route, bearer, **fields)
    assert answer.status in (200, 201), answer.body
    return answer.body


def do(url, script, **fields):
    answer = run(url, script, **fields)
    assert answer.status == 200, answer.body
    return answer.body


def shop(url):
    do(url, SHOP, create=True)
    return url


def branch(url):
    copy = name(url).replace("/", "-") + "-draft"
    post(url, "branch", name=copy)
    return url.removesuffix(name(url)) + copy


def head(url):
    return http("GET", f"{url}/schema").body["version"]


def history(url, query=""):
    return http("GET", f"{url}/history?{query}").body["changes"]


def texts(differences):
    return [each["text"] for each in differences]


def node(url, path):
    return http("GET", f"{url}/schema?path={path}").body["type"][1]
