"""Runs the demo."""

import asyncio
import shlex
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from gateway.demo import network, opening
from gateway.demo.classroom import Classroom, Seat
from gateway.demo.narrator import Narrator
from gateway.demo.venue import DPM, FILE_NAME, FIRM, STAFF, open_venue
from gateway.engine.clock import SystemClock
from gateway.files.chain import Chain
from gateway.fix.acceptor import Acceptor
from gateway.server.serving import Options, serving
from gateway.session.gateway import Gateway
from gateway.sim.floor import Floor
from gateway.sim.plan import Plan
from gateway.store.redis import Redis
from gateway.upload.pacing import send_patiently
from gateway.venue import Venue
from gateway.venue.reading import find_token, find_tokens
from protocol import Client, RaesError, commands

_PATIENCE_SECONDS = 15


@dataclass(frozen=True, kw_only=True)
class Demo:
    host: str = "127.0.0.1"
    port: int = 8750
    fix_port: int = 0
    data_dir: Path | None = None
    chain: Chain | None = None
    seed: int = 1
    speed: float = 1
    seats: int = 0
    today: date | None = None


@dataclass(frozen=True)
class Stage:
    """A venue that is ready to trade."""

    address: str
    config: Path
    tokens: dict[str, str]
    classes: list[str]
    series: str
    """For the person's own orders. It is in the first class."""
    floor: Floor
    fix_port: int
    room: Classroom | None


async def run(demo: Demo) -> None:
    """Until cancelled."""
    async with staged(demo) as stage, Client(stage.address, stage.tokens[STAFF]) as listener:
        await send_patiently(listener, commands.Subscribe(stage.classes[0], "floor"))
        await send_patiently(listener, commands.Subscribe(stage.classes[0], "quotes"))
        _tell(_welcome(stage) if stage.room is None else _welcome_teacher(stage, stage.room, demo.host))
        narration = asyncio.create_task(_narrate(listener))
        try:
            await stage.floor.run()
        finally:
            narration.cancel()
            await asyncio.wait([narration])


@asynccontextmanager
async def staged(demo: Demo) -> AsyncIterator[Stage]:
    today = demo.chain.trading_date if demo.chain else demo.today or opening.next_open_day()
    async with AsyncExitStack() as stack:
        folder = demo.data_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="raes-demo-")))
        venue, config = open_venue(folder, demo.chain, today), (folder / FILE_NAME).absolute()
        tokens = {user: find_token(config, user, ()) for user in (DPM, FIRM, STAFF)}
        options = Options(host=demo.host, port=demo.port, data_dir=folder)
        room = Classroom(demo.seats, venue, folder) if demo.seats else None
        gateways: list[Gateway] = []

        def new_gateway(venue: Venue, redis: Redis) -> Gateway:
            gateways.append(Gateway(venue, redis, SystemClock()))
            return gateways[0]

        fix, routes = Acceptor(demo.fix_port), room.routes() if room else []
        served = serving(room.venue() if room else venue, options, new_gateway, routes, fix=fix)
        address = await stack.enter_async_context(served)
        classes = list(venue.classes)
        async with Client(address, tokens[STAFF], keep_events=False) as staff:
            await asyncio.gather(*(opening.open_class(staff, name, today, demo.seed) for name in classes))
            if demo.chain is None:
                series, *_ = [await opening.list_made_up_chain(staff, name) for name in classes]
            else:
                series = await opening.list_chain(staff, demo.chain, _warn)
        if room is not None:
            room.on_seated = partial(_admit, room, gateways[0], address, tokens[STAFF])
        plan = Plan(
            seed=demo.seed, speed=demo.speed, patience_seconds=_PATIENCE_SECONDS, reserved=frozenset([series])
        )
        everyone = [token for role in plan.roles for token in find_tokens(config, role)]
        players = [token for token in everyone if token not in (tokens[DPM], tokens[FIRM])]
        floor = Floor([address], players, plan, _warn)
        yield Stage(address, config, tokens, classes, series, floor, fix.port, room)


async def _admit(room: Classroom, gateway: Gateway, address: str, staff_token: str, seat: Seat) -> None:
    await gateway.reload(room.venue())
    if seat.role == "maker":
        async with Client(address, staff_token, keep_events=False) as staff:
            await opening.share_evenly(staff, room.class_name)
            await send_patiently(staff, commands.Logon(room.class_name, maker=seat.name))
    _tell(f"  {f'Seat {len(room.seats)} of {room.size}':<12} {seat.name}, a {seat.role}")


def _welcome_teacher(stage: Stage, room: Classroom, host: str) -> str:
    addresses = network.for_others(stage.address, host)
    first, *others = addresses or [stage.address]
    if others:
        reach = f"If it does not open, try this machine's other addresses: {', '.join(others)}"
    elif not addresses:
        reach = (
            "Only this machine can open it. To listen on your local network, run:\n"
            f"  raes demo --seats {room.size} --host 0.0.0.0"
        )
    else:
        reach = "Anyone on your local network who has it can take a seat."
    return f"""\
The pit is open, with {room.size} seats in {room.class_name}. Ctrl-C stops it.

Hand out:    {first}/#room={room.key}
{reach}

Be the DPM:  {stage.address}/#token={stage.tokens[DPM]}
Keep that one to yourself. Its Positions button shows everyone's fills, and profit and loss.
"""


def _welcome(stage: Stage) -> str:
    url = stage.address.replace("http", "ws", 1)
    order = [*_program(), "order", "buy", "5", stage.series, "--url", url, "--token", stage.tokens[FIRM]]
    return f"""\
The pit is open: {", ".join(stage.classes)}. Ctrl-C stops it.

Be the DPM:  {stage.address}/#token={stage.tokens[DPM]}
Be a firm:   {stage.address}/#token={stage.tokens[FIRM]}
FIX:         port {stage.fix_port}, from {FIRM} to RAES, with the firm's token as the password

Send an order from another terminal:
  {shlex.join(order)}
For every other command there (quote, queues, watch, ...):
  export RAES_URL={shlex.quote(url)} RAES_CONFIG={shlex.quote(str(stage.config))}
"""


def _program() -> list[str]:
    """In full: the other terminal may not have this environment on its PATH."""
    for script in (Path(sys.argv[0]), Path(sys.executable).with_name("raes")):
        if script.name == "raes" and script.is_file():
            return [str(script.absolute())]
    return [sys.executable, "-m", "gateway"]


async def _narrate(listener: Client) -> None:
    narrator = Narrator()
    with suppress(RaesError):
        async for event in listener.events():
            for line in narrator.lines(event):
                _tell(line)
            if narrator.is_done:
                break
    await listener.close()


def _tell(text: str) -> None:
    """The pit goes on with nobody listening, as when the output was piped to `head`."""
    with suppress(OSError):
        print(text, flush=True)


def _warn(text: str) -> None:
    print(f"raes: {text}", file=sys.stderr, flush=True)
