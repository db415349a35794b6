"""Faults of the embedded server's disk."""

import asyncio
import resource
import subprocess
from contextlib import suppress

from gateway.store import aof
from tests.faults.kinds.processes import kill_all
from tests.faults.kinds.registry import WAIT_SECONDS, fault
from tests.faults.ledger import expect
from tests.faults.looking import until_not_ready
from tests.faults.stores import tell
from tests.support.tools import eventually


@fault("gateways store", ["embedded"])
async def fill_disk(rig, _):
    """A limit on the size of a file stands in for it."""
    [gateway], url = rig.gateways, await rig.store.url()

    async def is_not_compacting():
        return not (await tell(url, "INFO"))["aof_rewrite_in_progress"]

    await eventually(is_not_compacting)
    room = _appended_file(rig).stat().st_size + 5_000
    for pid in (gateway.process.pid, await rig.store.pid()):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, -1))
    await until_not_ready(gateway, "the disk is full")
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (-1, -1))


@fault("gateways store", ["embedded"])
async def tear_last_write(rig, random):
    revive = await kill_all(rig)
    write = aof.MULTI + b"*2\r\n$3\r\nDEL\r\n$16\r\nraes:{XYZ}:state\r\n" + aof.EXEC
    with _appended_file(rig).open("r+b") as file:
        # The kill itself may have torn one.
        if file.read().endswith(b"\r\n"):
            file.write(write[: random.randrange(len(write))] + bytes(random.choice([0, 4_096])))
    await revive()


@fault("gateways store", ["embedded"])
async def damage_files(rig, random):
    [gateway], revive = rig.gateways, await kill_all(rig)
    sound = {path: path.read_bytes() for path in (rig.store.folder / aof.FOLDER).iterdir()}
    path = _appended_file(rig)
    # Each class may have one commit in the file that was never acknowledged.
    acknowledged = len(sound[path].rsplit(aof.MULTI, 5)[0])
    if aof.MULTI not in sound[path][:acknowledged] or random.random() < 0.3:
        path = path.with_name(aof.MANIFEST)
        acknowledged = len(sound[path])
    at, data = random.randrange(acknowledged), sound[path]
    damaged = random.choice([None, data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]])
    path.unlink() if damaged is None else path.write_bytes(damaged)

    gateway.launch()
    with suppress(subprocess.TimeoutExpired):
        await asyncio.to_thread(gateway.process.wait, WAIT_SECONDS)

    expect("is damaged" in gateway.log.read_text().splitlines()[-1], f"it started with {path.name} damaged")
    left = {each: each.read_bytes() for each in path.parent.iterdir()}
    expect({path: None} | left == sound | {path: damaged}, "the damaged files were not left alone")
    path.write_bytes(data)
    await revive()


def _appended_file(rig):
    folder = rig.store.folder / aof.FOLDER
    return folder / aof.incr_name(aof.Manifest.read(folder).incrs[-1])
