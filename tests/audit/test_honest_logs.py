"""The audit raises no false alarm, wherever the history has been trimmed. AUDIT_SEEDS makes a long run."""

import os
from datetime import date
from random import Random

import pytest

from gateway.engine import transcript
from protocol.answers import Reject
from tests.audit.recording import Recording, random_history, wheel_history
from tests.audit.stored import audit
from tests.market.harness import CALLERS, FRIDAY, decode
from tests.market.traffic import UNITS, Traffic
from tests.support.venues import venue

SEEDS = range(int(os.environ.get("AUDIT_SEEDS", "6")))


@pytest.fixture(params=SEEDS)
def seed(request, monkeypatch):
    # Small entries split commits, so that trimming parts events from their commands.
    monkeypatch.setattr(transcript, "EVENTS_PER_ENTRY", [2_000, 7, 3][request.param % 3])
    return request.param


def assert_clean_from_every_day(recording, since=0):
    for oldest in [since, *(seq for seq in recording.openings() if seq > since)]:
        assert recording.audit(oldest, recording.state()).findings == [], f"trimmed to {oldest}"


def quoted(**settings):
    recording = Recording(**settings)
    recording.do("A", "logon")
    recording.do("DPM", "autoquote", bid="1.00", ask="1.10", bid_size=10, ask_size=10)
    return recording


def test_any_commands_in_any_batches_pass(seed):
    recording = random_history(seed, 1_000)

    assert_clean_from_every_day(recording)
    result, pit = recording.audit(0), recording.market.pit
    assert (result.events, result.orders, result.trades) == (pit.seq, pit.order_count, pit.trade_count)
    sums = result.contracts
    assert sums.filled == sums.tape == sums.allocated + sums.book + sums.open_triggers > 0
    assert sums.open_triggers == sum(item.qty for item in pit.items.values())


def test_any_wheel_passes(seed):
    recording = wheel_history(seed, 600)

    assert_clean_from_every_day(recording)
    assert recording.audit(0).revolutions > 10


def test_a_missing_entry_is_one_finding_and_not_a_cascade(seed):
    recording = random_history(seed, 600)
    whole = recording.entries

    for lost in Random(seed).sample([entry for entry in whole if entry.events], 4):
        recording.entries = [entry for entry in whole if entry is not lost]
        [finding] = recording.audit(0).findings
        assert (finding.check, finding.seq) == ("sequence", lost.first)


def test_sizes_are_followed_again_from_the_day_after_a_break():
    recording = quoted()
    for _ in range(2):
        recording.do("FIRM", "order", side="buy", qty=5)
    del recording.entries[-2]
    recording.do("ADMIN", "close_day")
    recording.do("FIRM", "order", side="buy", qty=10)

    assert (recording.audit().broken, recording.audit().reroute_periods) == ({"sequence": 1}, 1)


def test_checking_takes_up_again_when_a_day_opens_in_the_commit_that_lost_its_commands(monkeypatch):
    monkeypatch.setattr(transcript, "EVENTS_PER_ENTRY", 1)
    recording = quoted()
    for name in ("one", "two"):
        recording.do("FIRM", "order", id=name, side="buy", qty=1, price="1.05", tif="gtc")
    command, first = recording.command, len(recording.entries)
    recording.commit(
        [
            command("FIRM", "order", side="buy", qty=1, price="0.50"),
            command("FIRM", "replace", order_id="one", qty=1, price="1.10"),
            command("ADMIN", "configure", settings={"book_min_size": 2}),
            command("ADMIN", "close_day"),
            command("FIRM", "replace", order_id="two", qty=2),
            command("FIRM", "replace", order_id="two", qty=2, price="1.10"),
        ]
    )
    recording.do("DPM", "refresh")
    recording.do("FIRM", "order", side="sell", qty=1)
    del recording.entries[first]

    assert recording.audit().broken == {"sequence": 1}


async def test_any_commands_through_a_real_gateway_pass(start_gateway, start_redis):
    users = {name: {"role": caller.role} for name, caller in CALLERS.items()}
    users |= {name: users[name] | {"unit": unit} for name, unit in UNITS.items() if unit}
    settings = {"trigger": True, "reroute_seconds": 0.01, "replenish_seconds": 0.02}
    url = start_redis().url
    gateway = await start_gateway(venue({"XYZ": settings}, users, trading_date=str(FRIDAY)), redis=url)
    wires = {name: await gateway.wire(name) for name in users}
    # The shadow only tells the traffic which orders and items are likely to exist.
    traffic, shadow = Traffic(1), Recording(**settings)

    for _ in range(2_000):
        caller, message = traffic.command(shadow.market.pit)
        if not isinstance(command := decode(message), Reject):
            shadow.commit([(caller, command)], seconds=0.001)
        [answer] = await wires[caller.user].post(message)
        if traffic.random.random() < 0.5:
            await answer
    for wire in wires.values():
        await wire.do("get_class", class_="XYZ")
    result = await audit(url)

    assert result.findings == []
    assert result.trades > 20


def test_a_command_is_logged_after_the_close_that_was_waiting_for_the_one_before():
    recording = quoted(trigger=True, close_at="15:15")
    recording.do("FIRM", "order", side="buy", qty=3, price="1.05")
    recording.do("DPM", "refresh", ask="1.05")
    recording.commit([], seconds=8 * 3_600)

    endorse = recording.command("DPM", "endorse", trigger="XYZ-G1")
    recording.commit([endorse, recording.command("DPM", "refresh", ask="1.20")])

    assert recording.audit().days == [date(2002, 1, 25), date(2002, 1, 28)]
    assert_clean_from_every_day(recording)


def test_orders_from_trimmed_days_can_rest_unseen_and_then_trade():
    recording = quoted(history_days=1, reroute_seconds=0)
    recording.do("FIRM", "order", side="sell", qty=4, price="1.15", tif="gtc")
    recording.do("FIRM", "order", side="buy", qty=200, tif="gtc")
    recording.do("DPM", "move", ref="XYZ-O2", to="live_ammo")
    recording.do("ADMIN", "close_day")
    recording.do("FIRM", "order", side="buy", qty=1, price="0.50")
    recording.do("ADMIN", "close_day")

    recording.do("DPM", "refresh", ask="1.20")
    recording.do("ADMIN", "configure", settings={"raes_size": 200})
    recording.do("DPM", "live_ammo_to_raes")

    result = recording.audit()
    assert (result.findings, result.orders, result.first_seq) == ([], 1, recording.openings()[0] + 1)
    assert (result.contracts.book, result.contracts.allocated) == (4, 196)
    assert "trimmed" in result.notes[0]


def test_an_id_is_free_again_after_the_next_trading_day():
    recording = quoted()
    for _ in range(2):
        recording.do("FIRM", "order", id="again", side="buy", qty=1)
        recording.do("OTHER", "order", id="again", side="buy", qty=1)
        recording.do("ADMIN", "close_day")
        recording.do("ADMIN", "close_day")

    assert (recording.audit().findings, recording.audit().orders) == ([], 4)
