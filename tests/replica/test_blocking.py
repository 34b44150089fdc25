"""`connect_blocking` against a real server."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import baseline
from tests.protocol.wire import ORDERS
from tests.servers import TOKEN


@pytest.fixture
def replica(url):
    with baseline.connect_blocking(url, token=TOKEN, create=True) as replica:
        replica.run(ORDERS)
        replica.synced()
        yield replica


@pytest.fixture
def other(url, replica):
    with baseline.connect_blocking(url, token=TOKEN) as other:
        yield other


async def test_it_works_inside_a_running_event_loop_and_sends_on_closing(url, replica):
    notebook = baseline.connect_blocking(url, token=TOKEN)
    notebook["orders"]["e1"]["item"] = "Rocket"
    notebook.close()
    notebook.close()
    replica.synced()
    assert replica.value() == notebook.value()
    with pytest.raises(baseline.InvalidOperation, match="closed"):
        notebook.synced()


def test_threads_can_edit_while_the_schema_changes(replica, other):
    def append(name):
        for n in range(50):
            replica["orders"].append({"quantity": n}, id=f"{name}{n}")

    with ThreadPoolExecutor() as pool:
        done = pool.map(append, "abc")
        other.run(".orders.*.item ListOf")
        other.synced()
        list(done)
    replica.synced(), other.synced()
    assert replica.value(ids=True) == other.value(ids=True)
    assert len(other["orders"]) == 152


def test_remote_changes_wait_for_an_open_block(replica, other):
    with replica.change():
        other.run(".orders.*.item ListOf")
        other.synced()
        replica["orders"]["e1"]["item"] = "mine"
    replica.synced()
    assert replica.value(".orders.e1.item") == ["mine"]


def test_a_listener_that_waits_for_its_replica_gets_an_error_instead_of_hanging(replica, other):
    errors = queue.Queue()

    def listener(change):
        try:
            replica.synced()
        except baseline.InvalidOperation as error:
            errors.put(error)

    replica.subscribe(listener)
    other.run(".orders delete e1")
    assert "listener" in str(errors.get(timeout=30))


def test_a_failed_connection_leaves_no_thread(url):
    with pytest.raises(baseline.NotFound):
        baseline.connect_blocking(url, token=TOKEN)
    assert "baseline-replica" not in [thread.name for thread in threading.enumerate()]
