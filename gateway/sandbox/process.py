"""`raes sandbox` as a child process that cannot outlive its parent."""

import http.client
import json
import subprocess
import sys
import tempfile
import threading
import weakref
from typing import IO, Any
from urllib.parse import urlencode, urlsplit

import msgspec

from protocol.errors import RaesError

_START_SECONDS = 120
_CALL_SECONDS = 120
_STOP_SECONDS = 15


class SandboxError(RaesError):
    """The sandbox could not start, or refused a call. The text says why."""


class Process:
    def __init__(self, flags: list[str]) -> None:
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        # It stops when its input closes, which happens however this process ends. In a session of its own, it
        # survives a kill of this one's group, and so can clear up.
        self._child = child = subprocess.Popen(
            [sys.executable, "-P", "-m", "gateway", "sandbox", "--until-end-of-input", *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
        )
        self.stop = weakref.finalize(self, _stop, child, self._log)
        try:
            self.ready: dict[str, Any] = self._read_ready_line()
        except BaseException:
            self.stop()
            raise
        self._address = urlsplit(self.ready["http"]).netloc

    @property
    def is_running(self) -> bool:
        return self._child.poll() is None

    def call(self, token: str, method: str, name: str, body: Any = None, **query: str | None) -> Any:
        if not self.is_running:
            raise self._has_stopped()
        given = urlencode({key: value for key, value in query.items() if value is not None})
        content = None if body is None else msgspec.json.encode(body)
        headers = {"Authorization": f"Bearer {token}".encode(), "Content-Type": b"application/json"}
        connection = http.client.HTTPConnection(self._address, timeout=_CALL_SECONDS)
        try:
            connection.request(method, f"/v1/sandbox/{name}?{given}", content, headers)
            response = connection.getresponse()
            answer = json.load(response)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise SandboxError(f"the sandbox did not answer {name}: {error}\n{self._logged()}") from None
        finally:
            connection.close()
        if response.status != http.HTTPStatus.OK:
            raise SandboxError(answer["error"])
        return answer

    def _read_ready_line(self) -> Any:
        assert self._child.stdout is not None
        give_up = threading.Timer(_START_SECONDS, self._child.terminate)
        give_up.start()
        try:
            line = self._child.stdout.readline()
        finally:
            give_up.cancel()
        if not line:
            raise self._has_stopped()
        return json.loads(line)

    def _has_stopped(self) -> SandboxError:
        return SandboxError(f"the sandbox has stopped. {self._logged()}".strip())

    def _logged(self) -> str:
        if self._log.closed:
            return ""
        self._log.seek(0)
        return self._log.read()[-4_000:].decode(errors="replace")


def _stop(child: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    child.terminate()
    try:
        child.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        child.kill()
        child.communicate()
    log.close()
