"""What tests need to start other people's servers on the loopback address."""

import os
import random
import shutil
import socket
import time

import pytest

PATIENCE = 60
"""Seconds. Only a test that is failing waits this long."""

_taken = set()


def require(program):
    """Its path. A test may be skipped for lack of it, though never in CI."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"{program} is not installed")
    return path


def free_port():
    """One below the range for outgoing connections, which could take it during a restart."""
    while True:
        port = random.SystemRandom().randrange(12_000, 30_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in _taken:
            _taken.add(port)
            return port


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
