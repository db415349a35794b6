"""Faults of the connections."""

import asyncio
import re

from tests.faults.kinds.registry import SHARED, WAIT_SECONDS, a_while, fault
from tests.faults.ledger import SERIES
from tests.faults.proxy import is_commit
from tests.faults.traders import Firm, until_trading

# Between a gateway and the store


@fault("network", SHARED)
async def cut_gateway_off(rig, random):
    routes = rig.store.routes[random.randrange(len(rig.gateways))]
    for proxy in routes:
        proxy.is_refusing = True
        proxy.cut()
    await a_while(random, 2.5)
    for proxy in routes:
        proxy.is_refusing = False


@fault("network", SHARED)
async def partition_gateway(rig, random):
    await _swallow(rig.store.routes[random.randrange(len(rig.gateways))], a_while(random, 6))


@fault("gateways store network", SHARED)
async def partition_until_clients_move(rig, random):
    """The Python client must leave the gateway that is cut off, and trade at the other."""

    async def until_moved():
        # Past any answer that was already on its way.
        await asyncio.sleep(1)
        await until_trading([trader for trader in rig.traders if isinstance(trader, Firm)])

    await _swallow(rig.store.routes[random.randrange(len(rig.gateways))], until_moved())


@fault("network", SHARED, is_gentle=True)
async def lose_commit_reply(rig, random):
    backs = [back for each in rig.store.backs.values() for back in each]
    _, link = await _first_caught(backs, "request", is_commit(random.choice([*SERIES])))
    await link.deliver(lose_reply=True)


@fault("network", SHARED)
async def delay_commit(rig, random):
    """An owner's commit is held up until the worst moment: just ahead of its successor's first."""
    matches, (first, second) = is_commit(random.choice([*SERIES])), rig.store.backs.values()
    back, late = await _first_caught([*first, *second], "request", matches)
    owners, successors = (first, second) if back in first else (second, first)
    for back in owners:
        back.stall()
    _, successor = await _first_caught(successors, "request", matches)
    await late.deliver()
    await successor.deliver()
    for back in owners:
        back.flow()


# Between a client and a gateway


@fault("clients", is_gentle=True)
async def cut_clients(rig, random):
    random.choice(rig.fronts).cut()


@fault("clients", is_gentle=True)
async def cut_clients_unseen(rig, random):
    random.choice(rig.fronts).cut_near_side()


@fault("clients", is_gentle=True)
async def partition_clients(rig, random):
    await _swallow([random.choice(rig.fronts)], a_while(random, 3))


@fault("clients", is_gentle=True)
async def lose_client_answer(rig, random):
    """To a firm that resends in a session, and then to one that resends by id alone."""
    for firm in (random.choice([b"FIRM1", b"FIRM2"]), b"FIRM11"):
        # A report, because losing a refusal leaves nothing that a resend could double.
        report = re.compile(rb'"type":"report"(?:(?!"type":).)*"reply_to":"%b-' % firm)
        _, link = await _first_caught(rig.fronts, "reply", report.search)
        link.cut()


async def _swallow(proxies, until):
    for proxy in proxies:
        proxy.swallow()
    await until
    for proxy in proxies:
        proxy.flow()


async def _first_caught(proxies, direction, matches):
    """The proxy and the link."""
    traps = {proxy.catch(direction, matches): proxy for proxy in proxies}
    await asyncio.wait(traps, timeout=WAIT_SECONDS, return_when=asyncio.FIRST_COMPLETED)
    caught = [(proxy, trap.result()) for trap, proxy in traps.items() if not trap.cancel()]
    assert caught, f"no such {direction} came in {WAIT_SECONDS} s"
    for _, spare in caught[1:]:
        spare.released.set()
    return caught[0]
