"""Puts a backup into an empty store. Until that is done, no gateway will start there."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from gateway import Problem
from gateway.backup.checking import Contents
from gateway.backup.file import read_pieces
from gateway.store.copying import Piece, copy_in, for_each, venue_keys
from gateway.store.keys import FORMAT, FORMAT_KEY, RESTORING, class_key
from gateway.store.loss import skip_ahead
from gateway.store.opening import stored_classes
from gateway.store.redis import Redis

_ITEMS_HELD = 1_000


async def restore(
    redis: Redis, path: Path, contents: Contents, is_latest: bool, show: Callable[[float], None]
) -> dict[str, int]:
    """Returns the `seq` from which each class goes on, if it has skipped ahead."""
    await _claim(redis)
    stored_format, done = b"%d" % FORMAT, set[str]()
    for pieces in _waves(read_pieces(path)):
        done.update(pieces)
        if FORMAT_KEY in pieces:
            [stored_format] = pieces.pop(FORMAT_KEY)[0].items
        await for_each(redis, _copy_in_order, pieces.values())
        show(len(done) / len(contents.keys))
    classes = [] if is_latest else await stored_classes(redis)
    seqs = dict(zip(classes, await for_each(redis, _skip_ahead, classes), strict=True))
    # Two writes, so that the embedded server seals all that came before.
    await redis.run("copy_in", [FORMAT_KEY], ["DEL", 0, "SET", 1, stored_format], replicated=True)
    return seqs


def _waves(pieces: Iterable[Piece]) -> Iterator[dict[str, list[Piece]]]:
    """As many as may be held in memory, by key."""
    wave: dict[str, list[Piece]] = {}
    items = 0
    for piece in pieces:
        wave.setdefault(piece.key, []).append(piece)
        if (items := items + len(piece.items)) >= _ITEMS_HELD:
            yield wave
            wave, items = {}, 0
    yield wave


async def _copy_in_order(redis: Redis, pieces: list[Piece]) -> None:
    for piece in pieces:
        await copy_in(redis, piece)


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
    await for_each(redis, lambda redis, key: redis.call(key, ("UNLINK", key)), keys - {FORMAT_KEY})
