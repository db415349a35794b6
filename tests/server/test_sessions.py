"""Named, numbered sessions, as a client in any language sees them."""

import pytest
from redis.asyncio import Redis

from gateway.store.keys import class_key
from protocol.limits import SESSION_WINDOW
from tests.support.venues import CALL, OTHER_CALL, token, venue
from tests.support.wire import command


def buy(number, **fields):
    return command("order", id=f"o{number}", number=number, series=CALL, side="buy", qty=1) | fields


def cancel(number, order_id):
    return command("cancel", id=f"c{number}", number=number, series=CALL, order_id=order_id)


async def answers(wire, *sent):
    return [await answer for answer in await wire.post(*sent)]


async def outcomes(wire, *sent):
    return [answer.get("code") or answer["ref"] for answer in await answers(wire, *sent)]


def log_in(gateway, epoch, name="mine", user="FIRM1"):
    return gateway.wire(user, session={"name": name, "epoch": epoch})


@pytest.fixture
async def market(start_gateway):
    gateway = await start_gateway()
    await gateway.open_market(size=1_000_000)
    return gateway


async def test_the_first_answers_are_given_again_after_a_restart_and_a_close(market):
    sent = cancel(1, "o2"), buy(2, price="1.00", tif="gtc"), buy(3)
    refused, booked, filled = await answers(await log_in(market, 1), *sent)
    await (await market.wire("ADMIN")).do("close_day", class_="XYZ")
    await market.stop()
    await market.start()

    again = await answers(await log_in(market, 2), *sent)

    assert (refused["code"], len(filled["fills"])) == ("unknown_order", 1)
    assert again == [refused, booked | {"duplicate": True}, filled | {"duplicate": True}]


async def test_a_number_is_used_once_and_never_after_a_higher_one(market):
    firm = await log_in(market, 1)

    codes = await outcomes(firm, buy(1), buy(3), buy(2), buy(3, id="other"), buy(4, oldest=4))

    assert codes == ["XYZ-O1", "XYZ-O2", "overtaken", "duplicate_id", "XYZ-O3"]
    assert await outcomes(firm, buy(5, oldest=5)) + await outcomes(firm, buy(1)) == ["XYZ-O4", "answer_gone"]


async def test_a_later_epoch_shuts_out_only_its_own_sessions_earlier_connections(market):
    old, other_name = await log_in(market, 1), await log_in(market, 1, name="another")
    other_user, new = await log_in(market, 1, user="FIRM2"), await log_in(market, 2)

    await answers(new, buy(1))

    assert await outcomes(old, buy(2)) == ["superseded"]
    assert await outcomes(other_name, buy(1, id="x")) == ["XYZ-O2"]
    assert await outcomes(other_user, buy(1)) == ["XYZ-O3"]


async def test_nothing_overtakes_a_command_that_was_refused_for_now(start_gateway):
    gateway = await start_gateway(venue(rate_limit=4))
    await gateway.open_market()
    firm = await log_in(gateway, 1)

    async def past_the_rate_limit(sent):
        while (found := await outcomes(firm, sent)) == ["rate_limited"]:
            pass
        return found[0]

    assert (await outcomes(firm, *(buy(n, oldest=1) for n in range(1, 7))))[4:] == ["rate_limited"] * 2
    assert await past_the_rate_limit(buy(7, oldest=5)) == "out_of_turn"
    story = command("get_story", class_="XYZ", ref="XYZ-O5", number=8, oldest=5)
    assert await past_the_rate_limit(story) == "out_of_turn"
    assert await past_the_rate_limit(buy(9, oldest=5, series=OTHER_CALL)) == "unknown_series"
    assert await past_the_rate_limit(buy(5, oldest=5)) == "XYZ-O5"
    # This gives 6 up.
    assert await past_the_rate_limit(buy(7, oldest=7)) == "XYZ-O6"


async def test_a_class_keeps_only_so_many_answers_of_a_session_that_never_says_oldest(market):
    firm = await log_in(market, 1)
    for number in (1, 2, SESSION_WINDOW + 1):
        await answers(firm, buy(number))

    assert await outcomes(firm, buy(1), buy(2)) == ["answer_gone", "XYZ-O2"]


async def test_sessions_leave_nothing_behind_as_the_days_pass(start_gateway, start_redis):
    gateway = await start_gateway(redis=(url := start_redis().url))
    await gateway.open_market(size=1_000)
    admin, sizes = await gateway.wire("ADMIN"), []
    async with Redis.from_url(url) as redis:
        for day in range(10):
            trader, reader = (
                await log_in(gateway, 1, f"t{day}"),
                await log_in(gateway, 2, f"r{day}", "VIEWER"),
            )
            for number in range(day * 5 + 1, day * 5 + 6):
                await answers(trader, buy(number, oldest=number))
            await reader.do("get_class", class_="ABC")
            for name in ("XYZ", "ABC"):
                await admin.do("close_day", class_=name)
            sizes.append([await redis.hlen(class_key(name, "sessions")) for name in ("XYZ", "ABC")])

    # Five days of history, and the session whose last event is the one that they follow.
    assert sizes == [[min(days, 6), 1] for days in range(1, 11)]


async def test_a_number_needs_a_session_and_a_session_needs_a_sound_name_and_epoch(market):
    [refusal] = await answers(await market.wire("FIRM1"), buy(1))
    assert (refusal["code"], "`session`" in refusal["message"]) == ("bad_message", True)
    wire = await market.wire()
    for session in ({"name": "a"}, {"name": "", "epoch": 1}, {"name": "fix:A", "epoch": 1}, "a"):
        assert (await wire.ask("login", token=token("FIRM1"), session=session))["code"] == "bad_message"
