"""Follows the README's shell examples to the letter, with the Baseline of any virtual environment.

python -m tests.docs.quick_start VENV
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.request import urlopen

from .pages import README, ROOT, SERVER, blocks

DEADLINE = 60


class Demo(NamedTuple):
    url: str
    token: str


def environment():
    """A new user's: nothing of Baseline's or of an outer make's, and a free port."""
    inherited = ("BASELINE_", "MAKE", "MFLAGS", "PYTHONPATH")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(inherited)}
    return {**kept, "BASELINE_PORT": "0"}


@contextmanager
def demo(command, folder):
    """Runs a command that starts the demo, and ends it as Ctrl-C would."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment(),
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:

        def stop(number):
            with suppress(ProcessLookupError):
                os.killpg(process.pid, number)

        watchdog = threading.Timer(DEADLINE, stop, [signal.SIGKILL])
        watchdog.start()
        try:
            welcome = ""
            while "Ctrl-C" not in welcome:
                line = process.stdout.readline()
                assert line, f"the demo ended after printing:\n{welcome}"
                welcome += line
            token = re.search(r"export BASELINE_TOKEN=(\S+)", welcome)[1]
            yield Demo(SERVER.search(welcome)[0], token)
        finally:
            stop(signal.SIGINT)
            process.communicate()
            watchdog.cancel()


def follow(venv, folder):
    # The folder stands for a clone in which make has already done its installing.
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    (folder / ".venv").mkdir()
    (folder / ".venv/bin").symlink_to(venv.resolve() / "bin")
    (folder / ".venv/installed").touch()

    first_terminal, *session = (block.text for block in blocks(README)[:7])
    second_terminal, results = "".join(session[::2]), session[1::2]
    with demo(["bash", "-c", first_terminal], folder) as server:
        with urlopen(f"{server.url}/web/app/main.js") as response:
            assert response.read(), "the browser interface is not installed"
        script = SERVER.sub(server.url, second_terminal).replace("=...", f"={server.token}")
        done = subprocess.run(
            ["bash", "-e", "-c", script],
            cwd=folder,
            env=environment(),
            capture_output=True,
            text=True,
            timeout=DEADLINE,
        )
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(result in done.stdout for result in results), done.stdout
    return done.stdout


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print(follow(Path(sys.argv[1]), Path(scratch)), end="")
