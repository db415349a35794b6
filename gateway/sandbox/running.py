"""Starts a sandbox, and sets its venue up."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from gateway import Problem
from gateway.sandbox.clock import SteppedClock
from gateway.sandbox.fix import SandboxAcceptor
from gateway.sandbox.gateway import SandboxGateway
from gateway.sandbox.site import SandboxSite
from gateway.sandbox.store import scratch_store
from gateway.sandbox.venue import Plan
from gateway.server.serving import Options, serving
from gateway.store.redis import Redis
from gateway.upload.files import upload_chain
from gateway.upload.pacing import send_all
from gateway.venue import Venue
from protocol import Client, commands
from protocol.times import parse_time

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ready:
    """The line that `raes sandbox` prints."""

    url: str
    http: str
    fix_port: int
    tokens: dict[str, str]


@asynccontextmanager
async def running(
    plan: Plan, options: Options, real_time: bool = False, size: int = 100, fix_port: int = 0
) -> AsyncIterator[Ready]:
    """`size` is that of a chain's quotes where the file has none."""
    clock, gateways = SteppedClock(parse_time(plan.start.isoformat()), real_time), []
    fix = SandboxAcceptor(fix_port)

    def new_gateway(venue: Venue, redis: Redis) -> SandboxGateway:
        gateways.append(gateway := SandboxGateway(venue, redis, clock, plan.tokens.values(), fix))
        return gateway

    async with serving(
        plan.venue, options, new_gateway, site_type=SandboxSite, store=scratch_store(), fix=fix
    ) as http:
        plan.warn_if_exposed(options.host)
        url = f"ws{http.removeprefix('http')}/v1/ws"
        await _set_up(plan, url, size)
        await gateways[0].reset(to_the_present=True)
        yield Ready(url, http, fix.port, plan.tokens)


async def _set_up(plan: Plan, url: str, size: int) -> None:
    """Every maker is logged on, and the chain listed."""
    async with Client(url, plan.tokens[plan.admin or ""], keep_events=False) as admin:
        for user in plan.venue.users:
            if user.role == "maker":
                classes = [name for name in user.classes if name in admin.login.classes]
                await send_all(admin, [commands.Logon(name, maker=user.id) for name in classes])
        if plan.chain is not None:
            outcome = await upload_chain(admin, plan.chain, size)
            troubles = [
                *outcome.notes,
                *(f"line {line}: {why}" for line, why in outcome.refused),
                *outcome.faults,
            ]
            if not outcome.loaded:
                raise Problem(troubles[-1] if troubles else "none of the chain's series could be listed")
            for trouble in troubles:
                logger.warning("%s", trouble)
