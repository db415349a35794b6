"""Opens a venue's store: starts or finds the server, and checks that it and its data can be used."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from redis.exceptions import RedisError, ResponseError

from gateway import Problem
from gateway.store import aof, seal
from gateway.store.embedded import EmbeddedServer, FolderInUse
from gateway.store.errors import Unavailable, describe
from gateway.store.keys import CLASSES_KEY, FORMAT, FORMAT_KEY, GATEWAYS_KEY, RESTORING, class_key
from gateway.store.node import Node, read_info
from gateway.store.redis import CALL_SECONDS, Redis
from gateway.store.url import RedisUrl, parse_redis_url

logger = logging.getLogger(__name__)

_LOADING_SECONDS = 600


@asynccontextmanager
async def open_for_trading(
    folder: Path, url: str | None, classes: Collection[str], replicas: int = 0
) -> AsyncIterator[Redis]:
    """The embedded server in `folder`, unless there is a `url`."""
    async with AsyncExitStack() as stack:
        redis = await _open_for_writing(stack, folder if url is None else None, url, replicas)
        try:
            await _refuse_newer_format(redis)
            await register(redis, classes)
            await (_forget_earlier_gateways(redis) if url is None else _warn_of_risks(redis))
        except Unavailable as error:
            raise Problem(f"cannot use Redis at {redis.label}: {error}") from None
        yield redis


@asynccontextmanager
async def open_for_reading(
    folder: Path | None, url: str | None, accept_loss: bool = False
) -> AsyncIterator[Redis]:
    """For tools. A folder is read through its gateway's server if one is running.

    With `accept_loss`, a folder is opened though it lacks commits that were acknowledged.
    """
    _need_one(folder, url)
    async with AsyncExitStack() as stack:
        if folder is not None:
            if not any((folder / name).exists() for name in (aof.FOLDER, seal.NAME)):
                raise Problem(f"{folder} holds no venue's data: give the --data-dir that `raes serve` used")
            server = EmbeddedServer(folder)
            try:
                await server.start(accept_loss)
                stack.push_async_callback(server.stop)
            except FolderInUse:
                pass
        redis = await _connect(stack, server.url if url is None else parse_redis_url(url), 0)
        try:
            await _refuse_newer_format(redis)
            yield redis
        except Unavailable as error:
            raise Problem(f"cannot read from Redis at {redis.label}: {error}") from None


@asynccontextmanager
async def open_for_restoring(folder: Path | None, url: str | None) -> AsyncIterator[Redis]:
    """Whatever it holds. A folder is made if need be, and must not be in use."""
    _need_one(folder, url)
    async with AsyncExitStack() as stack:
        redis = await _open_for_writing(stack, folder, url, 0)
        try:
            yield redis
        except Unavailable as error:
            raise Problem(f"cannot write to Redis at {redis.label}: {error}") from None


async def stored_classes(redis: Redis) -> list[str]:
    return sorted(name.decode() for name in await redis.call(CLASSES_KEY, ("SMEMBERS", CLASSES_KEY)))


async def register(redis: Redis, classes: Collection[str]) -> None:
    await redis.run("register", [FORMAT_KEY], ["SET", FORMAT])
    await redis.run("register", [CLASSES_KEY], ["SADD", *classes])


def _need_one(folder: Path | None, url: str | None) -> None:
    if (folder is None) == (url is None):
        raise Problem("say where the venue's data is: give either --data-dir or --redis")


async def _open_for_writing(
    stack: AsyncExitStack, folder: Path | None, url: str | None, replicas: int
) -> Redis:
    if folder is None:
        return await _connect(stack, parse_redis_url(url or ""), replicas)
    server = EmbeddedServer(folder)
    await server.start()
    stack.push_async_callback(server.stop)
    if fault := server.lack_of_room():
        raise Problem(f"cannot keep data in {folder}: {fault}")
    redis = await _connect(stack, server.url, replicas)
    redis.witness, redis.known_fault = server.witness, lambda: server.fault
    return redis


async def _connect(stack: AsyncExitStack, url: RedisUrl, replicas: int) -> Redis:
    redis = Redis(url, replicas)
    stack.push_async_callback(redis.close)
    try:
        if redis.topology.sentinels:
            await redis.topology.sentinels.find_others()
        info = await _first_answer(redis, len(url.addresses))
        if int(info.get("redis_version", "0").split(".")[0]) < 7:
            raise Problem(f"{redis.label} is Redis {info.get('redis_version')}, and raes needs 7.0 or later")
        redis.topology.is_cluster = info.get("cluster_enabled") == "1"
    except Unavailable as error:
        raise Problem(f"cannot reach Redis at {redis.label}: {error}") from None
    return redis


async def _first_answer(redis: Redis, tries: int) -> dict[str, str]:
    give_up = time.monotonic() + _LOADING_SECONDS
    while True:
        try:
            info = read_info(await redis.call("", ("INFO",)))
        except Unavailable:
            if (tries := tries - 1) <= 0:
                raise
            continue
        if info.get("loading") != "1" or time.monotonic() > give_up:
            return info
        await asyncio.sleep(0.1)


async def _refuse_newer_format(redis: Redis) -> None:
    """Nothing but the numbers is read, since a later format may have changed all else."""
    check_format(await redis.call(FORMAT_KEY, ("GET", FORMAT_KEY)))
    keys = [class_key(name, "meta") for name in await stored_classes(redis)]
    for stored in await asyncio.gather(*(redis.call(key, ("HGET", key, "format")) for key in keys)):
        check_format(stored)


def check_format(stored: bytes | None) -> None:
    if stored == RESTORING:
        raise Problem("a restore into this store has not finished: run `raes restore` again")
    if stored is not None and not stored.isdigit():
        raise Problem("the keys that start with raes: are not a venue's: give raes a database of its own")
    if stored is not None and int(stored) > FORMAT:
        raise Problem(
            f"the stored data has format {int(stored)}, and this release reads up to {FORMAT}: "
            "upgrade raes. The data has not been touched"
        )


async def _forget_earlier_gateways(redis: Redis) -> None:
    """The folder's lock proves that they are dead, so there is no lease to wait for."""
    await redis.call(GATEWAYS_KEY, ("DEL", GATEWAYS_KEY))


async def _warn_of_risks(redis: Redis) -> None:
    try:
        async with asyncio.timeout(CALL_SECONDS * 2):
            risks = [risk for node in await redis.topology.discover() for risk in await _risks(node, redis)]
    except (RedisError, OSError) as error:
        risks = [f"could not be asked for its settings: {describe(error, CALL_SECONDS * 2)}"]
    for risk in dict.fromkeys(risks):
        logger.warning("Redis at %s %s", redis.label, risk)


async def _risks(node: Node, redis: Redis) -> list[str]:
    info, risks = read_info(await node.ask("INFO")), []
    try:
        found = await node.ask("CONFIG", "GET", "appendfsync", "no-appendfsync-on-rewrite")
    except ResponseError:
        found = []
        risks.append("does not show its settings: check for appendfsync always")
    config = {name.decode(): value.decode() for name, value in zip(found[::2], found[1::2], strict=True)}
    config["appendonly"] = "no" if info.get("aof_enabled") == "0" else "yes"
    for name, safe in (("appendonly", "yes"), ("appendfsync", "always"), ("no-appendfsync-on-rewrite", "no")):
        if config.get(name, safe) != safe:
            risks.append(
                f"has {name} {config[name]}, so a crash can lose acknowledged trades: set it to {safe}"
            )
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(f"has maxmemory-policy {policy}, so it can evict orders: set it to noeviction")
    if not redis.replicas and info.get("connected_slaves", "0") != "0":
        risks.append("has replicas, and a failover can lose acknowledged trades: give --wait-replicas")
    return risks
