"""deploy/nginx.conf and redis.conf, run for real with two nodes. Only addresses are changed."""

import asyncio
import json
import ssl
import subprocess
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from http.client import HTTPSConnection
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

import pytest
import websockets
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from baseline_cli.main import execute
from baseline_protocol.errors import Unreachable
from baseline_server.redis_store.survey import survey
from tests.nodes.using import add, connect, numbers, publish, request, settle, stored
from tests.programs import PATIENCE, free_port, require, wait_until
from tests.redis_servers import RedisServer
from tests.servers import TOKEN, Server

DEPLOY = Path(__file__).parents[2] / "deploy"
MAIN = """
daemon off;
master_process off;
pid {folder}/nginx.pid;
events {{}}
http {{
    access_log off;
    {temporary}
    include {folder}/site.conf;
}}
"""


class Stack(NamedTuple):
    port: int
    certificate: Path
    nodes: list[Server]
    redis: RedisServer

    @property
    def origin(self):
        return f"https://127.0.0.1:{self.port}"

    def get(self, path, **headers):
        trust = ssl.create_default_context(cafile=self.certificate)
        with closing(
            HTTPSConnection("127.0.0.1", self.port, context=trust, timeout=PATIENCE)
        ) as https:
            https.request("GET", path, headers={"Authorization": f"Bearer {TOKEN}", **headers})
            return https.getresponse().status


def certify(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
        )
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (folder / "key.pem").write_bytes(key.private_bytes(pem, pkcs8, serialization.NoEncryption()))
    (folder / "certificate.pem").write_bytes(certificate.public_bytes(pem))


@contextmanager
def nginx(folder, nodes):
    port, site = free_port(), (DEPLOY / "nginx.conf").read_text()
    for shipped, here in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "node1:8470": f"127.0.0.1:{nodes[0].port}",
        "node2:8470": f"127.0.0.1:{nodes[1].port}",
        "/etc/nginx/tls": str(folder),
    }.items():
        assert shipped in site
        site = site.replace(shipped, here)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "site.conf").write_text(site)
    (folder / "main.conf").write_text(MAIN.format(folder=folder, temporary=temporary))
    process = subprocess.Popen([require("nginx"), "-e", "stderr", "-c", folder / "main.conf"])
    try:
        wait_until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
        assert process.poll() is None
        yield port
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    require("nginx")
    folder = tmp_path_factory.mktemp("stack")
    certify(folder)
    with (
        RedisServer(folder / "redis", DEPLOY / "redis.conf") as redis,
        Server(folder / "node1", redis=redis.url) as first,
        Server(folder / "node2", redis=redis.url) as second,
        nginx(folder, [first, second]) as port,
    ):
        yield Stack(port, folder / "certificate.pem", [first, second], redis)


@pytest.fixture
def trusted(stack, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(stack.certificate))


def test_redis_has_no_setting_that_can_lose_data(stack):
    assert survey(stack.redis.url).warnings == []


def test_health_is_public_and_metrics_are_not(stack):
    assert stack.get("/healthz") == request(stack.nodes[0], "GET", "/metrics")[0] == 200
    assert [stack.get(path) for path in ("/metrics", "/%6detrics", "//metrics")] == [404] * 3


async def test_a_page_of_the_same_site_is_let_in_and_no_other(stack):
    assert stack.get("/d", Origin=stack.origin) == 200
    assert stack.get("/d", Origin="https://127.0.0.1:1") == 403
    trust = ssl.create_default_context(cafile=stack.certificate)
    url = f"wss://127.0.0.1:{stack.port}/d/page"
    async with websockets.connect(url, origin=stack.origin, ssl=trust, proxy=None) as socket:
        await socket.send(
            json.dumps({"type": "hello", "protocol": 1, "token": TOKEN, "create": True})
        )
        assert json.loads(await socket.recv())["type"] == "welcome"


async def test_a_client_checks_the_certificate(stack):
    with pytest.raises(Unreachable, match=r"(?i)certificate"):
        await publish(f"{stack.origin}/d/untrusted")


async def test_a_large_change_and_its_backup_go_through(stack, trusted, tmp_path, monkeypatch):
    monkeypatch.setenv("BASELINE_TOKEN", TOKEN)
    url, text, file = f"{stack.origin}/d/large", "x" * 3_000_000, str(tmp_path / "backup.zip")
    async with connect(url, create=True) as replica:
        replica.run(f'. Define {{text: String}}; .text write "{text}"')
        await settle(replica)
    assert await asyncio.to_thread(execute, ["backup", stack.origin, file]) == 0
    assert await asyncio.to_thread(execute, ["restore", file, url, "--replace"]) == 0
    async with connect(url) as replica:
        assert replica.value(".text") == text


async def test_a_damaged_document_takes_no_node_out_of_service(stack, trusted):
    stack.redis.client.set("baseline:{broken}:meta", "rubbish")
    assert [stack.get("/d/broken/value") for _ in range(3)] == [503] * 3
    assert stack.get("/healthz") == 200
    stack.redis.client.delete("baseline:{broken}:meta")


async def test_a_client_goes_on_when_its_node_is_killed(stack, trusted):
    def connections(node):
        metrics = request(node, "GET", "/metrics")[1].decode().splitlines()
        return next(float(m.split()[1]) for m in metrics if m.startswith("baseline_connections "))

    url = f"{stack.origin}/d/failover"
    await publish(url, 1)
    async with connect(url) as replica:
        wait_until(lambda: sum(map(connections, stack.nodes)) == 1)
        serving = max(stack.nodes, key=connections)
        serving.kill()
        await add(replica, 2)
        assert numbers(replica) == await stored(url) == [1, 2]
    serving.start()
