"""A short day in which every command is carried out and every kind of event is sent."""

from tests.server.helpers import settled
from tests.support.venues import CALL, PUT
from tests.support.wire import command


class Day:
    """`answers` has the last answer to each kind of command, and `sent` every command."""

    def __init__(self):
        self.wires, self.answers, self.sent = {}, {}, []

    async def do(self, user, kind, **fields):
        fields.setdefault("id", f"{kind}-{len(self.sent)}")
        self.sent.append(command(kind, **fields))
        self.answers[kind] = await self.wires[user].do(kind, **fields)
        return self.answers[kind]

    async def in_class(self, user, kind, **fields):
        return await self.do(user, kind, class_="XYZ", **fields)

    async def buy(self, series, qty, **fields):
        return await self.do("FIRM1", "order", series=series, side="buy", qty=qty, **fields)

    async def run(self, gateway):
        for user in ("FIRM1", "A", "DPM", "FEED", "ADMIN", "VIEWER"):
            self.wires[user] = await gateway.wire(user)
        self.answers["login"] = self.wires["FIRM1"].login
        for channel in ("quotes", "trades", "floor"):
            await self.in_class("DPM", "subscribe", channel=channel)
        for part in (self._open, self._work_the_queues, self._trigger, self._ask, self._correct, self._close):
            await part()
        await settled(*self.wires.values())
        return self

    async def _open(self):
        await self.in_class("ADMIN", "configure", settings={"trigger": True, "reroute_to": "live_ammo"})
        await self.in_class("ADMIN", "volume", maker="A", date="2026-12-18", qty=500)
        for series in (CALL, PUT):
            await self.do("FEED", "autoquote", series=series, bid=1.9, ask="2.00", bid_size=20, ask_size=20)
        await self.do("FEED", "away", series=CALL, bid="1.85", ask="2.05")
        await self.in_class("A", "logon", max_qty=50)

    async def _work_the_queues(self):
        await self.buy(CALL, 25)
        await self.in_class("DPM", "get_live_ammo")
        await self.in_class("DPM", "live_ammo_to_raes")
        await self.do("DPM", "refresh", series=CALL, ask_size=30)
        large = await self.buy(CALL, 200, id="large", price="2.10")
        await self.in_class("DPM", "move", ref=large["ref"], to="live_ammo")
        await self.in_class("DPM", "manual_fill", ref=large["ref"], price="2.05", contra={"A": 10, "UNIT": 5})

    async def _trigger(self):
        for _ in range(3):
            await self.buy(PUT, 5, price="1.95")
        await self.do("FEED", "autoquote", series=PUT, bid="1.85", ask="1.95", bid_size=20, ask_size=20)
        await self.in_class("A", "claim", trigger="XYZ-G1", qty=3)
        await self.in_class("DPM", "announce", trigger="XYZ-G1")
        await self.in_class("DPM", "endorse", trigger="XYZ-G1", dpm_at_price=True)
        await self.in_class("DPM", "void", trigger="XYZ-G2")

    async def _ask(self):
        await self.buy(CALL, 3, id="gone", price="1.00")
        await self.do("FIRM1", "cancel", series=CALL, order_id="gone")
        await self.buy(CALL, 7, id="resting", price="1.50", tif="gtc")
        await self.do("FIRM1", "replace", series=CALL, order_id="resting", qty=6)
        await self.do("VIEWER", "get_quote", series=CALL)
        await self.do("VIEWER", "get_history", series=CALL)
        await self.do("FIRM1", "get_order", series=CALL, order_id="large")
        await self.in_class("FIRM1", "get_orders")
        await self.in_class("VIEWER", "get_class")
        await self.in_class("DPM", "get_floor")
        await self.in_class("A", "get_wheel")
        await self.do("DPM", "get_attention")
        await self.in_class("ADMIN", "get_close")

    async def _correct(self):
        await self.in_class("DPM", "bust", trade_id="XYZ-T1")
        await self.in_class("DPM", "get_story", ref="XYZ-O1")
        await self.in_class("FIRM1", "get_positions")
        await self.in_class("FIRM1", "set_risk", limits={"max_qty": 500, "price_band": 0.5})
        await self.in_class("FIRM1", "get_risk")
        await self.in_class("FIRM1", "reset_risk")

    async def _close(self):
        await self.in_class("DPM", "endorse", trigger="XYZ-G3")
        await self.in_class("FIRM1", "cancel_all")
        await self.in_class("A", "logoff")
        await self.in_class("DPM", "set_state", state="halted")
        await self.in_class("ADMIN", "close_day", next_date="2027-01-19")
        await self.in_class("DPM", "unsubscribe", channel="trades")
