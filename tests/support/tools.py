"""Small things that many tests need."""

import asyncio
import errno
import inspect
import os
import secrets
import shutil
import socket
import sys
import time
from collections import deque

import pytest

RAES = [sys.executable, "-m", "gateway"]

_PORTS = range(20_000, 32_768)
"""Below those that the system gives out, so that no other socket takes one while its server is down."""
_MOST_CLAIMS = 64
_claims = deque()


def need_tool(*names):
    """The path of the first that is installed. CI installs them all, so there a missing one is a failure."""
    for name in names:
        if path := shutil.which(name):
            return path
    if os.environ.get("RAES_TEST_REQUIRE_TOOLS"):
        pytest.fail(f"{names[0]} is not installed")
    return pytest.skip(f"{names[0]} is not installed")


def free_port():
    """Holding the UDP port of the same number keeps tests in other processes from choosing it."""
    if len(_claims) == _MOST_CLAIMS:
        _claims.popleft().close()
    while True:
        address, claim = ("127.0.0.1", secrets.choice(_PORTS)), socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(address)
            with socket.socket() as probe:
                probe.bind(address)
        except OSError as error:
            claim.close()
            if error.errno != errno.EADDRINUSE:
                raise
        else:
            _claims.append(claim)
            return address[1]


async def eventually(condition, seconds=30):
    """Poll a function, plain or async, until it returns something true, and return that."""
    give_up = time.monotonic() + seconds
    while True:
        result = condition()
        if inspect.isawaitable(result):
            result = await result
        if result:
            return result
        assert time.monotonic() < give_up, f"still not so after {seconds} s: {inspect.getsource(condition)}"
        await asyncio.sleep(0.02)
