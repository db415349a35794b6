"""A class's market under a supplied clock, with its store in a dict and its events as lines of text.

Commands go in as JSON, through the real codec. A mirrored floor swaps buys with sells, bids with asks and
each price p with 3.00 - p, on the way in and on the way out, so one scenario proves both sides.
"""

import itertools
import json
import re
from collections import defaultdict
from datetime import date

import msgspec

from gateway.market import Caller, Install, Market
from protocol._codec import decode_frame
from protocol.answers import Reject
from protocol.commands import SeriesCommand
from protocol.errors import Rejected
from protocol.events import Quote
from protocol.prices import format_price, parse_price
from protocol.times import parse_time

CALL = "XYZ270115C00050000"
PUT = "XYZ270115P00050000"
FRIDAY = date(2002, 1, 25)
START_US = parse_time("2002-01-25T15:00:00Z")
"""09:00 in Chicago."""

MAKERS = dict.fromkeys(["A", "B", "C", "D", "E", "DPM"])
CALLERS = {
    "FIRM": Caller("FIRM", "firm"),
    "OTHER": Caller("OTHER", "firm"),
    "BOOTH": Caller("BOOTH", "firm", wants_bart=True),
    "ADMIN": Caller("ADMIN", "admin"),
    **{maker: Caller(maker, "dpm" if maker == "DPM" else "maker") for maker in MAKERS},
}

_BY_SERIES = {kind.__struct_config__.tag for kind in SeriesCommand.__subclasses__()}
_SWAPPED = {"buy": "sell", "sell": "buy", "bid": "ask", "ask": "bid"}
_PRICE_FIELDS = ("price", "stop", "firm_price", "bid", "ask")


class Store:
    """What Redis would hold."""

    def __init__(self):
        self.tables = defaultdict(dict)

    def commit(self, changes):
        for table, records in changes.records.items():
            for name, record in records.items():
                if record is None:
                    self.tables[table].pop(name, None)
                else:
                    self.tables[table][name] = record
        for event in changes.events:
            if isinstance(event, Quote):
                self.tables["quotes"][event.series] = msgspec.json.encode(event)
        for series in changes.delisted:
            self.tables["quotes"].pop(series, None)

    def load(self):
        # A Redis hash keeps no order, so the market must not lean on one.
        return Market("XYZ", {table: dict(reversed(rows.items())) for table, rows in self.tables.items()})


class Floor:
    """Each command returns the lines of all the events that it caused, and leaves its `answer`."""

    def __init__(self, mirrored=False, restarting=False):
        self.mirrored, self.restarting = mirrored, restarting
        self.store, self.market = Store(), Market("XYZ")
        self.now_us = START_US
        self.answer = self.changes = None
        self.events = []
        """Those of the last step, as they would be on the wire."""
        self._ids = itertools.count(1)
        self._seq = 0

    def open(self, logged_on="A", **settings):
        """The usual start: CALL is 1.00 bid for 10, with 10 offered at 1.10."""
        self.install(**settings)
        for maker in logged_on:
            self.send("logon", by=maker)
        self.quote("1.00", "1.10")
        return self

    def install(self, makers=MAKERS, trading_date=FRIDAY, **settings):
        command = Install(trading_date, settings, dict(makers), ["FIRM", "OTHER", "BOOTH"])
        return self.apply(CALLERS["ADMIN"], command)

    def send(self, kind, /, by=None, **fields):
        place = {"series": CALL} if kind in _BY_SERIES else {"class": "XYZ"}
        command = decode(self._flip({"type": kind, "id": f"#{next(self._ids)}", **place, **fields}))
        if isinstance(command, Reject):
            raise Rejected(command.code, command.message)
        by = by or next(user for user in ("DPM", "FIRM", "ADMIN") if CALLERS[user].role in command.roles)
        caller = CALLERS.get(by, by)
        assert caller.role in command.roles
        return self.apply(caller, command)

    def apply(self, caller, command):
        self.market.advance(self.now_us)
        self.answer = self._on_wire(self.market.apply(caller, command))
        return self._commit()

    def ask(self, kind, /, **fields):
        """A query's answer."""
        assert self.send(kind, **fields) == []
        return self.answer

    def refusal(self, kind, /, **fields):
        """The code with which a command is refused. It must leave no trace."""
        try:
            self.send(kind, **fields)
        except Rejected as refusal:
            self.answer = {"message": refusal.message}
            assert not self.market.take_changes()
            return refusal.code
        raise AssertionError(f"{kind} {fields} was not refused")

    def wait(self, seconds):
        self.now_us += round(seconds * 1_000_000)
        self.market.advance(self.now_us)
        return self._commit()

    def buy(self, qty, price=None, **fields):
        return self.send("order", side="buy", qty=qty, **_given(price=price), **fields)

    def sell(self, qty, price=None, **fields):
        return self.send("order", side="sell", qty=qty, **_given(price=price), **fields)

    def quote(self, bid, ask, bid_size=10, ask_size=10, **fields):
        return self.send("autoquote", bid=bid, ask=ask, bid_size=bid_size, ask_size=ask_size, **fields)

    def fill(self, ref, price, **contra):
        return self.send("manual_fill", ref=f"XYZ-{ref}", price=price, contra=contra)

    def configure(self, series=None, **settings):
        return self.send("configure", by="ADMIN", settings=settings, **_given(series=series))

    def shown(self, series=CALL):
        return line(self.ask("get_quote", series=series)["quote"])

    def queue(self, name):
        return [entry["ref"].removeprefix("XYZ-") for entry in self.ask("get_floor")["queues"][name]]

    def book(self):
        return [entry["ref"].removeprefix("XYZ-") for entry in self.ask("get_floor")["book"]]

    def _commit(self):
        changes = self.changes = self.market.take_changes()
        self.store.commit(changes)
        if self.restarting:
            self.market = self.store.load()
        self.events = [self._on_wire(event) for event in changes.events]
        for event in self.events:
            self._seq += 1
            assert (event["class"], event["seq"]) == ("XYZ", self._seq)
        return [line(event) for event in self.events]

    def _on_wire(self, message):
        return self._flip(json.loads(msgspec.json.encode(message)))

    def _flip(self, message):
        return _mirror(message) if self.mirrored else message


def decode(message):
    (command,) = decode_frame(json.dumps(message).encode())
    return command


def _given(**fields):
    return {name: value for name, value in fields.items() if value is not None}


def _mirror(value, name=""):
    if isinstance(value, dict):
        return {
            re.sub("^(bid|ask)", lambda found: _SWAPPED[found[0]], key): _mirror(inner, key)
            for key, inner in value.items()
        }
    if isinstance(value, list):
        return [_mirror(inner) for inner in value]
    if name in _PRICE_FIELDS and value and parse_price(value):
        return format_price(300 - parse_price(value))
    return _SWAPPED[value] if name == "side" else value


def line(event):
    """An event as text. Times are seconds since the start; the series is named unless it is CALL."""
    text = _LINES[event["type"]](event).replace("XYZ-", "")
    series = event.get("series", CALL)
    return text if series == CALL else f"{text} in {'PUT' if series == PUT else series}"


def _seconds(time):
    return f"{(parse_time(time) - START_US) / 1e6:g}s"


def _pairs(numbers):
    return " ".join(f"{name}={number:g}" for name, number in numbers.items()) or "-"


def _report(e):
    words = [f"{e['ref']} {e['side']} {e['qty']} @ {e['price'] or 'market'}: {e['status']}"]
    words += [f"held for {e['stop']}"] if e.get("held") else []
    words += [f"to {e['queue']}"] if e["queue"] else []
    words += [f"({e['reason']})"] if e["reason"] else []
    words += [f"filled {e['filled']}"] if e["filled"] and e["status"] != "filled" else []
    words += [f"only {e['filled']}"] if e["filled"] != e["qty"] and e["status"] == "filled" else []
    words += [f"leaves {e['leaves']}"] if e["leaves"] else []
    words += ["[{trade_id} {qty} @ {price} {via}]".format(**fill) for fill in e["fills"]]
    words += [f"busted {trade_id}" for trade_id in e["busted"]]
    if "deadline" in e:
        words += [f"firm {e['firm_qty']} @ {e.get('firm_price') or '-'} until {_seconds(e['deadline'])}"]
    return " ".join(words)


def _quote(e):
    sides = f"quote {e['bid_size']} @ {e['bid'] or '-'} / {e['ask_size']} @ {e['ask'] or '-'}"
    state = "" if e["state"] == "open" else f" {e['state']}"
    return sides + state + (f" until {_seconds(e['reroute_until'])}" if e["reroute_until"] else "")


_LINES = {
    "report": _report,
    "quote": _quote,
    "trade": "trade {trade_id} {qty} @ {price} {via}".format_map,
    "bust": "bust {trade_id} {qty} @ {price}".format_map,
    "allocation": "{maker} {side}s {qty} @ {price} {trade_id} {via}".format_map,
    "allocation_bust": "{maker} no longer {side}s {qty} @ {price} {trade_id}".format_map,
    "risk": lambda e: " ".join(
        [
            f"risk {e['firm']}",
            *(f"{name}={value}" for name, value in e["limits"].items() if value is not None),
        ]
        + [f"locked by {e['locked_by']}"] * e["locked_out"]
    ),
    "trigger": lambda e: (
        "{trigger} {state}: {ref} {side} {qty} @ {price} {trade_id} claims ".format(**e) + _pairs(e["claims"])
    ),
    "class": lambda e: " ".join(["class", e["trading_date"], e["state"], *e["delisted"]]),
    "wheel": lambda e: f"wheel {_pairs(e['spokes'])}",
    "alert": lambda e: f"alert {e['kind']} {e['ref'] or ''}".strip(),
}
