"""Runs the demo."""

import asyncio
import shlex
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from gateway.demo import opening
from gateway.demo.narrator import Narrator
from gateway.demo.venue import DPM, FILE_NAME, FIRM, STAFF, open_venue
from gateway.files.chain import Chain
from gateway.fix.acceptor import Acceptor
from gateway.server.serving import Options, serving
from gateway.sim.floor import Floor
from gateway.sim.plan import Plan
from gateway.upload.pacing import send_patiently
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


async def run(demo: Demo) -> None:
    """Until cancelled."""
    async with staged(demo) as stage, Client(stage.address, stage.tokens[STAFF]) as listener:
        await send_patiently(listener, commands.Subscribe(stage.classes[0], "floor"))
        await send_patiently(listener, commands.Subscribe(stage.classes[0], "quotes"))
        _tell(_welcome(stage))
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
        fix = Acceptor(demo.fix_port)
        address = await stack.enter_async_context(serving(venue, options, fix=fix))
        classes = list(venue.classes)
        async with Client(address, tokens[STAFF], keep_events=False) as staff:
            await asyncio.gather(*(opening.open_class(staff, name, today, demo.seed) for name in classes))
            if demo.chain is None:
                series, *_ = [await opening.list_made_up_chain(staff, name) for name in classes]
            else:
                series = await opening.list_chain(staff, demo.chain, _warn)
        plan = Plan(
            seed=demo.seed, speed=demo.speed, patience_seconds=_PATIENCE_SECONDS, reserved=frozenset([series])
        )
        everyone = [token for role in plan.roles for token in find_tokens(config, role)]
        players = [token for token in everyone if token not in (tokens[DPM], tokens[FIRM])]
        yield Stage(
            address, config, tokens, classes, series, Floor([address], players, plan, _warn), fix.port
        )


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
