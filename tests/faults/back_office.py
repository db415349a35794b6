"""The fault test's stops, risk limits, busts and positions."""

import asyncio
from collections import Counter
from decimal import Decimal

from protocol import commands
from protocol.errors import Rejected
from tests.faults.ledger import SERIES, expect
from tests.faults.traders import PAUSE_SECONDS, Firm, Staff, plain


class RiskDesk(Firm):
    """Goes round stops, limits and a lockout. Each must be in force from its answer on, whatever fails."""

    busy_in = ()

    async def act(self):
        while self.is_trading:
            name, series = self._random.choice([*SERIES.items()])
            # Another firm's trade soon elects the first. Nothing elects the second.
            await self._place(series, self._random.randint(1, 5), stop="2.00", account="near")
            held = await self._place(series, 1, stop="9.00", account="far", tif="gtc")
            await self.insist(commands.SetRisk(name, {"max_qty": 5}))
            await self._is_refused("over_max_qty", series, 6)
            await self.insist(commands.SetRisk(name, {"max_qty": None}))
            await self._place(series, 6, account="near")
            swept = await self.insist(commands.CancelAll(name, account="far", lockout=True))
            expect(held.held and swept.count == 1, f"{held} was to be cancelled, and the answer is {swept}")
            await self._is_refused("locked_out", series, 1)
            await self.insist(commands.ResetRisk(name))
            await asyncio.sleep(8 * PAUSE_SECONDS)

    async def _place(self, series, qty, **fields):
        report = await self.insist(commands.Order(series, "buy", qty, id=next(self._ids), **fields))
        self._note_acknowledged(report.order_id, report)
        return report

    async def _is_refused(self, code, series, qty):
        try:
            answer = await self._place(series, qty)
        except Rejected as refusal:
            answer = refusal.code
        expect(answer == code, f"{self.user}'s order should be {code}, and is {answer}")


class BackOffice(Staff):
    """Also busts trades, and reads everyone's positions at the end."""

    def __init__(self, urls):
        super().__init__(urls)
        self._busted, self._positions = [], {}

    async def act(self):
        await asyncio.gather(super().act(), *map(self._bust, SERIES))

    async def _bust(self, name):
        tried = set()
        while self.is_trading:
            await asyncio.sleep(0.3)
            recent = [
                fill["trade_id"] for event in self.events[name][-50:] for fill in event.get("fills", ())
            ]
            if recent and recent[0] not in tried:
                tried.add(recent[0])
                try:
                    await self.insist(commands.BustTrade(name, recent[0]))
                    self._busted.append(recent[0])
                except Rejected as refusal:
                    # The day has closed since.
                    expect(refusal.code in ("too_late", "unknown_trade"), f"a bust was refused: {refusal}")

    async def finish(self):
        for name in SERIES:
            self._positions[name] = plain(await self.insist(commands.GetPositions(name)))

    def check(self, ledger):
        super().check(ledger)
        busts = [e["trade_id"] for name in SERIES for e in ledger.events[name] if e["type"] == "bust"]
        expect(sorted(busts) == sorted(self._busted), "the log's busts are not those that were acknowledged")
        for name, answer in self._positions.items():
            told = Counter()
            for one in answer["positions"]:
                for figure in ("bought", "sold", "cash"):
                    told[one["user"], one["account"], figure] = Decimal(one[figure])
            owed = _fills_less_busts(ledger.events[name][: answer["seq"]])
            expect(told == owed, f"{name}'s positions are {told}, and its fills less its busts are {owed}")
            expect(sum(one["net"] for one in answer["positions"]) == 0, f"{name}'s positions do not net to 0")


def _fills_less_busts(events):
    totals = Counter()
    for event in events:
        if event["type"] == "report":
            holder, fills = (event["firm"], event.get("account")), [(1, fill) for fill in event["fills"]]
            fills += [(-1, event["bust"])] if "bust" in event else []
        elif event["type"] in ("allocation", "allocation_bust"):
            holder, fills = (event["maker"], None), [(1 if event["type"] == "allocation" else -1, event)]
        else:
            continue
        figure, paid = ("bought", -100) if event["side"] == "buy" else ("sold", 100)
        for sign, fill in fills:
            totals[*holder, figure] += sign * fill["qty"]
            totals[*holder, "cash"] += sign * fill["qty"] * paid * Decimal(fill["price"])
    return totals
