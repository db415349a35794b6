"""`raes sandbox` and the pytest fixture as processes: how they start, and that they leave nothing."""

import json
import os
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from gateway.sandbox.venue import plan
from raes.testing import Sandbox, SandboxError
from tests.support.tools import RAES, eventually
from tests.support.venues import venue_text

PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]


def descendants(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    children = [int(child) for task in tasks for child in (task / "children").read_text().split()]
    return [*children, *(one for child in children for one in descendants(child))]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_it_prints_one_line_and_serves_the_console():
    command = [*RAES, "sandbox", "--port", "0", "--fix-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            ready = json.loads(process.stdout.readline())
            with urllib.request.urlopen(ready["http"]) as page:
                assert b"<html" in page.read()
        finally:
            process.terminate()
        rest, log = process.communicate()
    assert list(ready) == ["url", "http", "fix_port", "tokens"]
    assert list(ready["tokens"]) == ["FIRM1", "FIRM2", "DPM", "ADMIN", "VIEWER", "MM1", "MM2"]
    assert (process.returncode, rest) == (0, "")
    assert "WARNING" not in log


@pytest.mark.parametrize(("host", "is_warned"), [("127.0.0.2", False), ("::1", False), ("0.0.0.0", True)])
def test_fixed_tokens_beyond_loopback_get_a_warning(host, is_warned, caplog):
    plan(None, None, None).warn_if_exposed(host)
    assert ("tokens are fixed" in caplog.text) == is_warned


@pytest.mark.slow
def test_one_that_cannot_start_says_why(tmp_path):
    (tmp_path / "venue.toml").write_text(venue_text(users={"FIRM1": {"role": "firm"}}))
    with pytest.raises(SandboxError, match='needs a user with role = "admin"'):
        Sandbox(tmp_path / "venue.toml")
    with pytest.raises(SandboxError, match="--start must be a time like"):
        Sandbox(start="noon")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
async def test_nothing_is_left_when_pytest_is_killed_with_its_group(tmp_path):
    (scratch := tmp_path / "tmp").mkdir()
    (tmp_path / "test_it.py").write_text(
        "def test_it(raes_venue):\n    open('started', 'w').close()\n    __import__('time').sleep(60)\n"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(scratch)}, "start_new_session": True}
    with subprocess.Popen(PYTEST, stdout=subprocess.DEVNULL, **options) as run:  # noqa: ASYNC220
        try:
            await eventually(lambda: (tmp_path / "started").exists())
            started = descendants(run.pid)
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    assert len(started) == 2
    await eventually(lambda: not any(map(is_running, started)))
    assert list(scratch.iterdir()) == []


_TESTS = """
import pytest, raes

@pytest.mark.parametrize("number", range(4))
@pytest.mark.asyncio
async def test_async(raes_venue, number):
    raes_venue.quote("XYZ270115C00050000", "1.90", "2.00")
    async with raes.Client(raes_venue.url, raes_venue.token("FIRM1")) as client:
        report = await client.order("XYZ270115C00050000", "buy", 1)
    assert (report.ref, report.ts[:16]) == ("XYZ-O1", "2026-12-22T16:00")
    if number == 0:
        raes_venue.close()

def test_that_fails(raes_venue):
    with raes.SyncClient(raes_venue.url, raes_venue.token("FIRM1")) as client:
        client.order("XYZ270115C00050000", "buy", 17)
"""


@pytest.mark.slow
def test_it_works_under_xdist_and_a_failed_test_shows_what_was_said(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\nraes_start = 2026-12-22T10:00\n")
    (tmp_path / "test_it.py").write_text(_TESTS)
    output = subprocess.run([*PYTEST, "-n", "2"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 failed, 4 passed" in output
    said = output.partition("raes_venue: what was said")[2]
    assert '"qty":17' in said
    assert '"code":"unknown_series"' in said


def test_a_run_that_does_not_use_it_imports_nothing_for_it():
    program = (
        "import sys, pytest; before = set(sys.modules); import gateway.sandbox.pytest_plugin; "
        "print(*sorted(set(sys.modules) - before))"
    )
    imported = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert imported == ["gateway", "gateway.sandbox", "gateway.sandbox.pytest_plugin"]
