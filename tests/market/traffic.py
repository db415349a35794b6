"""Seeded traffic for a class: any command, good or bad, over a few prices so that they often meet."""

import os
from datetime import timedelta
from random import Random

from gateway.market import Caller
from protocol.prices import format_price
from tests.market.harness import CALL, CALLERS, MAKERS, PUT

SEEDS = range(int(os.environ.get("MARKET_SEEDS", "12")))
"""Set MARKET_SEEDS for a long run. A failing test's name gives its seed."""

UNITS = MAKERS | {"D": "UNIT", "DPM": "UNIT"}
_SERIES = [CALL] * 6 + [PUT] * 2 + ["XYZ020129C00050000"]
_FIRMS = [CALLERS["FIRM"], CALLERS["OTHER"], CALLERS["BOOTH"], Caller("FIRM", "firm", session="s1")]
_SERIES_SETTINGS = {
    "raes": [True, True, True, False],
    "quotes_with_size": [True, True, False],
    "raes_size": [8, 20, 100, 200, "displayed"],
    "trigger": [True, True, False],
    "trigger_volume": [None, 3, 8],
}
_SETTINGS = _SERIES_SETTINGS | {
    "reroute_seconds": [0, 0.5, 5, 15],
    "reroute_to": ["par", "live_ammo"],
    "replenish_seconds": [0, 3, 20],
    "book_min_size": [1, 6],
    "broker_dealer_size": [1, 6],
    "allocation": ["spoke_wheel", "spoke_wheel", "rotation", "variable"],
    "spoke_size": [1, 2],
    "wedge": [1, 3, 10],
    "shares": [{}, {"A": 7, "B": 2.5, "UNIT": 1.5}],
    "close_at": [None, "15:15"],
    "customer_first": [True, True, False],
    "step_up_ticks": [0, 1, 2],
}
_LIMITS = {
    "max_qty": [None, None, 20],
    "max_notional": [None, None, 2_000],
    "price_band": [None, None, "0.10"],
    "max_open_orders": [None, None, 8],
}
_WEIGHTS = {
    "order": 36,
    "autoquote": 12,
    "replace": 7,
    "manual_fill": 6,
    "move": 6,
    "configure": 5,
    "cancel": 4,
    "refresh": 3,
    "claim": 3,
    "away": 3,
    "logon": 3,
    "live_ammo_to_raes": 3,
    "endorse": 2,
    "set_state": 2,
    "logoff": 1.5,
    "void": 1,
    "announce": 1,
    "volume": 1,
    "bust": 2,
    "cancel_all": 1,
    "set_risk": 1,
    "reset_risk": 0.5,
    "get_positions": 0.5,
    "close_day": 0.5,
    "get_floor": 0.5,
    "get_wheel": 0.5,
    "get_orders": 0.5,
}


class Traffic:
    def __init__(self, seed):
        self.random = Random(seed)
        self._sent = []

    def pause_seconds(self):
        """Mostly none; now and then long enough for `close_at`."""
        return self.random.choices([0, 0.5, 5, 20, 40_000], [80, 10, 6, 3.7, 0.3])[0]

    def command(self, pit):
        """A caller and a message. The pit is read only to aim: at orders and items that exist, say."""
        if self._sent and self._chance(0.04):
            return self.random.choice(self._sent)
        (kind,) = self.random.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
        # A class that stays shut for long proves little.
        if pit.setup.state != "open" and self._chance(0.05):
            kind = "set_state"
        if any(risk.locked_by for risk in pit.risk.values()) and self._chance(0.1):
            kind = "reset_risk"
        caller, fields = getattr(self, f"_{kind}", self._plain)(pit)
        place = {} if "series" in fields and kind not in ("configure", "cancel_all") else {"class": "XYZ"}
        number = self.random.randrange(len(self._sent) + 1) if self._chance(0.02) else len(self._sent)
        self._sent.append((caller, {"type": kind, "id": str(number), **place, **fields}))
        return self._sent[-1]

    def _chance(self, probability):
        return self.random.random() < probability

    def _pick(self, *choices):
        return self.random.choice(choices)

    def _price(self, low=90, high=120):
        return format_price(self.random.randrange(low, high + 1, 5) + self._chance(0.01))

    def _qty(self):
        return self.random.randint(1, self._pick(3, 12, 12, 30))

    def _sometimes(self, probability, **fields):
        return {name: value for name, value in fields.items() if self._chance(probability)}

    def _waiting(self, pit):
        """An open order, or one that may be finished or never have been."""
        if pit.orders and self._chance(0.9):
            order = self.random.choice(list(pit.orders.values()))
            return CALLERS[order.firm], order.ref, {"series": order.series, "order_id": order.order_id}
        number = self.random.randint(0, len(self._sent))
        return CALLERS["FIRM"], f"XYZ-O{number}", {"series": CALL, "order_id": str(number)}

    def _item(self, pit):
        return CALLERS["DPM"], {"trigger": self._pick(*pit.items, *pit.items, "XYZ-G1")}

    _announce = _void = _item

    def _plain(self, _):
        return CALLERS["ADMIN"], {}

    def _get_orders(self, _):
        return self._pick(*_FIRMS), {}

    _get_positions = _get_orders

    def _for_a_firm(self, *likely):
        """The firm itself, or staff."""
        firm = self._pick(*_FIRMS, *(CALLERS[name] for name in likely * 8))
        return (CALLERS["DPM"], {"firm": firm.user}) if self._chance(0.4) else (firm, {})

    def _cancel_all(self, _):
        caller, firm = self._for_a_firm()
        filters = {"series": self._pick(*_SERIES), "side": self._pick("buy", "sell"), "account": "x"}
        return caller, firm | self._sometimes(0.3, **filters, lockout=True)

    def _set_risk(self, _):
        caller, firm = self._for_a_firm()
        names = self.random.sample(sorted(_LIMITS), 3)
        return caller, firm | {"limits": {name: self._pick(*_LIMITS[name]) for name in names}}

    def _reset_risk(self, pit):
        return self._for_a_firm(*sorted(firm for firm, risk in pit.risk.items() if risk.locked_by))

    def _bust(self, pit):
        number = pit.trade_count + 1 - self.random.randrange(self._pick(4, 30))
        return CALLERS["DPM"], {"trade_id": f"XYZ-T{number}"}

    def _order(self, pit):
        tif = self._pick("day", "day", "day", "gtc", "ioc", "fok")
        last_day = pit.setup.trading_date + timedelta(days=self.random.randrange(-1, 6))
        return self._pick(*_FIRMS), {
            **self._sometimes(0.4 if tif == "gtc" else 0.01, expire_date=str(last_day)),
            **self._sometimes(0.01 if tif in ("ioc", "fok") else 0.2, stop=self._price()),
            **self._sometimes(0.3, account=self._pick("x", "y\tz"), open_close=self._pick("open", "close")),
            "series": self._pick(*_SERIES),
            "side": self._pick("buy", "sell"),
            "qty": self._qty(),
            "tif": tif,
            **self._sometimes(0.8, price=self._price()),
            **self._sometimes(0.05, capacity="broker_dealer", route="bart"),
        }

    def _cancel(self, pit):
        firm, _, names = self._waiting(pit)
        return firm, names

    def _replace(self, pit):
        firm, ref, names = self._waiting(pit)
        is_held = ref in pit.orders and pit.orders[ref].held
        names |= self._sometimes(0.5 if is_held else 0.02, stop=self._price())
        return firm, {**names, "qty": self._qty(), **self._sometimes(0.5, price=self._price())}

    def _manual_fill(self, pit):
        contra = {maker: self.random.randint(1, 4) for maker in self.random.sample(sorted(MAKERS), 2)}
        return CALLERS["DPM"], {"ref": self._waiting(pit)[1], "price": self._price(), "contra": contra}

    def _move(self, pit):
        firm, ref, _ = self._waiting(pit)
        to = self._pick("par", "bart", "live_ammo", "live_ammo", "book")
        return self._pick(firm, CALLERS["DPM"], CALLERS["DPM"]), {"ref": ref, "to": to}

    def _autoquote(self, _):
        sizes = {"bid_size": self._pick(4, 10, 25), "ask_size": self._pick(4, 10, 25)}
        prices = self._sometimes(0.95, bid=self._price(85, 105), ask=self._price(105, 125))
        return CALLERS["DPM"], {"series": self._pick(*_SERIES), **sizes, **prices}

    def _refresh(self, _):
        changes = self._sometimes(0.3, bid=self._price(), ask=self._price(), ask_size=self._qty())
        return CALLERS["DPM"], {"series": self._pick(*_SERIES), **changes}

    def _away(self, _):
        prices = self._sometimes(0.4, bid=self._price(80, 110), ask=self._price(100, 130))
        return CALLERS["DPM"], {"series": self._pick(*_SERIES), **prices}

    def _logon(self, _):
        return CALLERS[self._pick(*MAKERS)], {"max_qty": self._qty()}

    def _logoff(self, pit):
        return CALLERS[self._pick(*pit.crowd.logged_on, "A")], {}

    def _claim(self, pit):
        return CALLERS[self._pick(*MAKERS)], {**self._item(pit)[1], "qty": self._qty()}

    def _endorse(self, pit):
        return CALLERS["DPM"], {**self._item(pit)[1], "dpm_at_price": self._chance(0.5)}

    def _set_state(self, _):
        return CALLERS["DPM"], {"state": self._pick(*["open"] * 10, "raes_off", "halted")}

    def _volume(self, pit):
        day = pit.setup.trading_date - timedelta(days=self.random.randrange(35))
        return CALLERS["ADMIN"], {"maker": self._pick(*MAKERS), "date": str(day), "qty": self._qty()}

    def _configure(self, _):
        series = self._sometimes(0.25, series=self._pick(*_SERIES))
        choices = _SERIES_SETTINGS if series else _SETTINGS
        keys = self.random.sample(sorted(choices), 2)
        return CALLERS["ADMIN"], {**series, "settings": {key: self._pick(*choices[key]) for key in keys}}
