"""Puts a backup into an empty store. Until that is done, no gateway will start there."""

from collections.abc import Callable
from pathlib import Path

from gateway import Problem
from gateway.backup.checking import Contents
from gateway.backup.file import read_pieces
from gateway.store.copying import copy_in, venue_keys
from gateway.store.keys import FORMAT, FORMAT_KEY, RESTORING, class_key
from gateway.store.loss import skip_ahead
from gateway.store.opening import stored_classes
from gateway.store.redis import Redis


async def restore(
    redis: Redis, path: Path, contents: Contents, is_latest: bool, show: Callable[[float], None]
) -> dict[str, int]:
    """Returns the `seq` from which each class goes on, if it has skipped ahead."""
    await _claim(redis)
    stored_format, done = b"%d" % FORMAT, set()
    for piece in read_pieces(path):
        if piece.key == FORMAT_KEY:
            [stored_format] = piece.items
        else:
            await copy_in(redis, piece)
        done.add(piece.key)
        show(len(done) / len(contents.keys))
    classes = [] if is_latest else await stored_classes(redis)
    seqs = {name: await _skip_ahead(redis, name) for name in classes}
    # Two writes, so that the embedded server seals all that came before.
    await redis.run("copy_in", [FORMAT_KEY], ["DEL", 0, "SET", 1, stored_format], replicated=True)
    return seqs


async def _skip_ahead(redis: Redis, name: str) -> int:
    key = class_key(name, "meta")
    reached = await redis.call(key, ("HGET", key, "seq"))
    if seq := await skip_ahead(redis, name, is_restored=True):
        # So that the audit can tell this jump from a loss.
        await redis.call(key, ("HSET", key, f"restored:{seq}", reached))
    return seq


async def _claim(redis: Redis) -> None:
    """What an earlier restore left unfinished is cleared away."""
    keys = await venue_keys(redis)
    if keys and await redis.call(FORMAT_KEY, ("GET", FORMAT_KEY)) != RESTORING:
        raise Problem(
            "that store already holds a venue, and has not been touched: restore into a new --data-dir, "
            "or a Redis database with no keys that start with raes:"
        )
    await redis.call(FORMAT_KEY, ("SET", FORMAT_KEY, RESTORING))
    for key in keys - {FORMAT_KEY}:
        await redis.call(key, ("UNLINK", key))
