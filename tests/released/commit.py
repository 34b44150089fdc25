"""The released commit's code, taken from git and run in processes of its own."""

import json
import os
import select
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

from tests.programs import PATIENCE, lacking, require
from tests.servers import TOKEN, Server

COMMIT = "c28162d"
ROOT = Path(__file__).parents[2]

_FOLDERS = ("engine", "protocol", "server", "client")
_INTERPRETER = """
import json, sys, traceback
import baseline
from tests.released.readings import reading

names = {"baseline": baseline, "reading": reading}
for line in sys.stdin:
    source, values = json.loads(line)
    names.update(values)
    try:
        try:
            code = compile(source, source, "eval")
        except SyntaxError:
            code = compile(source, source, "exec")
        answer = json.dumps([eval(code, names), None], default=repr)
    except Exception:
        answer = json.dumps([None, traceback.format_exc()])
    print(answer, flush=True)
"""


class Release:
    """The commit, unpacked in a folder."""

    def __init__(self, folder):
        self.folder = folder
        archive = folder / "release.zip"
        command = [require("git"), "archive", "--output", archive, COMMIT, *_FOLDERS]
        if (done := subprocess.run(command, cwd=ROOT, capture_output=True, text=True)).returncode:
            lacking(f"git cannot give the released commit {COMMIT}: {done.stderr.strip()}")
        shutil.unpack_archive(archive, folder)
        path = os.pathsep.join(map(str, (*(folder / name for name in _FOLDERS), ROOT)))
        self.environment = {
            **os.environ,
            "PYTHONPATH": path,
            "PYTHONDONTWRITEBYTECODE": "",  # or each process would compile it anew
            "BASELINE_TOKEN": TOKEN,
            "BASELINE_AUTHOR": "old",
        }

    def command(self, *arguments):
        """Runs a `baseline` command that must succeed, and returns what it printed."""
        done = subprocess.run(
            [sys.executable, "-m", "baseline_cli", *map(str, arguments)],
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def server(self, data):
        with patch.dict(os.environ, self.environment):
            return Server(data)


class Interpreter:
    """A Python process with the released library. Use it in a `with` block."""

    def __init__(self, release):
        self._process = subprocess.Popen(
            [sys.executable, "-c", _INTERPRETER],
            env=release.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert Path(self("baseline.__file__")).is_relative_to(release.folder)

    def __call__(self, source, **values):
        """Sets variables, and then runs a statement or returns an expression's value as JSON."""
        print(json.dumps([source, values], default=str), file=self._process.stdin, flush=True)
        spoke, _, _ = select.select([self._process.stdout], [], [], PATIENCE)
        assert spoke, f"the released library did not finish {source}"
        result, failure = json.loads(self._process.stdout.readline())
        assert failure is None, failure
        return result

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._process.kill()
        self._process.communicate()
