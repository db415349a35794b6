"""The embedded server: a child process on a private socket, with every commit synced to its folder."""

import asyncio
import errno
import hashlib
import logging
import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from gateway import Problem
from gateway.store import aof, seal
from gateway.store.aof import Damage
from gateway.store.errors import Unavailable
from gateway.store.program import server_program, start_server
from gateway.store.redis import Redis
from gateway.store.seal import Seal
from gateway.store.tasks import keep_running
from gateway.store.url import RedisUrl, socket_url

logger = logging.getLogger(__name__)

DEFAULT_FOLDER = Path("raes-data")

_LONGEST_SOCKET_PATH = 100
_LEFTOVER_SECONDS = 10
_STOP_SECONDS = 10
_SEAL_SYNC_SECONDS = 1
_ROOM_BYTES = 128 * 1024
_OUR_FILES = (aof.FOLDER, seal.NAME, "gateway.lock", "server.lock", "server.log", "redis.sock")
_SETTINGS = {
    "port": "0",
    "unixsocketperm": "600",
    "appendonly": "yes",
    "appendfsync": "always",
    "auto-aof-rewrite-min-size": "256mb",
    "save": "",
    "maxmemory-policy": "noeviction",
    "loglevel": "warning",
}


class FolderInUse(Problem):
    pass


class EmbeddedServer:
    def __init__(self, folder: Path) -> None:
        # Before any file is made.
        server_program()
        self._folder = folder.resolve()
        self._socket = _socket_path(self._folder)
        self._lock: IO[str] | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._seal: Seal | None = None
        self._sync_at = 0.0
        self.fault: str | None = None
        """Why it is down, while it is."""
        self._supervisor: asyncio.Task[None] | None = None
        self.url: RedisUrl = socket_url(str(self._socket))

    def has_socket(self) -> bool:
        """It has one while it runs, in whatever process."""
        return self._socket.exists()

    async def start(self, accept_loss: bool = False) -> None:
        """Return once the data is loaded. With `accept_loss`, it may lack commits that were acknowledged."""
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = (self._folder / "gateway.lock").open("a")
            if not _try_to_lock(self._lock):
                raise FolderInUse(
                    f"{self._folder} is in use by another gateway or raes command: stop it, or choose "
                    "another --data-dir (several gateways share one venue with --redis)"
                )
            await self._launch(accept_loss)
            _keep_private(self._folder)
        except BaseException as error:
            await self.stop()
            if isinstance(error, Damage):
                raise Problem(
                    f"the data in {self._folder / aof.FOLDER} is damaged, and has been left alone: {error}. "
                    "Put the file back, or restore a backup into a new folder with `raes restore`"
                ) from None
            if isinstance(error, OSError):
                raise Problem(f"cannot keep data in {self._folder}: {error.strerror}") from None
            raise
        self._supervisor = keep_running("the embedded server's supervisor", self._supervise)

    async def stop(self) -> None:
        if self._supervisor is not None:
            self._supervisor.cancel()
            await asyncio.wait([self._supervisor])
        if self._process is not None:
            self._process.terminate()
            self._process.send_signal(signal.SIGCONT)
            try:
                await asyncio.to_thread(self._process.wait, _STOP_SECONDS)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
        if self._seal is not None:
            self._seal.close()
            self._seal = None
        if self._lock is not None:
            self._lock.close()

    def witness(self, key: str) -> None:
        """Seal a commit to `key`. If the files that should hold it have gone, nobody is told of it."""
        assert self._seal is not None
        try:
            self._seal.advance(key)
        except Damage as damage:
            raise Unavailable(f"its files are damaged: {damage}", in_doubt=True) from None
        except OSError as error:
            raise Unavailable(f"its files cannot be read: {error.strerror}", in_doubt=True) from None

    def lack_of_room(self) -> str | None:
        """Found by trying, since a quota or a limit on a file's size can fill up as a disk can."""
        try:
            sizes = [path.stat().st_size for path in (self._folder / aof.FOLDER).glob("*.incr.aof")]
            with tempfile.TemporaryFile(dir=self._folder) as trial:
                trial.seek(max(sizes, default=0))
                trial.write(os.urandom(_ROOM_BYTES))
                trial.flush()
        except OSError as error:
            is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            return f"the disk {'is full' if is_full else 'cannot be written'}: {error.strerror}"
        return None

    async def _launch(self, accept_loss: bool = False) -> None:
        # The server inherits this lock. While it is held, the pid in the file is surely that server's.
        (path := self._folder / "server.lock").touch(0o600)
        with path.open("r+") as lock:
            await self._end_leftover(lock)
            _note_pid(lock, "")
            earlier, self._seal = self._seal, await asyncio.to_thread(Seal, self._folder, accept_loss)
            if earlier is not None:
                earlier.close()
            for abandoned in self._folder.glob("temp-rewriteaof-*.aof"):
                abandoned.unlink()
            process = self._process = self._spawn(lock)
            _note_pid(lock, str(process.pid))
        redis = Redis(self.url)
        try:
            while process.poll() is None:
                with suppress(Unavailable):
                    await redis.call("", ("DBSIZE",))
                    self._seal.write()
                    return
                await asyncio.sleep(0.01)
        finally:
            await redis.close()
        raise self._failure_to_start(process.returncode)

    def _failure_to_start(self, status: int) -> Exception:
        if status == -signal.SIGKILL:
            return Problem("the embedded server was killed as it started, perhaps for lack of memory")
        log = self._folder / "server.log"
        text = log.read_text(errors="replace").strip()
        if "RDB" in text:
            return Damage(f"the server cannot read its snapshot, the .base.rdb file (see {log.name})")
        cause = self.lack_of_room() or f"{log} ends: " + text.rpartition("\n")[2]
        return Problem(f"the embedded server stopped as it started; {cause}")

    def _spawn(self, lock: IO[str]) -> subprocess.Popen[bytes]:
        flags = ["--unixsocket", str(self._socket)]
        for name, value in _SETTINGS.items():
            flags += f"--{name}", value
        with (self._folder / "server.log").open("w") as log:
            return start_server(
                flags,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                umask=0o077,
                pass_fds=[lock.fileno()],
            )

    async def _end_leftover(self, lock: IO[str]) -> None:
        """All that it acknowledged is on disk, so killing it loses nothing."""
        give_up = time.monotonic() + _LEFTOVER_SECONDS
        while not _try_to_lock(lock):
            lock.seek(0)
            with suppress(ValueError, OSError):
                if (group := int(lock.read())) > 1:
                    os.killpg(group, signal.SIGKILL)
            if time.monotonic() > give_up:
                raise Problem(f"a server left over in {self._folder} will not stop: end it, and try again")
            await asyncio.sleep(0.02)

    async def _supervise(self) -> None:
        while True:
            await asyncio.sleep(0.1)
            if self._process is not None and self._process.poll() is not None:
                await self._start_again()
            elif self._seal is not None and time.monotonic() > self._sync_at:
                self._sync_at = time.monotonic() + _SEAL_SYNC_SECONDS
                await asyncio.to_thread(self._seal.sync)

    async def _start_again(self) -> None:
        """The server exits when it cannot write a commit. Until there is room, it would only exit again."""
        if fault := self.lack_of_room():
            self._report(fault)
            return
        if self.fault is None:
            self._report("the embedded server stopped, and is starting again")
        try:
            await self._launch()
        except (Damage, Problem, OSError) as error:
            self._report(f"its files are damaged: {error}" if isinstance(error, Damage) else str(error))
            await asyncio.sleep(2)
        else:
            self.fault = None

    def _report(self, fault: str) -> None:
        if fault != self.fault:
            logger.warning("%s: %s", self._folder, fault)
        self.fault = fault


def _keep_private(folder: Path) -> None:
    """A folder that also holds other things is the user's, and keeps its mode."""
    paths = list(folder.iterdir())
    ours = [path for path in paths if path.name in _OUR_FILES]
    for path in (*ours, *(folder / aof.FOLDER).iterdir(), *([folder] if ours == paths else [])):
        with suppress(OSError):
            path.chmod(path.stat().st_mode & 0o700)


def _note_pid(lock: IO[str], pid: str) -> None:
    """In place, so that it needs no room on a full disk."""
    os.pwrite(lock.fileno(), pid.ljust(20).encode(), 0)


def _try_to_lock(file: IO[str]) -> bool:
    import fcntl  # Windows lacks it, and imports this module on the way to a Redis elsewhere.

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _socket_path(folder: Path) -> Path:
    path = folder / "redis.sock"
    if len(bytes(path)) <= _LONGEST_SOCKET_PATH:
        return path
    private = Path(tempfile.gettempdir()) / f"raes-{os.getuid()}"
    if len(bytes(private)) > _LONGEST_SOCKET_PATH - 24:
        private = Path("/tmp") / private.name
    private.mkdir(mode=0o700, exist_ok=True)
    status = private.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise Problem(f"{private} is not private: remove it, or choose a --data-dir with a shorter path")
    return private / f"{hashlib.sha256(bytes(folder)).hexdigest()[:16]}.sock"
