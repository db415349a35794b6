"""Reads a backup through, and loads each class from it as a gateway would."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from gateway import Problem
from gateway.backup.file import read_pieces
from gateway.market import TABLES, Market
from gateway.store.class_store import Meta
from gateway.store.copying import Piece
from gateway.store.keys import CLASSES_KEY, FORMAT_KEY, class_key, hash_tag
from gateway.store.log import Entry
from gateway.store.opening import check_format


@dataclass
class Contents:
    keys: set[str] = field(default_factory=set)
    seqs: dict[str, int] = field(default_factory=dict)
    """Each class's last."""
    faults: list[str] = field(default_factory=list)
    """What was already wrong with the store that it was copied from."""


def check(path: Path) -> Contents:
    """Raises `Problem` if the file is damaged. It holds one class's records in memory at a time."""
    contents, classes = Contents(), set[str]()
    for tag, pieces in groupby(_noted(path, contents, classes), lambda piece: hash_tag(piece.key)):
        if tag is not None and tag in classes:
            try:
                contents.seqs[tag] = _load(tag, pieces)
            except Problem:
                raise
            except Exception as error:
                cause = error if isinstance(error, _Incomplete) else f"a record cannot be read ({error!r})"
                contents.faults.append(f"{tag}: {cause}")
    return contents


class _Incomplete(Exception):
    pass


def _noted(path: Path, contents: Contents, classes: set[str]) -> Iterator[Piece]:
    """The keys with no hash tag come first."""
    for piece in read_pieces(path):
        contents.keys.add(piece.key)
        if piece.key == FORMAT_KEY:
            check_format(piece.items[0])
        elif piece.key == CLASSES_KEY:
            classes.update(name.decode() for name in piece.items)
        yield piece


def _load(name: str, pieces: Iterator[Piece]) -> int:
    hashes: dict[str, list[bytes]] = {part: [] for part in ("meta", *TABLES)}
    whole_after = last = 0
    for piece in pieces:
        if (part := piece.key.removeprefix(class_key(name, ""))) in hashes:
            hashes[part] += piece.items
        elif part == "log":
            for entry in map(Entry.read, piece.items):
                if entry.events.count(b"\n") != entry.last - entry.first + 1:
                    raise _Incomplete(f"the log's entry that ends at seq {entry.last} lacks events")
                whole_after, last = whole_after if entry.first == last + 1 else entry.first - 1, entry.last
    meta = Meta.read(hashes.pop("meta"))
    check_format(b"%d" % meta.format)
    if meta.seq > meta.oldest and (whole_after > meta.oldest or last != meta.seq):
        raise _Incomplete(f"the log lacks some of the events from seq {meta.oldest + 1} to {meta.seq}")
    tables = {
        part: dict(zip(map(bytes.decode, flat[::2]), flat[1::2], strict=True))
        for part, flat in hashes.items()
    }
    seq = Market(name, tables).seq
    if seq != meta.seq and not seq < meta.seq == meta.oldest:
        raise _Incomplete(f"its records are those of seq {seq}, and it has reached {meta.seq}")
    return meta.seq
