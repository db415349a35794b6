"""The examples of docs/testing.md and the README, as printed, against an installed package."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.support.gateways import ROOT
from tests.support.tools import need_tool

pytestmark = pytest.mark.slow


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


@pytest.fixture
def run(installed, tmp_path):
    def run(*command):
        environment = os.environ | {"PATH": f"{installed}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_pytest(run, tmp_path):
    (tmp_path / "test_tutorial.py").write_text("\n\n".join(examples("docs/testing.md", "python")))
    (tmp_path / "test_readme.py").write_text(examples("README.md", "python")[0])
    assert "8 passed" in run("pytest")


def test_an_old_pytest_is_not_broken_by_the_plugin(run, installed, tmp_path):
    """`python -m` puts the folder's own packages first."""
    install = [sys.executable, "-m", "uv", "--quiet", "pip", "install", "--python", installed / "python"]
    run(*install, "--target", ".", "pytest==6.2.5", "pluggy==1.0.0")
    (tmp_path / "test_readme.py").write_text(examples("README.md", "python")[0])
    said = run("python", "-m", "pytest", "test_readme.py")
    assert ("pluggy-1.0.0" in said, "1 passed" in said) == (True, True)


def test_node(run, tmp_path):
    [program] = examples("docs/testing.md", "js")
    (tmp_path / "venue.test.mjs").write_text(program)
    (tmp_path / "node_modules").symlink_to(ROOT / "node_modules")
    assert "# pass 1" in run(need_tool("node"), "--test", "--test-reporter=tap")


def test_curl(run, installed):
    need_tool("curl")
    start, script = examples("docs/testing.md", "sh")
    _, *arguments = start.split()
    with subprocess.Popen([installed / "raes", *arguments, "--port=0"], stdout=subprocess.PIPE) as sandbox:
        try:
            address = json.loads(sandbox.stdout.readline())["http"]
            *_, order, last = run("sh", "-ec", script.replace("http://127.0.0.1:8750", address)).splitlines()
        finally:
            sandbox.terminate()
    assert '"filled":20' in order
    assert f"`{last}`" in (ROOT / "docs/testing.md").read_text()
