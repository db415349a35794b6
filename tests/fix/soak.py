"""The fault test for FIX: QuickFIX clients fail over between gateways while things break.

It has a venue of its own: the main test steps clocks, and FIX refuses a client whose clock is far off.
"""

import argparse
import asyncio
import itertools
import re
import secrets
import shutil
import signal
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from random import Random

import uvloop

from tests.faults.kinds import FAULTS
from tests.faults.ledger import QUIET, SERIES, Ledger, expect
from tests.faults.looking import raes, settled, until_ready
from tests.faults.proxy import Proxy
from tests.faults.rig import SET_UPS, rigged
from tests.faults.traders import Staff
from tests.fix.messages import FIX42, FIX44
from tests.fix.quickfix import QuickFix, has_quickfix
from tests.support.tools import RAES, eventually, free_port
from tests.support.wire import command

_VERSIONS = {"FIRM1": FIX42, "FIRM2": FIX44}
_TABLES = "".join(f'[[fix]]\nsender = "{sender}"\nallow_from = ["127.0.0.1"]\n' for sender in _VERSIONS)
_SHARED_FAULTS = (
    *("kill_gateway", "stop_gateway", "freeze_gateway", "kill_store", "freeze_store", "kill_everything"),
    *("cut_gateway_off", "partition_gateway", "lose_commit_reply", "cut_clients", "partition_clients"),
    *("fill_memory", "fail_over", "move_slot", "change_master", "close_day"),
)
_RECOVERY_SECONDS = 90
_MOST_UNANSWERED = 60
_REFUSALS = ("bad_price", "unknown_series", "unavailable")


class Firm:
    """It fills, books and cancels, and one order in five has a price that its class refuses."""

    def __init__(self, session, random):
        self.session, self._random = session, random
        self.is_trading = True
        self.unanswered = set()
        self.accepted, self.refused, self.fills = {}, set(), []
        self.counts = Counter()
        """Orders accepted, by class."""
        self._exec_ids = set()
        self._ids = map(str, itertools.count(1))

    async def send(self):
        while True:
            await asyncio.sleep(0.03)
            if self.is_trading and len(self.unanswered) < _MOST_UNANSWERED:
                kind = self._random.choice(["59=3", "54=2|59=3", "44=1.95", "54=2|44=1.95", "44=1.93"])
                self.order(f"38={self._random.randint(1, 9)}|{kind}", self._random.choice([*SERIES.values()]))

    def order(self, text, series):
        self.unanswered.add(client_id := next(self._ids))
        self.session.order(f"11={client_id}|{text}", series)

    async def listen(self):
        while True:
            message, user = await self.session.inbox.get(), self.session.sender
            expect(message[35] in "89j0", f"QuickFIX, as {user}, met or made {message}")
            if message[35] != "8":
                continue
            expect(message[17] not in self._exec_ids, f"{user} was told twice: {message}")
            self._exec_ids.add(message[17])
            if 32 in message:
                self.fills.append((message[17], message[37], int(message[32])))
            elif message[150] in "08":
                self._take_answer(message)

    def check(self, ledger):
        user = self.session.sender
        reports = [e for events in ledger.events.values() for e in events if e.get("fix_session") == user]
        stored = [(report["cl_ord_id"], report["ref"]) for report in reports if report["cause"] == "accepted"]
        differences = Counter(stored) - Counter(self.accepted.items()), self.accepted.items() - set(stored)
        expect(not any(differences), f"{user}'s orders that only the log has, and only it has: {differences}")
        fills = [
            (f"{fill['trade_id']}-{report['side'][0].upper()}", report["ref"], fill["qty"])
            for report in reports
            for fill in report["fills"]
        ]
        expect(
            sorted(fills) == sorted(self.fills), f"{user} and the log differ: {set(fills) ^ set(self.fills)}"
        )

    def _take_answer(self, message):
        expect(message[11] in self.unanswered, f"{self.session.sender} was answered twice: {message}")
        self.unanswered.remove(message[11])
        if message[150] == "8":
            expect(message[58].startswith(_REFUSALS), f"an order was refused: {message}")
            self.refused.add(message[11])
            return
        self.accepted[message[11]] = message[37]
        self.counts[message[55]] += 1
        if message[40] == "2":
            self.session.cancel(f"11=C{message[11]}|41={message[11]}|54={message[54]}", SERIES[message[55]])


async def delay_fix_commit(rig, random):
    """A session's commit is held up until its client has been to the other gateway and left again."""
    firm = random.choice(rig.firms)
    session, key = firm.session, f"{{fix:{firm.session.sender}}}".encode()
    firm.is_trading = False
    backs, link = await _catch(rig, lambda data: key in data and b"next_in" in data and b"XADD" not in data)
    front = rig.fix_fronts[[*rig.store.backs.values()].index(backs)]
    logons, front.is_refusing, firm.is_trading = session.logons, True, True
    await eventually(lambda: session.logons > logons, _RECOVERY_SECONDS)
    await _until_trading([firm])
    for each in rig.fix_fronts:
        each.is_refusing = True
        each.cut()
    await asyncio.sleep(0.5)
    await link.deliver()
    for each in rig.fix_fronts:
        each.is_refusing = False


async def overtake_an_order(rig, random):
    """Some classes are held up while the rest refuse later orders. Then the client loses its gateway."""

    async def are_spread():
        pages = [(await gateway.get("/metrics"))[1] for gateway in rig.gateways]
        return all(re.search(r"^raes_class_owned\S+ 1", page, re.M) for page in pages) and pages

    pages = await eventually(are_spread, _RECOVERY_SECONDS)
    rig.gateways["raes_fix_sessions 0" not in pages[0]].signal(signal.SIGSTOP)
    for firm, series in itertools.product(rig.firms, [*SERIES.values(), *QUIET.values()] * 2):
        firm.order("38=1|44=1.93", series)
    await asyncio.sleep(0.5)
    for gateway in rig.gateways:
        gateway.kill()
    await asyncio.gather(*map(rig.start, rig.gateways))


async def freeze_for_long(rig, random):
    (gateway := random.choice(rig.gateways)).signal(signal.SIGSTOP)
    await asyncio.sleep(random.uniform(4, 8))
    gateway.signal(signal.SIGCONT)


_OWN_FAULTS = {fault.__name__: fault for fault in (delay_fix_commit, overtake_an_order, freeze_for_long)}


async def _catch(rig, matches):
    """The proxies of the gateway that next sends the store such a request, and the link that holds it."""
    traps = {back.catch("request", matches): backs for backs in rig.store.backs.values() for back in backs}
    await asyncio.wait(traps, timeout=_RECOVERY_SECONDS, return_when=asyncio.FIRST_COMPLETED)
    first, *spares = [trap for trap in traps if not trap.cancel()]
    for spare in spares:
        spare.result().released.set()
    return traps[first], first.result()


async def soak(folder, set_up, seed, names, program=RAES, report=lambda _name: None):
    """Raises `Broken` at the first broken promise. Returns the firms."""
    ports = [free_port(), free_port()]
    async with rigged(folder, set_up, program, _TABLES, ports) as rig, AsyncExitStack() as stack:
        await _open_markets(rig.gateways[0])
        rig.fronts = rig.fix_fronts = [await Proxy(port).start() for port in ports[: len(rig.gateways)]]
        for front in rig.fix_fronts:
            stack.push_async_callback(front.close)
        engine = QuickFix(
            folder / "quickfix", [f.port for f in rig.fix_fronts], _VERSIONS, HeartBtInt=1, LogonTimeout=5
        )
        await stack.enter_async_context(engine)
        rig.firms = [Firm(session, Random(f"{seed}-{sender}")) for sender, session in engine.sessions.items()]
        rig.traders = [Staff([gateway.url for gateway in rig.gateways])]
        jobs = [rig.traders[0].run(), *(job for firm in rig.firms for job in (firm.send(), firm.listen()))]
        tasks = list(map(asyncio.create_task, [*jobs, _direct(rig, seed, names, report)]))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for gateway in rig.gateways:
            expect("Traceback" not in gateway.log.read_text(), f"{gateway.log} has a traceback")
        audit = await asyncio.to_thread(raes, "audit", "--redis", await rig.store.url())
        expect(audit.returncode == 0, f"the audit fails:\n{audit.stdout}{audit.stderr}")
        return rig.firms


async def _open_markets(gateway):
    dpm = await gateway.wire("DPM")
    for name, series in SERIES.items():
        await settled(
            dpm, command("autoquote", series=series, bid="1.90", ask="2.00", bid_size=150, ask_size=150)
        )
        await settled(dpm, command("logon", class_=name, maker="A"))
    await dpm.close()


async def _direct(rig, seed, names, report):
    await _until_trading(rig.firms)
    for number, name in enumerate(names):
        await (_OWN_FAULTS.get(name) or FAULTS[name].befall)(rig, Random(f"{seed}-{number}"))
        await _until_trading(rig.firms)
        report(name)
    await until_ready(*rig.gateways)
    for firm in rig.firms:
        firm.is_trading = False
    with suppress(AssertionError):
        await eventually(lambda: not any(firm.unanswered for firm in rig.firms), _RECOVERY_SECONDS)
    for firm in rig.firms:
        expect(not firm.unanswered, f"{firm.session.sender} was never answered about {firm.unanswered}")
    ledger = Ledger(rig.store, rig.traders)

    async def agree():
        await ledger.read_on(to_the_end=True)
        with suppress(AssertionError):
            return [firm.check(ledger) for firm in rig.firms]

    with suppress(AssertionError):
        await eventually(agree)
    for firm in rig.firms:
        firm.check(ledger)


async def _until_trading(firms):
    """Until each has had an order that it sent just now accepted."""
    for firm in firms:
        sent, give_up = {*firm.accepted, *firm.unanswered}, time.monotonic() + _RECOVERY_SECONDS
        while not firm.accepted.keys() - sent:
            expect(
                time.monotonic() < give_up, f"{firm.session.sender} could not trade for {_RECOVERY_SECONDS} s"
            )
            await asyncio.sleep(0.1)


def schedule(seed, set_up, count):
    """Every kind comes once before any comes again."""
    kinds = [name for name in _SHARED_FAULTS if set_up in FAULTS[name].set_ups]
    kinds += _OWN_FAULTS if set_up != "embedded" else ()
    random = Random(seed)
    return [name for _ in range(0, count, len(kinds)) for name in random.sample(kinds, len(kinds))][:count]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--faults", type=int, default=60)
    parser.add_argument("--set-up", choices=SET_UPS, default="redis")
    options = parser.parse_args()
    if not has_quickfix():
        print("FIX was not tried: quickfix-ssl has a wheel only for Python 3.11 on Linux.")
        return
    folder, names = (
        Path(tempfile.mkdtemp(prefix="raes-fix-")),
        schedule(options.seed, options.set_up, options.faults),
    )
    print(f"FIX, with seed {options.seed}; if it fails, the logs and the data stay in {folder}", flush=True)
    firms = uvloop.run(
        soak(folder, options.set_up, options.seed, names, report=lambda name: print(name, flush=True))
    )
    shutil.rmtree(folder)
    print(f"\nQuickFIX survived {len(names)} faults, and rejected nothing. The audit passes.")
    for firm in firms:
        print(
            f"{firm.session.version}: {firm.session.logons} logons; "
            f"{len(firm.accepted):,} orders carried out once, "
            f"{len(firm.refused):,} refused and not stored, {len(firm.fills):,} fills told once."
        )


if __name__ == "__main__":
    main()
