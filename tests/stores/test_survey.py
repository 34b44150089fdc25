"""What a server says at start-up about the Redis that it is given."""

import pytest

from baseline_server.data_folder import CannotServe
from baseline_server.redis_store.survey import survey
from tests.programs import free_port
from tests.redis_servers import DURABLE, RedisServer


def test_durable_settings_get_no_warning(redis_url):
    assert survey(redis_url) == (False, [])


def test_each_setting_that_can_lose_data_is_named(tmp_path):
    risky = {
        "appendonly": "no",
        "appendfsync": "everysec",
        "no-appendfsync-on-rewrite": "yes",
        "maxmemory-policy": "allkeys-lru",
    }
    options = [part for name, value in risky.items() for part in (f"--{name}", value)]
    with RedisServer(tmp_path, *options) as server:
        warnings = survey(server.url).warnings
    for warning, (name, value) in zip(warnings, risky.items(), strict=True):
        assert f"127.0.0.1:{server.port} has '{name} {value}'" in warning


def test_every_server_of_a_cluster_is_looked_at(cluster):
    cluster[2].client.config_set("appendfsync", "no")
    is_cluster, [warning] = survey(cluster[0].url)
    assert is_cluster and f":{cluster[2].port} has 'appendfsync no'" in warning


def test_settings_that_cannot_be_read_are_left_to_the_operator(tmp_path):
    with RedisServer(tmp_path, *DURABLE, "--rename-command", "CONFIG", "") as server:
        [warning] = survey(server.url).warnings
    assert "does not allow CONFIG GET" in warning and "appendfsync always" in warning


def test_a_newer_format_is_refused(shared_redis):
    shared_redis.client.execute_command("SELECT", 998)
    shared_redis.client.set("baseline:format", 2)
    with pytest.raises(CannotServe, match=r"format 2.*upgrade"):
        survey(f"{shared_redis.url}/998")


def test_a_replica_is_refused(tmp_path, shared_redis):
    with (
        RedisServer(tmp_path, "--replicaof", "127.0.0.1", shared_redis.port) as replica,
        pytest.raises(CannotServe, match="is a replica"),
    ):
        survey(replica.url)


@pytest.mark.parametrize(
    "url",
    [
        "redis://:secret@127.0.0.1:{running}",
        "redis://:secret@127.0.0.1:{unused}",
        "redis://:secret@127.0.0.1:{running}?colour=red",
        "redis://:secret@127.0.0.1:port",
        "http://:secret@127.0.0.1:{running}",
    ],
)
def test_a_url_that_does_not_work_is_explained_without_its_password(shared_redis, url):
    with pytest.raises(CannotServe, match="Redis") as error:
        survey(url.format(running=shared_redis.port, unused=free_port()))
    assert "secret" not in str(error.value)
