"""Who trades in the fault test."""

from random import Random

from tests.faults.back_office import BackOffice, RiskDesk
from tests.faults.bare_traders import BareFirm, CarefulFirm, CarefulMaker, CarefulSession, Resender
from tests.faults.ledger import SERIES
from tests.faults.traders import Firm, Listener, Replacer, Roamer


def traders_for(rig, seed):
    urls = rig.urls
    return [
        Firm("FIRM1", urls, Random(f"{seed}-1")),
        Firm("FIRM2", urls[::-1], Random(f"{seed}-2")),
        *(BareFirm(user, url) for user, url in zip(("FIRM3", "FIRM4"), urls, strict=False)),
        CarefulFirm("FIRM5", urls[0]),
        CarefulMaker("C", urls[-1]),
        Roamer("FIRM6", urls, Random(f"{seed}-6")),
        Listener("FIRM6", lambda event: event.get("firm") == "FIRM6", urls[::-1]),
        Replacer("FIRM9", urls, Random(f"{seed}-9")),
        Resender("FIRM11", urls[-1]),
        CarefulSession("FIRM10", urls),
        RiskDesk("FIRM12", urls[::-1], Random(f"{seed}-12")),
        BackOffice(urls),
        Listener("A", lambda event: event.get("maker") == "A", urls[::-1]),
        Listener("VIEWER", _is_on_the_tape, urls[::-1], "trades"),
    ]


def _is_on_the_tape(event):
    return event["class"] in SERIES and event["type"] in ("trade", "bust")
