"""Real QuickFIX as the client, with its dictionary check on."""

import asyncio
import importlib.util
import json
import os
import sys
from pathlib import Path

import pytest

from tests.fix.client import Peer
from tests.fix.messages import Received, framed, with_header
from tests.fix.write_dictionary import standard_path

_DEFAULTS = """[DEFAULT]
ConnectionType=initiator
TargetCompID=RAES
HeartBtInt=30
ReconnectInterval=1
StartTime=00:00:00
EndTime=00:00:00
StartDay=Sunday
EndDay=Sunday
SocketNodelay=Y
UseDataDictionary=Y
"""


def has_quickfix():
    return importlib.util.find_spec("_quickfix") is not None


def need_quickfix():
    if not has_quickfix():
        end = pytest.fail if os.environ.get("RAES_TEST_REQUIRE_TOOLS") else pytest.skip
        end("quickfix-ssl is not installed: it has wheels only for Python 3.11 on Linux")


class QuickFixSession(Peer):
    """`inbox` has the application messages, and any Reject."""

    def __init__(self, engine, sender, version):
        super().__init__(sender, version)
        self.logons = 0
        self.is_logged_on = False
        self.rejects_sent = []
        self.admin = []
        self._engine = engine

    def send(self, text):
        message = framed(with_header(text, {}), self.version).decode("latin-1")
        self._engine.process.stdin.write(json.dumps([self.sender, message]).encode() + b"\n")

    def take(self, what, message):
        if what in ("logon", "logout"):
            self.is_logged_on = what == "logon"
            self.logons += self.is_logged_on
        elif what == "sent":
            if message[35] == "3" or (message[35] == "5" and 58 in message):
                self.rejects_sent.append(message)
                self.inbox.put_nowait(message)
        elif what == "app" or message[35] == "3" or (message[35] == "0" and 112 in message):
            self.inbox.put_nowait(message)
        else:
            self.admin.append(message)


class QuickFix:
    """One process, with a session for each of `versions`, by sender. It fails over between `ports`."""

    def __init__(self, folder, ports, versions, **settings):
        self.sessions = {
            sender: QuickFixSession(self, sender, version) for sender, version in versions.items()
        }
        folder.mkdir(parents=True, exist_ok=True)
        settings |= {"FileStorePath": folder, "FileLogPath": folder}
        for number, port in enumerate(ports):
            settings |= {
                f"SocketConnectHost{number or ''}": "127.0.0.1",
                f"SocketConnectPort{number or ''}": port,
            }
        text = _DEFAULTS + "".join(f"{key}={value}\n" for key, value in settings.items())
        for sender, version in versions.items():
            text += f"[SESSION]\nSenderCompID={sender}\nBeginString={version}\n"
            text += f"DataDictionary={standard_path(version)}\n"
        self._settings = folder / "quickfix.cfg"
        self._settings.write_text(text)

    async def __aenter__(self):
        child, pipe = Path(__file__).with_name("quickfix_child.py"), asyncio.subprocess.PIPE
        # -P keeps this folder, and so this file, from hiding the real module.
        self.process = await asyncio.create_subprocess_exec(
            sys.executable, "-P", child, self._settings, stdin=pipe, stdout=pipe
        )
        self._reading = asyncio.create_task(self._read())
        return self

    async def __aexit__(self, *_):
        if self.process.returncode is None:
            self.process.kill()
        await self.process.wait()
        await self._reading

    async def _read(self):
        async for line in self.process.stdout:
            if line.endswith(b"\n"):
                sender, what, text = json.loads(line)
                self.sessions[sender].take(what, text and Received(text))
