"""Writes a class's log with the gateway's own writer, under a supplied clock, and audits it."""

import itertools
from collections import defaultdict
from copy import deepcopy
from dataclasses import replace
from random import Random

import msgspec

from gateway.audit.foresight import Foresight
from gateway.audit.sequence import Sequence
from gateway.audit.state import State
from gateway.engine.batch import Batch
from gateway.engine.pending import Request
from gateway.market import EndSession, Install, Market
from gateway.store.class_store import Meta, Writes
from protocol.answers import Reject
from protocol.events import AnyEvent, ClassUpdate
from tests.audit.tampering import edited, said, xadd_arguments
from tests.market.harness import CALL, CALLERS, FRIDAY, START_US, Store, decode
from tests.market.traffic import UNITS, Traffic

_decode_events = msgspec.json.Decoder(AnyEvent).decode_lines


class Recording:
    def __init__(self, history_days=5, makers=UNITS, **settings):
        self.market, self.store = Market("XYZ"), Store()
        self.now_us, self.version = START_US, 0
        self.entries = []
        """Every one, trimmed or not."""
        self._ids = itertools.count()
        self.install = Install(FRIDAY, settings, makers, ["FIRM", "OTHER", "BOOTH"], history_days)
        self.commit([(CALLERS["ADMIN"], self.install)])

    def commit(self, commands, seconds=0):
        """`commands` may be a generator that looks at the market as it goes."""
        self.now_us += round(seconds * 1_000_000)
        self.version += 1
        batch = Batch(self.market, self.now_us, {})
        batch.apply("gateway", 1, itertools.starmap(Request, commands))
        changes = batch.finish(self.version, Writes("XYZ"))
        entries = [entry for entry, _ in batch.entries]
        events = [event for entry in entries for event in _decode_events(entry.events)]
        self.store.commit(replace(changes, events=events))
        for entry in entries:
            for event, line in zip(_decode_events(entry.events), entry.events.splitlines(), strict=True):
                if isinstance(event, ClassUpdate):
                    self.store.tables["class"]["event"] = line
        self.entries += entries
        return batch

    def command(self, user, kind, **fields):
        by_series = kind in ("order", "cancel", "replace", "autoquote", "refresh", "away")
        place = {"series": CALL} if by_series else {"class": "XYZ"}
        return CALLERS[user], decode({"type": kind, "id": f"#{next(self._ids)}", **place, **fields})

    def do(self, user, kind, after=0, **fields):
        """One command in a commit of its own. It must not be refused."""
        [text] = self.commit([self.command(user, kind, **fields)], after).replies["gateway"].answers
        assert not isinstance(text, bytes) or b'"reject"' not in text, text

    def meta(self):
        pit = self.market.pit
        return Meta.read(
            [
                b"seq",
                b"%d" % pit.seq,
                b"oldest",
                b"%d" % pit.setup.day_starts[0],
                b"version",
                b"%d" % self.version,
            ]
        )

    def state(self):
        return State(defaultdict(dict, deepcopy(self.store.tables)), self.version)

    def audit(self, oldest=None, state=None):
        """As the store would be with its history trimmed to `oldest`."""
        meta = self.meta() if oldest is None else replace(self.meta(), oldest=oldest)
        kept = [entry for entry in self.entries if entry.last > meta.oldest or not meta.oldest]
        log, foresight = [], Foresight()
        for entry in kept:
            position, *fields = (
                part if type(part) is bytes else str(part).encode() for part in xadd_arguments(entry)
            )
            log.append([position, fields])
            foresight.take(log[-1])
        sequence = Sequence("XYZ", meta, 5, foresight.busted, state)
        for entry, stored in zip(kept, log, strict=True):
            sequence.take(stored, entry.last, entry.version)
        return sequence.finish()

    def edit(self, where, **values):
        self.entries = edited(self.entries, where, values)

    def said(self):
        return said(self.audit(0))

    def restart(self):
        self.market = self.store.load()

    def events(self):
        return [
            event for entry in self.entries for event in msgspec.json.Decoder().decode_lines(entry.events)
        ]

    def openings(self):
        """The last seq before each day but the first."""
        updates = [event for event in self.events() if event["type"] == "class"]
        return [
            b["seq"] - 1 for a, b in itertools.pairwise(updates) if a["trading_date"] != b["trading_date"]
        ]


def random_history(seed, count, **settings):
    return add_traffic(Recording(trigger=True, **settings), seed, count)


def add_traffic(recording, seed, count):
    """`count` commands of every kind, in commits of any size, with the gateway restarting now and then."""
    traffic = Traffic(seed)
    random = traffic.random
    largest = random.choice([1, 4, 30, 300])

    def commands(size):
        for _ in range(size):
            caller, message = traffic.command(recording.market.pit)
            if not isinstance(command := decode(message), Reject):
                yield caller, command
            if random.random() < 0.005:
                yield CALLERS["ADMIN"], EndSession("s1")
            if random.random() < 0.02:
                yield CALLERS["FIRM"], decode({"type": "get_quote", "id": "q", "series": CALL})

    while count > 0:
        size = random.randint(0, largest)
        recording.commit(commands(size), traffic.pause_seconds())
        count -= size
        if random.random() < 0.01:
            recording.restart()
            makers = {name: unit for name, unit in UNITS.items() if random.random() < 0.9}
            recording.commit([(CALLERS["ADMIN"], msgspec.structs.replace(recording.install, makers=makers))])
    return recording


def wheel_history(seed, count):
    """Many revolutions of small, lopsided wheels, which the general traffic seldom completes."""
    random = Random(seed)
    makers = dict.fromkeys("ABC") | {"D": "DPM", "DPM": "DPM"}
    recording = Recording(makers=makers, quotes_with_size=False, trigger=True)
    command = recording.command

    def settings():
        shares = {maker: random.choice([0, 0.5, 1, 2.5, 7, 19]) for maker in makers}
        choices = {
            "shares": random.choice([shares, shares, {}]),
            "wedge": random.choice([1, 2, 3, 10]),
            "spoke_size": random.choice([1, 1, 2, 5]),
            "allocation": random.choice(["spoke_wheel"] * 5 + ["rotation", "variable"]),
        }
        return dict(random.sample(sorted(choices.items()), 2))

    def some_commands():
        maker, qty = random.choice(list(makers)), random.randint(1, random.choice([1, 3, 12, 100]))
        kinds = {"order": 80, "logon": 3, "logoff": 2, "configure": 2, "close_day": 1, "trigger": 3}
        match random.choices(list(kinds), list(kinds.values()))[0]:
            case "order":
                yield command("FIRM", "order", side="buy", qty=qty, tif="ioc")
            case "logon":
                yield command(maker, "logon", max_qty=qty)
            case "logoff":
                yield command(maker, "logoff")
            case "configure":
                yield command("ADMIN", "configure", settings=settings())
            case "close_day":
                today = str(recording.market.pit.setup.trading_date)
                yield command("ADMIN", "volume", maker=maker, date=today, qty=qty)
                yield command("ADMIN", "close_day")
            case "trigger":
                yield command("FIRM", "order", side="buy", qty=qty, price="1.05")
                yield command("DPM", "refresh", ask="1.05")
                yield command("DPM", "refresh", ask="1.10")
                for item in list(recording.market.pit.items):
                    for claimant in random.sample(list(makers), random.randint(0, 3)):
                        yield command(claimant, "claim", trigger=item, qty=random.randint(1, 9))
                    yield command("DPM", "endorse", trigger=item, dpm_at_price=random.random() < 0.5)

    recording.do("DPM", "autoquote", bid="1.00", ask="1.10", bid_size=10, ask_size=10)
    for _ in range(count // 10):
        recording.commit(one for _ in range(10) for one in some_commands())
    return recording
