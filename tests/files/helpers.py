"""Files and commands for these tests."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from gateway import Problem
from gateway.cli import imports, init, replay, sandbox, simulate, wheel  # noqa: F401
from gateway.cli.app import app

_SHARED = Path(__file__).parents[3] / "shared" / "data"


def save(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def real_file(name):
    if not (_SHARED / name).exists():
        pytest.skip(f"../shared/data/{name} is absent: real market data is not part of the project")
    return _SHARED / name


def raes(*words):
    """Runs a command in this process. The result's `problem` is the line that it failed with, if any."""
    result = CliRunner().invoke(app, [str(word) for word in words])
    if not isinstance(result.exception, Problem | SystemExit | None):
        raise result.exception
    result.problem = str(result.exception) if isinstance(result.exception, Problem) else None
    return result
