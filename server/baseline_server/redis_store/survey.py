"""A look at Redis before serving from it: what it is, and whether it will keep what it is given."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from redis import Redis, RedisCluster
from redis.backoff import NoBackoff
from redis.exceptions import ResponseError
from redis.retry import Retry

from ..data_folder import CannotServe
from .connection import FAILURES, OPTIONS
from .keys import FORMAT, FORMAT_KEY

_OLDEST = 7


class _Setting(NamedTuple):
    name: str
    safe: str
    risk: str


_SETTINGS = (
    _Setting("appendonly", "yes", "a crash loses every change since Redis last saved"),
    _Setting("appendfsync", "always", "a power cut can lose acknowledged changes"),
    _Setting("no-appendfsync-on-rewrite", "no", "a power cut during a rewrite can lose changes"),
    _Setting("maxmemory-policy", "noeviction", "Redis may delete keys when its memory is full"),
)


class Survey(NamedTuple):
    is_cluster: bool
    warnings: list[str]


def survey(url: str) -> Survey:
    """Raises CannotServe. No message holds the URL's password."""
    options = {**OPTIONS, "decode_responses": True, "retry": Retry(NoBackoff(), 0)}
    try:
        first = Redis.from_url(url, **options)
        parts = urlsplit(url)
    except ValueError:
        hint = "write it as redis://[:PASSWORD@]HOST:PORT[/DB], or rediss:// for TLS"
        raise CannotServe("that is not a Redis URL", hint=hint) from None
    where = parts.netloc.rpartition("@")[2] or parts.path
    try:
        with first:
            info: Any = first.info()
            _require_fit(where, info)
            if not info.get("cluster_enabled"):
                _claim(where, first)
                return Survey(False, list(_warnings(where, first)))
        with RedisCluster.from_url(url, require_full_coverage=False, **options) as cluster:
            _claim(where, cluster)
            servers = {
                node.name: cluster.get_redis_connection(node) for node in cluster.get_nodes()
            }
            return Survey(
                True, [w for name in sorted(servers) for w in _warnings(name, servers[name])]
            )
    except (*FAILURES, TypeError) as error:  # the last is for an unknown option in the URL
        raise CannotServe(f"cannot use Redis at {where}: {error}") from error


def _require_fit(where: str, info: Mapping[str, Any]) -> None:
    version = str(info["redis_version"])
    if int(version.partition(".")[0]) < _OLDEST:
        raise CannotServe(
            f"Redis at {where} is version {version}, and {_OLDEST} or later is needed"
        )
    if info["role"] != "master" and not info.get("cluster_enabled"):
        raise CannotServe(f"Redis at {where} is a replica", hint="give the URL of its primary")


def _claim(where: str, client: Any) -> None:
    found = client.get(FORMAT_KEY)
    if found is None:
        client.set(FORMAT_KEY, FORMAT, nx=True)
    elif not found.isdigit() or int(found) > FORMAT:
        raise CannotServe(
            f"Redis at {where} holds format {found}, and this release reads up to {FORMAT}",
            hint="upgrade Baseline to serve it",
        )


def _warnings(where: str, server: Any) -> Iterator[str]:
    try:
        values = server.config_get(*(setting.name for setting in _SETTINGS))
    except FAILURES as error:
        # Hosted services often disable CONFIG, and one server of a cluster may be down.
        cause = (
            "does not allow CONFIG GET" if isinstance(error, ResponseError) else "is unreachable"
        )
        wanted = ", ".join(f"{setting.name} {setting.safe}" for setting in _SETTINGS)
        yield f"Redis at {where} {cause}, so check for yourself that it has: {wanted}"
        return
    for name, safe, risk in _SETTINGS:
        if (value := values.get(name, safe)) != safe:
            yield f"Redis at {where} has '{name} {value}', so {risk}; set '{name} {safe}'"
