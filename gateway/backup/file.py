"""A backup's file: a line that names it, then records of a length, a CRC-32 and compressed MessagePack."""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from zlib import crc32

import msgspec
import zstandard

from gateway import Problem
from gateway.store.copying import Piece

_TITLE = b"raes backup "
_FIRST_LINE = _TITLE + b"1\n"
_HEAD = struct.Struct(">QI")

_decode = msgspec.msgpack.Decoder(Piece | int).decode


class Writer:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._compress = zstandard.ZstdCompressor(level=1).compress
        stream.write(_FIRST_LINE)

    @property
    def position(self) -> int:
        return self._stream.tell()

    def rewind(self, position: int) -> None:
        self._stream.truncate(self._stream.seek(position))

    def add(self, record: Piece | int) -> None:
        data = self._compress(msgspec.msgpack.encode(record))
        self._stream.write(_HEAD.pack(len(data), crc32(data)) + data)

    def finish(self) -> None:
        """The last record is its own position, so that a file cut between records is not taken for whole."""
        self.add(self.position)
        self._stream.flush()
        os.fsync(self._stream.fileno())


def read_pieces(path: Path) -> Iterator[Piece]:
    """Raises `Problem` at the first damage, which may be at the very end."""
    try:
        with path.open("rb") as stream:
            _check_first_line(path, stream.readline(100))
            size = os.fstat(stream.fileno()).st_size
            while True:
                position = stream.tell()
                record = _next_record(stream, size)
                if isinstance(record, Piece):
                    yield record
                elif record == position and stream.tell() == size:
                    return
                else:
                    raise Problem(f"{path} is damaged: it has been cut or changed after byte {position:,}")
    except OSError as error:
        raise Problem(f"cannot read {path}: {error.strerror}") from None


def is_backup(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(_TITLE)) == _TITLE


def _check_first_line(path: Path, line: bytes) -> None:
    if not line.startswith(_TITLE):
        raise Problem(f"{path} is not a file that `raes backup` wrote")
    if line != _FIRST_LINE:
        raise Problem(f"{path} has been changed, or is from a later release of raes")


def _next_record(stream: IO[bytes], size: int) -> Piece | int | None:
    if len(head := stream.read(_HEAD.size)) < _HEAD.size:
        return None
    length, checksum = _HEAD.unpack(head)
    if not 0 < length <= size - stream.tell() or crc32(data := stream.read(length)) != checksum:
        return None
    record: Piece | int = _decode(zstandard.decompress(data))
    return record
