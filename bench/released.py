"""The last release, taken from git, to measure beside today's code."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gateway import Problem

RELEASED = "9a6aaf7"


@contextmanager
def released() -> Iterator[list[str]]:
    """The command that runs its `raes`."""
    command = ["git", "archive", RELEASED, "gateway", "protocol"]
    archive = subprocess.run(command, cwd=Path(__file__).parent.parent, capture_output=True)
    if archive.returncode:
        raise Problem(f"this checkout lacks the released commit, {RELEASED}: run `git fetch --unshallow`")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
        # -P keeps the working folder, which is today's tree, off the path.
        yield ["env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "gateway"]
