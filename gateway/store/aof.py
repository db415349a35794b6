"""Reads the embedded server's append-only files, to find damage before the server does.

The server would start empty without its manifest, and takes much damage for a last write cut short. It then
drops all that follows.
"""

import re
from dataclasses import dataclass
from mmap import mmap
from pathlib import Path

FOLDER = "appendonlydir"
MANIFEST = "appendonly.aof.manifest"
MULTI = b"*1\r\n$5\r\nMULTI\r\n"
EXEC = b"*1\r\n$4\r\nEXEC\r\n"

_LINE = re.compile(rb"file appendonly\.aof\.(\d+)\.(base\.rdb|incr\.aof) seq \1 type ([bih])\n")
_COMMAND = re.compile(rb"\*([1-9]\d*)\r\n")
_ARGUMENT = re.compile(rb"\$(\d+)\r\n")
_CUT_HEADER = re.compile(rb"([*$]\d*\r?)?")

Data = bytes | mmap


class Damage(Exception):
    """The files may not hold every commit that was acknowledged."""


def base_name(number: int) -> str:
    return f"appendonly.aof.{number}.base.rdb"


def incr_name(number: int) -> str:
    return f"appendonly.aof.{number}.incr.aof"


@dataclass(frozen=True)
class Manifest:
    """A snapshot, `base`, and then the writes in each of `incrs`. A compaction raises the numbers."""

    base: int
    incrs: list[int]
    replaced: list[str]
    """Files that a compaction has made needless, and that the server has yet to delete."""

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            text = (folder / MANIFEST).read_bytes()
        except FileNotFoundError:
            raise Damage(f"{MANIFEST} is missing") from None
        lines = _LINE.findall(text)
        bases = [int(number) for number, *kind in lines if kind == [b"base.rdb", b"b"]]
        incrs = [int(number) for number, *kind in lines if kind == [b"incr.aof", b"i"]]
        replaced = [f"appendonly.aof.{int(n)}.{end.decode()}" for n, end, kind in lines if kind == b"h"]
        if (
            _LINE.sub(b"", text)
            or len(lines) != 1 + len(incrs) + len(replaced)
            or len(bases) != 1
            or not incrs
            or incrs != sorted(set(incrs))
            or (replaced and base_name(bases[0] - 1) not in replaced)
        ):
            raise Damage(f"{MANIFEST} has been cut or changed")
        return cls(bases[0], incrs, replaced)

    def check_files(self, folder: Path) -> None:
        """The server checks the inside of the snapshot, by its checksum, unless it is not one at all."""
        names = [base_name(self.base), *map(incr_name, self.incrs)]
        for name in names:
            if not (folder / name).is_file():
                raise Damage(f"{name} is missing")
        with (folder / names[0]).open("rb") as base:
            if not base.read(6).startswith((b"REDIS", b"VALKEY")):
                raise Damage(f"{names[0]} has been cut or changed")
        for path in folder.glob("appendonly.aof.*.incr.aof"):
            if path.name not in (*names, *self.replaced) and path.stat().st_size:
                raise Damage(f"{MANIFEST} does not list {path.name}")


def end_of_whole_writes(data: Data, start: int, name: str) -> int:
    """What follows must be one write cut short, with perhaps the zeros that a power cut can leave."""
    size = _without_final_zeros(data)
    whole, at, in_transaction = start, start, False
    while at < size and (end := _end_of_command(data, at, size, name)) <= size:
        if end - at <= len(MULTI):
            # No other write is so short.
            if data[at:end] != (EXEC if in_transaction else MULTI):
                raise Damage(f"{name} has been changed near byte {at:,}")
            in_transaction = not in_transaction
        at = end
        if not in_transaction:
            whole = end
    # A length that has grown makes all the later commits look like one long value.
    if data.find(b"\r\nEXEC\r\n", whole) >= 0:
        raise Damage(f"{name} has been changed after byte {whole:,}")
    return whole


def _end_of_command(data: Data, at: int, size: int, name: str) -> int:
    """Past `size` if it is cut short."""
    if header := _COMMAND.match(data, at):
        at = header.end()
        for _ in range(int(header[1])):
            if not (argument := _ARGUMENT.match(data, at)):
                break
            at = argument.end() + int(argument[1]) + 2
            if at > size:
                return at
            if data[at - 2 : at] != b"\r\n":
                raise Damage(f"{name} has been changed near byte {argument.start():,}")
        else:
            return at
    if _CUT_HEADER.fullmatch(data, at, size):
        return size + 1
    raise Damage(f"{name} has been changed near byte {at:,}")


def _without_final_zeros(data: Data) -> int:
    size = len(data)
    while size and not data[size - 1]:
        start = max(0, size - 65_536)
        size = start + len(data[start:size].rstrip(b"\0"))
    return size
