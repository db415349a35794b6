"""A plain, slow model of Q, O, L, S, X and Trigger: lists and sorts, and nothing from gateway.market.

It is told only of commands that were carried out, and says what they should have done. Prices are signed:
each is multiplied by +1 for a buyer and -1 for a seller, so that lower is always better for him.
"""

from collections import defaultdict
from itertools import count
from math import inf
from types import SimpleNamespace

from protocol.prices import parse_price

SIGN = {"buy": 1, "sell": -1}
TAKES = {"buy": "ask", "sell": "bid"}
OTHER = {"buy": "sell", "sell": "buy"}


def signed(text, side):
    """No price is one that nobody can reach, and no limit is one that reaches everything."""
    return SIGN[side] * parse_price(text) if text else inf


def reaches(order, price):
    return price != inf and price <= order.limit


class Model:
    """One series. `crowd`, `away` and `fired` are by the side of the order that would take them."""

    def __init__(self, pit):
        self.pit, self.orders, self.overrides = pit, [], {}
        self.crowd = {side: SimpleNamespace(price=inf, full=0, left=0, executed=False) for side in SIGN}
        self.away, self.fired = dict.fromkeys(SIGN, inf), dict.fromkeys(SIGN, False)
        self.reroute_until = self.last_execution = None
        self.awaits_quote = False
        self.sales = []
        """The prices traded since stops were last looked at."""

    def setting(self, key):
        return self.overrides.get(key, self.pit.settings[key])

    def book(self, side):
        """The booked orders that an order of this side could take, best first."""
        booked = [o for o in self.orders if o.status == "booked" and o.side == OTHER[side]]
        return sorted(booked, key=lambda order: (-order.limit, order.place))

    def booked_at(self, side, price):
        return [order for order in self.book(side) if -order.limit == price]

    def is_protected(self, order):
        return self.setting("customer_first") and self.away[order.side] < order.limit

    def shown(self, side):
        crowd, book = self.crowd[side], self.book(side)
        price = min([crowd.price] + [-order.limit for order in book])
        size = sum(order.leaves for order in book if -order.limit == price)
        if price == inf:
            return price, 0
        if price == crowd.price:
            return price, size + (crowd.left if self.reroute_until is None else 1)
        return price, max(size, self.setting("book_min_size"))

    def locks(self, side):
        return [order for order in self.book(OTHER[side]) if reaches(order, self.crowd[side].price)]

    def raes_size(self, side):
        if self.setting("raes_size") != "displayed":
            return self.setting("raes_size")
        size = self.crowd[side].full + sum(o.leaves for o in self.booked_at(side, self.shown(side)[0]))
        size = size if self.crowd[side].full else max(size, 100)
        return size if self.setting("quotes_with_size") else min(size, 100)

    def raes_is_on(self):
        return self.pit.state == "open" and self.setting("raes")

    def bars(self, order):
        """Lines 2 to 9 of O1 that apply."""
        price, away = self.shown(order.side)[0], self.away[order.side]
        lines = {
            "not_customer": order.capacity != "customer",
            "not_marketable": order.limit != inf and not reaches(order, min(price, away)),
            "over_raes_size": order.leaves > self.raes_size(order.side),
            "raes_off": not self.raes_is_on(),
            "no_quote": price == inf,
            "book_locked": self.locks("buy") or self.locks("sell"),
            "reroute_period": self.reroute_until is not None,
            "nbbo": away < price or any(map(self.is_protected, self.booked_at(order.side, price))),
        }
        return [reason for reason, applies in lines.items() if applies]

    def arrive(self, order):
        if order.status == "held":
            order.place = next(self.pit.places)
            return
        order.status = "arriving"
        bars, first_trade = self.bars(order), len(self.pit.trades)
        reason = bars[0] if bars else self.execute(order)
        if bars == ["nbbo"] and (price := self.step_up(order.side)):
            reason = self.execute(order, (price, self.crowd[order.side].left))
        elif bars == ["over_raes_size"] and self.setting("customer_first"):
            booked = self.booked_at(order.side, self.shown(order.side)[0])
            if order.tif != "fok" or sum(other.leaves for other in booked) >= order.leaves:
                self.take_book(order, booked, order.leaves)
        if not order.leaves:
            return
        only_book = {via for via, _, _ in self.pit.trades[first_trade:]} == {"book"}
        rests = only_book and self.setting("customer_first") and "not_marketable" in self.bars(order)
        order.reason, order.place, order.queue = reason, next(self.pit.places), None
        if order.tif in ("ioc", "fok"):
            order.status, order.leaves = "cancelled", 0
        elif reason == "not_marketable" or rests:
            order.status, order.reason = "booked", None
        else:
            committees = reason in ("size_exhausted", "reroute_period")
            order.status = "routed"
            order.queue = "bart" if order.bart else self.setting("reroute_to") if committees else "par"

    def step_up(self, side):
        """The traffic's prices are all on a grid of 5."""
        away, other = self.away[side], OTHER[side]
        if away >= self.shown(side)[0] or not self.pit.logged_on:
            return None
        price, best_bid = away // 5 * 5, -min(self.shown(other)[0], self.away[other])
        return (
            price
            if price > best_bid and self.crowd[side].price - price <= 5 * self.setting("step_up_ticks")
            else None
        )

    def execute(self, order, stepped_up=None):
        price, size = stepped_up or self.shown(order.side)
        at_crowd = stepped_up or price == self.crowd[order.side].price
        qty = order.leaves if at_crowd and not self.setting("quotes_with_size") else min(order.leaves, size)
        booked = self.booked_at(order.side, price)
        from_book, reason = min(qty, sum(other.leaves for other in booked)), "size_exhausted"
        if qty > from_book and not self.pit.logged_on:
            qty, reason = from_book, "no_market_makers"
        if order.tif != "fok" or qty == order.leaves:
            self.take(order, booked, qty, price, at_crowd)
        return reason

    def take_book(self, order, booked, qty, is_automatic=True):
        """Returns what is left of `qty`."""
        for other in booked:
            if part := min(qty, other.leaves):
                self.pit.trade("book", part, other.limit, order, other)
                qty -= part
                if is_automatic and self.last_execution is not None:
                    self.last_execution = self.pit.now
        return qty

    def manual_fill(self, order, qty, price):
        booked = [o for o in self.book(order.side) if -o.limit <= price and self.setting("customer_first")]
        if qty := self.take_book(order, booked, qty, is_automatic=False):
            self.pit.trade("manual", qty, price, order)

    def take(self, order, booked, qty, price, at_crowd):
        if qty := self.take_book(order, booked, qty):
            self.pit.trade("wheel", qty, price, order)
        if qty and at_crowd and self.setting("quotes_with_size"):
            crowd = self.crowd[order.side]
            crowd.left, crowd.executed, self.last_execution = max(0, crowd.left - qty), True, self.pit.now
            if not crowd.left and self.reroute_until is None:
                self.reroute_until = self.pit.now + self.setting("reroute_seconds")

    def may_leave_live_ammo(self, order):
        barred = {"not_customer", "raes_off", "book_locked"}
        if self.setting("raes_size") != "displayed" or order.reason == "over_raes_size":
            barred.add("over_raes_size")
        return not barred & set(self.bars(order)) and not any(
            map(self.is_protected, self.within_reach(order))
        )

    def within_reach(self, order):
        worst = min(order.limit, self.crowd[order.side].price, self.away[order.side])
        return [other for other in self.book(order.side) if -other.limit <= worst]

    def leave_live_ammo(self, order):
        price = self.crowd[order.side].price
        self.take_book(order, self.within_reach(order), order.leaves)
        if reaches(order, price) and self.away[order.side] >= price:
            self.take(order, [], order.leaves, price, at_crowd=True)

    def quote(self, message):
        for side, name in TAKES.items():
            crowd, price, size = (
                self.crowd[side],
                signed(message.get(name), side),
                message.get(f"{name}_size"),
            )
            if message["type"] == "refresh":
                price, size = price if name in message else crowd.price, size or crowd.full
            crowd.full = 0 if price == inf else size
            crowd.executed &= price == crowd.price
            crowd.price, crowd.left = price, min(crowd.left, crowd.full) if crowd.executed else crowd.full
        if message["type"] == "refresh":
            self.reopen()
        self.awaits_quote = False

    def can_fire(self):
        """The side, if any."""
        is_on = self.setting("trigger") and self.raes_is_on() and self.pit.logged_on
        ready = [side for side in SIGN if is_on and self.locks(side) and not self.fired[side]]
        return next((side for side in ready if not self.is_protected(self.locks(side)[0])), None)

    def fire(self):
        self.fired = {side: self.fired[side] and bool(self.locks(side)) for side in SIGN}
        if (side := self.can_fire()) is None:
            self.awaits_quote = False
        elif not self.awaits_quote:
            volume = min(self.raes_size(side), self.setting("trigger_volume") or inf)
            for order in self.locks(side):
                if part := min(volume, order.leaves):
                    self.pit.items.append((order, part))
                    self.pit.trade("trigger", part, order.limit, order)
                    self.fired[side], volume = True, volume - part

    def elect(self):
        elected = []
        for order in self.orders:
            bid = self.shown(OTHER[order.side])[0]
            seen = [SIGN[order.side] * price for price in self.sales] + [-bid]
            if order.status == "held" and self.pit.state != "halted" and max(seen) >= order.stop:
                order.status = "elected"
                elected.append(order)
        self.sales = []
        return elected

    def refill(self):
        self.last_execution = None
        for crowd in self.crowd.values():
            crowd.left, crowd.executed = crowd.full, False

    def reopen(self):
        self.reroute_until = None
        self.refill()

    def settle(self):
        """Whatever follows from the time and the state alone."""
        now, replenish = self.pit.now, self.setting("replenish_seconds")
        period_over = self.reroute_until is not None and now >= self.reroute_until
        if period_over or not self.setting("quotes_with_size"):
            self.reopen()
        if replenish and self.last_execution is not None and now >= self.last_execution + replenish:
            self.refill()
        self.fired = {side: self.fired[side] and bool(self.locks(side)) for side in SIGN}
        self.orders = [order for order in self.orders if order.leaves]


class Reference:
    def __init__(self):
        self.now, self.state, self.settings, self.logged_on = 0, "open", {}, set()
        self.series = defaultdict(lambda: Model(self))
        self.orders, self.items, self.trades, self.places = {}, [], [], count()
        self.tape = []

    def trade(self, via, qty, price, *orders):
        self.trades.append((via, qty, abs(price)))
        self.tape.append((qty, orders))
        self.series[orders[0].series].sales.append(abs(price))
        for order in orders:
            order.filled, order.leaves = order.filled + qty, order.leaves - qty
            if not order.leaves:
                order.status, order.reason = "filled", None

    def end(self, orders, status="cancelled", reason=None):
        for order in orders:
            order.status, order.reason, order.leaves = status, reason, 0

    def open_orders(self):
        return [order for order in self.orders.values() if order.leaves]

    def apply(self, caller, message, ref):
        """`ref` is the one in the market's answer, if that was a report."""
        kind, order = message["type"], self.orders.get(ref or message.get("ref"))
        if kind == "order":
            self.series[message["series"]].arrive(self._enter(caller, message, ref))
        elif kind == "replace":
            self._replace(order, message)
        elif kind == "cancel":
            self.end([order])
        elif kind == "cancel_all":
            wanted = {"firm": caller.user} | {
                name: message[name] for name in ("firm", "series", "side", "account") if name in message
            }
            chosen = [order for order in self.open_orders() if wanted.items() <= vars(order).items()]
            self.end(chosen, reason="staff" if "firm" in message else None)
        elif kind in ("autoquote", "refresh"):
            self.series[message["series"]].quote(message)
        elif kind == "away":
            self.series[message["series"]].away = {s: signed(message.get(TAKES[s]), s) for s in SIGN}
        elif kind in ("logon", "logoff"):
            (self.logged_on.add if kind == "logon" else self.logged_on.discard)(caller.user)
        elif kind == "manual_fill":
            qty, price = sum(message["contra"].values()), signed(message["price"], order.side)
            self.series[order.series].manual_fill(order, qty, price)
        elif kind == "move" and message["to"] == "book":
            order.status, order.reason, order.place = "booked", None, next(self.places)
        elif kind == "move":
            order.queue = message["to"]
        elif kind == "live_ammo_to_raes":
            queue = [o for o in self.open_orders() if (o.status, o.queue) == ("routed", "live_ammo")]
            queue = [order for order in queue if self.series[order.series].may_leave_live_ammo(order)]
            for order in sorted(queue, key=lambda order: order.place):
                self.series[order.series].leave_live_ammo(order)
        elif kind == "void":
            order, qty = self.items[int(message["trigger"].removeprefix("XYZ-G")) - 1]
            self._bust(qty, [order])
        elif kind == "bust":
            self._bust(*self.tape[int(message["trade_id"].removeprefix("XYZ-T")) - 1])

    def _bust(self, qty, orders):
        for order in orders:
            order.filled, order.busted = order.filled - qty, order.busted + qty
            self.end([] if order.leaves else [order], reason="busted")

    def close_day(self, delisted, next_date):
        for order in self.open_orders():
            if order.tif == "day" or order.series in delisted or order.expire_date < next_date:
                self.end([order], "expired")
        for symbol in delisted:
            del self.series[symbol]
        for model in self.series.values():
            model.away = dict.fromkeys(SIGN, inf)
            model.reopen()
            model.settle()
            model.awaits_quote = model.can_fire() is not None

    def follow_up(self):
        """What a command sets off."""
        waiting = []
        while True:
            elected = []
            for _, model in sorted(self.series.items()):
                model.fire()
                elected += model.elect()
            waiting += sorted(elected, key=lambda order: order.place)
            if not waiting:
                return
            order = waiting.pop(0)
            if self.series[order.series].reroute_until == self.now:
                self.series[order.series].reopen()
            self.series[order.series].arrive(order)

    def _enter(self, caller, message, ref):
        order = self.orders[ref] = SimpleNamespace(**{"capacity": "customer", "expire_date": "9", **message})
        order.status, order.reason, order.queue = "held" if "stop" in message else "new", None, None
        order.stop = signed(message.get("stop"), order.side)
        order.firm, order.bart = caller.user, caller.wants_bart or "route" in message
        order.limit, order.leaves = signed(message.get("price"), order.side), order.qty
        order.filled = order.busted = 0
        self.series[order.series].orders.append(order)
        return order

    def _replace(self, order, message):
        limit = signed(message["price"], order.side) if "price" in message else order.limit
        leaves = message["qty"] - order.filled - order.busted
        stop = signed(message["stop"], order.side) if "stop" in message else order.stop
        if leaves <= 0:
            self.end([order])
        elif (limit, stop) == (order.limit, order.stop) and leaves <= order.leaves:
            order.leaves = leaves
        else:
            order.limit, order.stop, order.leaves = limit, stop, leaves
            self.series[order.series].arrive(order)
