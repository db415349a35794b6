"""The length and checksum of all that the embedded server has acknowledged, kept in a file beside its data.

The append-only files have no checksum, and one that has been cut looks like one whose last write was torn.
The seal tells them apart. It moves before a commit is answered, and only over bytes that the server has
synced. It is not itself synced with each commit, so after a power cut it may be behind, but never ahead.
"""

import logging
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zlib import crc32

import msgspec

from gateway.store import aof
from gateway.store.aof import Damage, Manifest, incr_name

logger = logging.getLogger(__name__)

NAME = "seal"
_SECTOR = 512


class _Sealed(msgspec.Struct):
    base: int = 0
    """0 until the server has first started."""
    incrs: dict[int, tuple[int, int]] = {}
    """The length and CRC-32 of the start of each file."""


class Seal:
    def __init__(self, folder: Path, accept_loss: bool = False) -> None:
        """Raises `Damage`, with nothing changed, unless the files hold all that was sealed."""
        self._files = folder / aof.FOLDER
        self._manifest_path = str(self._files / aof.MANIFEST)
        self._manifest_stamp = (0, 0, 0)
        self._incr, self._incr_number = -1, 0
        self._is_synced = True
        self._sealed = _check(self._files, None if accept_loss else _read(folder / NAME))
        self._file = os.open(folder / NAME, os.O_WRONLY | os.O_CREAT, 0o600)
        if not self._sealed.base:
            self.write()

    def advance(self, key: str) -> None:
        """Seal through the last write to `key`, which is acknowledged. Later ones may not be synced yet."""
        status = os.stat(self._manifest_path)
        if (stamp := (status.st_ino, status.st_mtime_ns, status.st_size)) != self._manifest_stamp:
            self._follow_manifest()
            self._manifest_stamp = stamp
        added = self._unsealed()
        found = max(0, added.rfind(b"\r\n%b\r\n" % key.encode()))
        begun = added.rfind(aof.MULTI, 0, found)
        if begun >= 0 and (ended := added.find(aof.EXEC, begun)) >= 0:
            self._extend(added[: ended + len(aof.EXEC)])
            self.write()
        elif begun < 0 and (start := added.rfind(b"\r\n*", 0, found)) >= 0:
            # Only leases and heartbeats, which hold no trade. An idle venue leaves the seal's file alone.
            self._extend(added[: start + 2])

    def write(self) -> None:
        """In place, so it needs no room on a full disk. A seal that cannot be moved is only behind."""
        text = msgspec.json.encode(self._sealed)
        with suppress(OSError):
            os.pwrite(self._file, (b"%08x %b\n" % (crc32(text), text)).ljust(_SECTOR), 0)
        self._is_synced = False

    def sync(self) -> None:
        if not self._is_synced:
            self._is_synced = True
            with suppress(OSError):
                os.fsync(self._file)

    def close(self) -> None:
        self.sync()
        os.close(self._file)
        if self._incr >= 0:
            os.close(self._incr)

    def _follow_manifest(self) -> None:
        """A compaction starts a new file, having synced the one before, and later drops the old ones."""
        manifest, sealed = Manifest.read(self._files), self._sealed
        for number in manifest.incrs:
            if number > self._incr_number:
                if self._incr_number in manifest.incrs:
                    self._extend(self._unsealed())
                opened = os.open(self._files / incr_name(number), os.O_RDONLY)
                if self._incr >= 0:
                    os.close(self._incr)
                self._incr, self._incr_number = opened, number
                sealed.incrs.setdefault(number, (0, 0))
        self._sealed = _Sealed(manifest.base, {number: sealed.incrs[number] for number in manifest.incrs})
        self.write()

    def _unsealed(self) -> bytes:
        status, length = os.fstat(self._incr), self._sealed.incrs[self._incr_number][0]
        if not status.st_nlink or status.st_size < length:
            raise Damage(f"{incr_name(self._incr_number)} has been cut or removed")
        return os.pread(self._incr, status.st_size - length, length)

    def _extend(self, data: bytes) -> None:
        length, checksum = self._sealed.incrs[self._incr_number]
        self._sealed.incrs[self._incr_number] = length + len(data), crc32(data, checksum)


def _read(path: Path) -> _Sealed | None:
    """None for a folder from before there were seals, or a copy of the server's files alone."""
    try:
        checksum, _, text = path.read_bytes().partition(b"\n")[0].partition(b" ")
    except FileNotFoundError:
        return None
    if checksum == b"%08x" % crc32(text):
        return msgspec.json.decode(text, type=_Sealed)
    logger.warning("%s cannot be read, so the data is checked without it", path)
    return None


def _check(files: Path, sealed: _Sealed | None) -> _Sealed:
    """Returns the seal of the files as they stand."""
    if _is_new(files, sealed):
        return _Sealed()
    manifest, sealed = Manifest.read(files), sealed or _Sealed()
    manifest.check_files(files)
    is_compacted = manifest.base > sealed.base
    needed = {number for number in sealed.incrs if not is_compacted or number >= manifest.incrs[0]}
    if manifest.base < sealed.base or not needed <= {*manifest.incrs}:
        raise Damage(f"{aof.MANIFEST} is not the latest")
    incrs = {n: _check_incr(files / incr_name(n), *sealed.incrs.get(n, (0, 0))) for n in manifest.incrs}
    for number, (length, _) in incrs.items():
        if (path := files / incr_name(number)).stat().st_size > length and number != manifest.incrs[-1]:
            raise Damage(f"{path.name} has been cut")
    if path.stat().st_size > length:
        logger.warning("%s ends in a write that was cut short, and never acknowledged: dropping it", path)
        os.truncate(path, length)
    return _Sealed(manifest.base, incrs)


def _is_new(files: Path, sealed: _Sealed | None) -> bool:
    """Also if the first start was cut short, before the server had written its manifest."""
    names = os.listdir(files) if files.exists() else []
    if sealed is None:
        return not names
    is_written = aof.MANIFEST in names or any(path.stat().st_size for path in files.glob("*.incr.aof"))
    return not (sealed.base or is_written)


def _check_incr(path: Path, length: int, checksum: int) -> tuple[int, int]:
    with _mapped(path) as data, memoryview(data) as view:
        if len(data) < length:
            raise Damage(f"{path.name} has been cut to {len(data):,} bytes, and {length:,} were acknowledged")
        if crc32(view[:length]) != checksum:
            raise Damage(f"{path.name} has been changed")
        end = aof.end_of_whole_writes(data, length, path.name)
        return end, crc32(view[length:end], checksum)


@contextmanager
def _mapped(path: Path) -> Iterator[aof.Data]:
    with path.open("rb") as file:
        # A server that was killed may have written what it never synced.
        os.fsync(file.fileno())
        if not path.stat().st_size:
            yield b""
            return
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield data
