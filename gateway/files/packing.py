"""Opens a user's file and unpacks it, within a limit on its size."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from gateway import Problem

ZIP, PARQUET = b"PK\x03\x04", b"PAR1"
OTHER_WORKBOOK = "this kind of spreadsheet file cannot be read: save it as CSV"

_BLOCK_BYTES = 2**20


@contextmanager
def opened(path: Path, max_bytes: int) -> Iterator[BinaryIO]:
    """It can seek, even if it is a pipe."""
    try:
        with path.open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size, max_bytes)
            if file.seekable():
                yield file
            else:
                check_size(len(data := file.read(max_bytes + 1)), max_bytes)
                yield io.BytesIO(data)
    except OSError as error:
        raise Problem(error.strerror or str(error)) from None


def check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        limit = f"{max_bytes // 2**20} MiB" if max_bytes >= 2**20 else f"{max_bytes:,} bytes"
        raise Problem(f"larger than the limit of {limit}: cut it down to what you need")


def first_bytes(file: BinaryIO) -> bytes:
    file.seek(0)
    start = file.read(16)
    file.seek(0)
    return start


def unpacked(file: BinaryIO, max_bytes: int) -> Iterator[bytes]:
    """The bytes of a file, or of the one file packed in it."""
    import zstandard

    damage = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
    try:
        stream, size = _unpacking(file, max_bytes), 0
        # The rest of the line is taken too, so that the first block of foreign text ends on a whole letter.
        while block := stream.read(_BLOCK_BYTES) + stream.readline(_BLOCK_BYTES):
            check_size(size := size + len(block), max_bytes)
            yield block
    except (*damage, zstandard.ZstdError) as error:
        raise Problem(f"this archive cannot be unpacked ({error}): give the file inside it") from None


def _unpacking(file: BinaryIO, max_bytes: int) -> Any:
    start = first_bytes(file)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if re.match(rb"BZh[1-9]1AY", start):
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        return io.BufferedReader(_Zstandard(file))
    return _only_member(zipfile.ZipFile(file), max_bytes) if start.startswith(ZIP) else file


class _Zstandard(io.RawIOBase):
    """The library's own reader ends quietly where a file was cut short."""

    def __init__(self, file: BinaryIO) -> None:
        import zstandard

        self._file, self._new_frame = file, zstandard.ZstdDecompressor().decompressobj
        self._frame, self._ready = self._new_frame(), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._ready:
            # Four bytes can unpack to 128 KiB, so few are taken at a time.
            data = self._frame.unused_data if self._frame.eof else b""
            if not (data := data or self._file.read(512)):
                if not self._frame.eof:
                    raise EOFError("it was cut short")
                return 0
            self._frame = self._new_frame() if self._frame.eof else self._frame
            self._ready = memoryview(self._frame.decompress(data))
        count = min(len(buffer), len(self._ready))
        buffer[:count], self._ready = self._ready[:count], self._ready[count:]
        return count


def _only_member(archive: zipfile.ZipFile, max_bytes: int) -> Any:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise Problem(OTHER_WORKBOOK)
    if len(names) != 1:
        raise Problem(f"this archive holds {len(names)} files: unpack it and give one")
    check_size(archive.getinfo(names[0]).file_size, max_bytes)
    return archive.open(names[0])
