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
    """Its path."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if path is None:
        lacking(f"{program} is not installed")
    return path


def lacking(reason):
    """A test may be skipped for what a machine lacks, though never in CI."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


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


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
