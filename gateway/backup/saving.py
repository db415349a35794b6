"""Makes a backup while the venue trades. Each class, and each other hash tag, is copied at one instant."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection
from pathlib import Path

from gateway import Problem
from gateway.backup.checking import Contents, check
from gateway.backup.file import Writer, is_backup
from gateway.market import TABLES
from gateway.store.copying import Trimmed, copy_out, venue_keys
from gateway.store.keys import class_key, hash_tag, mailbox_key
from gateway.store.opening import stored_classes
from gateway.store.redis import Redis

_TRIES = 10


async def save(redis: Redis, path: Path, show: Callable[[float], None]) -> Contents:
    """The file appears under its name only once it has been synced, read back and found sound."""
    try:
        _refuse_to_overwrite(path)
        with tempfile.TemporaryDirectory(prefix=".raes-backup-", dir=path.parent) as folder:
            (partial := Path(folder) / path.name).touch(0o600)
            with partial.open("wb") as stream:
                await _write(redis, Writer(stream), show)
            contents = check(partial)
            # It must not take the place of a sound one, but it may be all that is left.
            kept = partial.replace(path.with_name(f"{path.name}.unsound") if contents.faults else path)
        _sync_folder(path.parent)
    except OSError as error:
        raise Problem(f"cannot write to {path}: {error.strerror}") from None
    if contents.faults:
        raise Problem(f"the store is damaged, so its copy is named {kept}: {'; '.join(contents.faults)}")
    return contents


def _refuse_to_overwrite(path: Path) -> None:
    if path.exists() and not (path.is_file() and is_backup(path)):
        raise Problem(f"{path} exists, and is not an earlier backup: name another file")


async def _write(redis: Redis, writer: Writer, show: Callable[[float], None]) -> None:
    start, keys = writer.position, await venue_keys(redis)
    if not (classes := await stored_classes(redis)):
        raise Problem(f"{redis.label} holds no venue's data")
    for _ in range(_TRIES):
        groups = _groups(keys, classes)
        for number, group in enumerate(groups, 1):
            await _write_group(redis, writer, group)
            show(number / len(groups))
        # A key that was made after the listing may belong with those that were copied.
        tags, new = set(map(hash_tag, keys)) - {None}, await venue_keys(redis) - set().union(*groups)
        if not any(hash_tag(key) in tags and ":replies:" not in key for key in new):
            writer.finish()
            return
        keys |= new
        writer.rewind(start)
    raise Problem("the venue made new keys faster than they could be copied: try again")


def _groups(keys: set[str], classes: Collection[str]) -> list[set[str]]:
    """Classes come last, so that nothing else in the backup refers to an event that is not in it."""
    others: dict[str, set[str]] = defaultdict(set)
    of_classes = {name: set[str]() for name in classes}
    for key in sorted(keys):
        if key.startswith(mailbox_key("")):
            continue
        tag = hash_tag(key)
        (of_classes[tag] if tag is not None and tag in of_classes else others[tag or key]).add(key)
    # An empty hash has no key, so the listing may have missed a part that comes and goes.
    parts = {key.partition("}:")[2] for group in of_classes.values() for key in group} | {*TABLES}
    for name, group in of_classes.items():
        group.update(class_key(name, part) for part in parts)
    return [*sorted(others.values(), key=lambda group: hash_tag(min(group)) or ""), *of_classes.values()]


async def _write_group(redis: Redis, writer: Writer, keys: set[str]) -> None:
    start = writer.position
    for _ in range(_TRIES):
        try:
            async for piece in copy_out(redis, keys):
                writer.add(piece)
        except Trimmed:
            writer.rewind(start)
        else:
            return
    raise Problem(f"{hash_tag(min(keys))}'s log was trimmed each time that it was read: try again")


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
