"""The image and the unit cannot be started in a test, but what they would run can be checked."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from baseline_cli.commands import serve

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()
UNIT = (ROOT / "deploy/baseline.service").read_text()


@pytest.mark.parametrize(
    "words",
    [
        json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.M)[1]),
        re.search(r"^ExecStart=(.*)", UNIT, re.M)[1].split()[1:],
    ],
    ids=["image", "unit"],
)
def test_it_serves_on_the_port_that_the_proxy_expects(words):
    assert words[0] == "serve"
    port = serve.command.make_context("serve", words[1:]).params["port"]
    assert f":{port};" in (ROOT / "deploy/nginx.conf").read_text()


def test_the_image_is_built_from_all_that_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    copied = {
        s for line in re.findall(r"^COPY (\w.*) \S+$", DOCKERFILE, re.M) for s in line.split()
    }
    assert copied >= {project["project"]["readme"], *(each.split("/")[0] for each in packages)}
    assert all((ROOT / source).exists() for source in copied)
