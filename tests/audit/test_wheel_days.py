"""W5 and W9 over many days: the market keeps the bound, and the audit notices when it does not.

WHEEL_SEEDS makes a long run.
"""

import os
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

from gateway.market import participation
from gateway.market.wheel import Wheel
from tests.audit.recording import Recording
from tests.audit.stored import audit
from tests.support.venues import CALL, venue

SEEDS = range(int(os.environ.get("WHEEL_SEEDS", "9")))


def furthest_past_band(events):
    """In spokes, reckoned exactly from the allocations. It asserts W9's bound after each trade."""
    owed, band, parts = defaultdict(Fraction), Counter(), {}
    largest_spoke = furthest = 0
    for event in events:
        if event["type"] == "class":
            spoke_size = event["settings"]["spoke_size"]
        elif event["type"] == "wheel":
            spokes, largest_spoke = event["spokes"], max(largest_spoke, spoke_size)
            band |= {maker: held * spoke_size for maker, held in spokes.items()}
        elif event["type"] == "allocation" and event["via"] == "wheel":
            parts[event["maker"]] = event["qty"]
        elif parts:
            for maker, held in spokes.items():
                owed[maker] += Fraction(sum(parts.values()) * held, sum(spokes.values()))
                owed[maker] -= parts.get(maker, 0)
                furthest = max(furthest, (abs(owed[maker]) - band[maker]) / largest_spoke)
            assert furthest <= 2 * (len(band) - 1)
            parts = {}
    assert owed
    return furthest


def days(random, makers, count, largest_order):
    """(user, command, fields), with None where the class is to be loaded again."""
    swing, logged_on = random.choice([0.1, 2, 8]), set(makers)
    for maker in makers:
        yield maker, "logon", {}
    for _ in range(count):
        for maker in makers:
            yield "ADMIN", "volume", {"maker": maker, "qty": 1 + int(1_000 * random.random() ** swing)}
        yield "ADMIN", "close_day", {}
        for _ in range(random.randint(0, 6)):
            if random.random() < 0.2:
                logged_on ^= {maker := random.choice(makers[1:])}
                yield maker, "logon" if maker in logged_on else "logoff", {}
            if random.random() < 0.03:
                change = {"spoke_size": random.choice([1, 2, 5]), "wedge": random.choice([1, 3, 10])}
                yield "ADMIN", "configure", {"settings": change}
            if random.random() < 0.1:
                yield None
            yield "FIRM", "order", {"side": "buy", "qty": random.randint(1, largest_order)}


def record(steps, **settings):
    recording = Recording(makers=dict.fromkeys("ABCDE"), **{"review_days": 1, "raes_size": 500} | settings)
    recording.do("DPM", "autoquote", bid="1.00", ask="1.10", bid_size=10_000, ask_size=10_000)
    for step in steps:
        if step is None:
            recording.restart()
            continue
        user, kind, fields = step
        today = {"date": str(recording.market.pit.setup.trading_date)} if kind == "volume" else {}
        recording.do(user, kind, **fields, **today)
    return recording


def thin_class():
    """The volumes change a little at every close, and 30 contracts trade in a day."""
    yield from ((maker, "logon", {}) for maker in "ABC")
    for day in range(40):
        for maker, qty in {"A": 61 - day % 2 * 2, "B": 29 + day % 2 * 2, "C": 10}.items():
            yield "ADMIN", "volume", {"maker": maker, "qty": qty}
        yield "ADMIN", "close_day", {}
        yield "FIRM", "order", {"side": "buy", "qty": 30}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_holds_and_the_audit_agrees(seed):
    random = Random(seed)
    steps = days(random, "ABCDE"[: random.choice([2, 3, 5])], 50, [1, 8, 400][seed % 3])
    recording = record(steps, review_days=random.choice([1, 1, 3]))

    assert furthest_past_band(recording.events()) < 2
    for oldest in [0, *recording.openings()[20::14]]:
        assert recording.audit(oldest, recording.state()).findings == [], f"trimmed to {oldest}"


async def test_the_bound_holds_across_takeovers(start_gateway, start_redis):
    users = {name: {"role": "maker"} for name in "ABC"} | {
        "FIRM": {"role": "firm"},
        "ADMIN": {"role": "admin"},
    }
    config, url = venue({"XYZ": {"review_days": 1}}, users, history_days=30), start_redis().url
    owner = await start_gateway(config, redis=url)
    admin, firm = await owner.wire("ADMIN"), await owner.wire("FIRM")
    await admin.do("autoquote", series=CALL, bid="1.00", ask="1.10", bid_size=10_000, ask_size=10_000)
    takeovers = 0

    for step in days(Random(4), "ABC", 12, 12):
        if step is None:
            heir = await start_gateway(config, redis=url)
            await owner.stop()
            owner, takeovers = heir, takeovers + 1
            admin, firm = await owner.wire("ADMIN"), await owner.wire("FIRM")
            continue
        user, kind, fields = step
        if kind == "order":
            assert (await firm.do(kind, series=CALL, **fields))["status"] == "filled"
            continue
        if kind == "volume":
            fields["date"] = (await admin.do("get_class", class_="XYZ"))["trading_date"]
        await admin.do(kind, class_="XYZ", **fields, **{"maker": user} if user != "ADMIN" else {})

    result = await audit(url)
    assert (result.findings, result.first_seq, len(result.days)) == ([], 1, 13)
    assert takeovers >= 2


def test_a_wheel_that_forgets_what_it_owes_at_a_close_is_found(monkeypatch):
    cut_short = Wheel.cut_short

    def forget(wheel):
        cut_short(wheel)
        wheel.owed_at_end = {}

    monkeypatch.setattr(Wheel, "cut_short", forget)

    assert record(thin_class()).said()[0].startswith("wheel W9: A is said to be owed 0, and is owed ")


@pytest.fixture
def starved(monkeypatch):
    """As format 2 had it: every new revolution opens with the largest maker, so C is never reached."""
    monkeypatch.setattr(Wheel, "_next_turns", lambda wheel: list(wheel.next_plan.spokes.items()))
    return record(thin_class(), wedge=100)


def test_a_maker_who_is_starved_is_found(starved):
    assert any(text.startswith("wheel W9: B is") and "behind his due" in text for text in starved.said())


def test_the_same_days_pass_as_history_of_format_2(starved):
    starved.entries = [replace(entry, format=2) for entry in starved.entries]
    starved.edit({"type": "wheel"}, owed=None, owed_limit=None, review=None)

    assert starved.said() == []


def test_a_limit_that_is_stretched_is_found():
    recording = record(thin_class())
    recording.edit({"type": "wheel"}, owed_limit=lambda limits: {name: n + 1 for name, n in limits.items()})

    assert recording.said()[0] == "wheel W9: A's limit is said to be 2, and is 1"


def test_a_review_of_the_wrong_days_is_found(monkeypatch):
    review_at = participation.Participation.review_at
    monkeypatch.setattr(
        participation.Participation, "review_at", lambda own, day, n: review_at(own, day, n + 1)
    )

    assert (
        record(thin_class()).said()[0].startswith("wheel W5: A's review is said to be 61 on 2002-01-25, 59")
    )


def test_percentages_that_are_not_the_reviews_are_found():
    recording = record(thin_class())
    recording.edit(
        {"type": "wheel", "percent": {"A": 61, "B": 29, "C": 10}}, percent={"A": 61.2, "B": 29, "C": 10}
    )

    assert recording.said()[0] == "wheel W5: the percentages are not those that the review gives"
