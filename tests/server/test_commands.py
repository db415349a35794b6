"""Each command's answer, who may send it, and each refusal's code, as an outside program sees them."""

import asyncio
import json
import re

from tests.server.day import Day
from tests.server.helpers import autoquote, buy, do_all, kinds, seqs, settled
from tests.support.tools import eventually
from tests.support.venues import CALL, OTHER_CALL, PUT, token
from tests.support.wire import command

EVERYONE = "firm maker dpm feed admin viewer"
IN_SERIES, IN_CLASS = {"series": CALL}, {"class": "XYZ"}
WHO = [
    ("order", IN_SERIES | {"side": "buy", "qty": 1}, "firm"),
    ("cancel", IN_SERIES | {"order_id": "x"}, "firm"),
    ("replace", IN_SERIES | {"order_id": "x", "qty": 1}, "firm"),
    ("cancel_all", IN_CLASS, "firm dpm admin"),
    ("cancel_all", IN_CLASS | {"firm": "FIRM1"}, "dpm admin"),
    ("autoquote", IN_SERIES, "feed dpm admin"),
    ("refresh", IN_SERIES, "dpm admin"),
    ("away", IN_SERIES, "feed dpm admin"),
    ("logon", IN_CLASS, "maker dpm admin"),
    ("logon", IN_CLASS | {"maker": "B"}, "dpm admin"),
    ("logoff", IN_CLASS, "maker dpm admin"),
    ("logoff", IN_CLASS | {"maker": "B"}, "dpm admin"),
    ("manual_fill", IN_CLASS | {"ref": "x", "price": "1", "contra": {"A": 1}}, "dpm admin"),
    ("move", IN_CLASS | {"ref": "x", "to": "par"}, "firm dpm admin"),
    ("live_ammo_to_raes", IN_CLASS, "dpm admin"),
    ("claim", IN_CLASS | {"trigger": "x", "qty": 1}, "maker dpm admin"),
    ("claim", IN_CLASS | {"trigger": "x", "qty": 1, "maker": "B"}, "dpm admin"),
    *((kind, IN_CLASS | {"trigger": "x"}, "dpm admin") for kind in ("announce", "endorse", "void")),
    ("bust", IN_CLASS | {"trade_id": "x"}, "dpm admin"),
    ("get_story", IN_CLASS | {"ref": "x"}, "firm dpm admin"),
    ("get_positions", IN_CLASS, "firm maker dpm admin"),
    ("set_risk", IN_CLASS | {"limits": {}}, "firm dpm admin"),
    *((kind, IN_CLASS, "firm dpm admin") for kind in ("get_risk", "reset_risk")),
    *((kind, IN_CLASS | {"firm": "FIRM1"}, "dpm admin") for kind in ("get_risk", "reset_risk")),
    ("set_state", IN_CLASS | {"state": "open"}, "dpm admin"),
    ("configure", IN_CLASS | {"settings": {"reroute_seconds": 5}}, "dpm admin"),
    ("configure", IN_CLASS | {"settings": {"wedge": 5}}, "admin"),
    ("volume", IN_CLASS | {"maker": "A", "date": "2026-12-18", "qty": 0}, "admin"),
    ("close_day", IN_CLASS, "admin"),
    ("get_attention", {}, "admin dpm"),
    ("get_close", IN_CLASS, "admin"),
    ("subscribe", IN_CLASS | {"channel": "quotes"}, EVERYONE),
    ("subscribe", IN_CLASS | {"channel": "trades"}, EVERYONE),
    ("subscribe", IN_CLASS | {"channel": "floor"}, "dpm admin"),
    ("unsubscribe", IN_CLASS | {"channel": "trades"}, EVERYONE),
    ("get_quote", IN_SERIES, EVERYONE),
    ("get_history", IN_SERIES, EVERYONE),
    ("get_order", IN_SERIES | {"order_id": "x"}, "firm"),
    ("get_orders", IN_CLASS, "firm"),
    ("get_class", IN_CLASS, EVERYONE),
    ("get_floor", IN_CLASS, "dpm admin"),
    ("get_wheel", IN_CLASS, "maker dpm admin"),
    ("get_live_ammo", IN_CLASS, "dpm admin"),
]
EVENT_FIELDS = {
    "report": "order_id ref firm series side qty price status filled leaves queue reason fills busted",
    "allocation": "maker trade_id series side qty price via",
    "allocation_bust": "maker trade_id series side qty price via",
    "risk": "firm limits staff_limits locked_out locked_by",
    "trigger": "trigger ref trade_id series side qty price state claims",
    "trade": "trade_id series qty price",
    "bust": "trade_id series qty price",
    "quote": "series bid bid_size ask ask_size state reroute_until",
    "class": "trading_date state settings delisted",
    "wheel": "spokes percent",
    "alert": "kind ref",
}


def pick(message, names):
    return tuple(message[name] for name in names.split())


async def test_every_command_is_answered_once_with_its_fields(gateway):
    day = await Day().run(gateway)

    answers = day.answers
    assert answers.keys() == {"login"} | {kind for kind, _, _ in WHO}
    reports = {kind for kind, answer in answers.items() if answer["type"] == "report"}
    assert reports == {"order", "cancel", "replace", "get_order"}
    assert {answer["type"] for answer in answers.values()} == {"ok", "report"}
    replies = [m["reply_to"] for wire in day.wires.values() for m in wire.messages if "reply_to" in m]
    assert all(replies.count(sent["id"]) == 1 for sent in day.sent)

    assert pick(answers["login"], "user role classes") == ("FIRM1", "firm", ["XYZ", "ABC"])
    assert answers["login"]["seq"] == {"XYZ": 2, "ABC": 2}
    assert pick(answers["order"], "order_id status price leaves fills") == (
        "resting",
        "booked",
        "1.50",
        7,
        [],
    )
    assert pick(answers["cancel"], "order_id status leaves") == ("gone", "cancelled", 0)
    assert pick(answers["replace"], "order_id qty price leaves") == ("resting", 6, "1.50", 6)
    assert pick(answers["get_order"], "status queue filled leaves") == ("routed", "live_ammo", 15, 185)
    assert (answers["cancel_all"]["count"], answers["live_ammo_to_raes"]["count"]) == (2, 1)
    assert answers["subscribe"]["seq"] == 2 < answers["unsubscribe"]["seq"]
    assert pick(answers["get_quote"]["quote"], "bid bid_size ask ask_size") == ("1.90", 20, "2.00", 30)
    assert [order["order_id"] for order in answers["get_orders"]["orders"]] == ["large", "resting"]
    assert pick(answers["get_orders"], "next seq") == (None, answers["get_floor"]["seq"])
    for answer in (answers["get_class"], answers["get_floor"]):
        assert pick(answer, "trading_date state") == ("2026-12-21", "open")
        assert pick(answer["settings"], "trigger wedge") == (True, 10)

    floor = answers["get_floor"]
    [queued], [booked], [item] = floor["queues"].pop("live_ammo"), floor["book"], floor["triggers"]
    assert floor["queues"] == {"par": [], "bart": []}
    assert pick(queued, "ref firm series side leaves price") == ("XYZ-O2", "FIRM1", CALL, "buy", 185, "2.10")
    assert pick(queued, "reason firm_price firm_qty") == ("over_raes_size", "2.00", 30)
    assert pick(answers["get_order"], "firm_price firm_qty deadline") == ("2.00", 30, queued["deadline"])
    assert pick(booked, "ref firm series side leaves price") == ("XYZ-O7", "FIRM1", CALL, "buy", 6, "1.50")
    assert pick(item, "trigger state claims qty price") == ("XYZ-G3", "pending", {}, 5, "1.95")
    assert list(floor["wheel"]) == ["spokes", "percent"]

    seen = day.wires["DPM"].events
    assert set(kinds(seen)) == EVENT_FIELDS.keys()
    for event in seen:
        assert set(f"class seq {EVENT_FIELDS[event['type']]}".split()) <= event.keys()
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z", event["ts"])
    assert len(set(seqs(seen))) == len(seen)


async def test_each_role_may_send_exactly_its_own_commands(solo):
    await solo.open_market()
    users = {
        "firm": "FIRM1",
        "maker": "A",
        "dpm": "DPM",
        "feed": "FEED",
        "admin": "ADMIN",
        "viewer": "VIEWER",
    }
    wires = {role: await solo.wire(user) for role, user in users.items()}

    for kind, fields, roles in WHO:
        codes = {role: (await wire.ask(kind, **fields)).get("code") for role, wire in wires.items()}
        assert {role for role, code in codes.items() if code != "forbidden"} == set(roles.split()), kind


async def test_a_user_is_kept_to_his_classes(solo):
    dpm = await solo.open_market()
    await do_all(dpm, [autoquote(OTHER_CALL)])
    firm = await solo.wire("ABC_ONLY")

    refused = [await firm.ask(kind, **fields) for kind, fields, roles in WHO if "firm" in roles]
    early = await (await solo.wire()).ask("login", token=token("ABC_ONLY"), since={"XYZ": 0})

    assert (firm.login["classes"], list(firm.login["seq"])) == (["ABC"], ["ABC"])
    assert {answer["code"] for answer in [*refused, early]} == {"forbidden"}
    assert (await firm.do("get_quote", series=OTHER_CALL))["quote"]["class"] == "ABC"


async def test_each_refusal_has_its_code(solo):
    dpm = await solo.open_market(makers=())
    firm, admin, stranger = await solo.wire("FIRM1"), await solo.wire("ADMIN"), await solo.wire()
    routed, _ = await do_all(firm, [buy(200, "2.00", id="routed"), buy(5, "1.95", tif="ioc", id="done")])
    fill = command("manual_fill", class_="XYZ", ref=routed["ref"], price="2.00", contra={"A": 1})

    async def refuses(wire, message, code):
        [answer] = await wire.post(message)
        assert pick(await answer, "type code") == ("reject", code), message
        assert len(answer.result()["message"]) > 10

    await refuses(stranger, buy(), "not_logged_in")
    await refuses(firm, command("login", token=token("FIRM1")), "bad_message")
    await refuses(firm, buy(prise="2.00"), "bad_message")
    await refuses(firm, buy() | {"price": None}, "bad_price")
    await refuses(firm, buy(price="1.151"), "bad_price")
    await refuses(firm, buy(0), "bad_qty")
    await refuses(firm, buy(series=PUT), "unknown_series")
    await refuses(firm, buy(series="QQQ270115C00050000"), "unknown_series")
    await refuses(firm, buy(series="XYZ"), "unknown_series")
    await refuses(firm, buy(2, id="done"), "duplicate_id")
    await refuses(firm, command("get_class", class_="QQQ"), "unknown_class")
    await refuses(firm, command("cancel", series=CALL, order_id="none"), "unknown_order")
    await refuses(firm, command("cancel", series=CALL, order_id="done"), "too_late")
    await refuses(firm, command("subscribe", class_="XYZ", channel="trades", since=10**9), "history_gone")
    await refuses(dpm, autoquote(bid="2.00"), "bad_quote")
    await refuses(dpm, command("announce", class_="XYZ", trigger="XYZ-G1"), "unknown_trigger")
    await refuses(dpm, fill | {"contra": {"Z": 1}}, "unknown_maker")
    await refuses(dpm, fill | {"price": "2.05"}, "through_limit")
    await refuses(dpm, command("move", class_="XYZ", ref=routed["ref"], to="book"), "marketable")
    await refuses(dpm, command("live_ammo_to_raes", class_="XYZ"), "no_market_makers")
    await refuses(dpm, command("configure", class_="XYZ", settings={"reroute_seconds": 31}), "bad_setting")
    await refuses(
        admin, command("configure", class_="XYZ", settings={"roots": ["XYZ", "ABC"]}), "bad_setting"
    )

    await admin.do("configure", class_="XYZ", settings={"trigger": True})
    await do_all(firm, [buy(5, "1.95")])
    await do_all(dpm, [command("logon", class_="XYZ"), autoquote(ask="1.95")])
    await refuses(admin, command("close_day", class_="XYZ"), "open_triggers")
    await dpm.do("set_state", class_="XYZ", state="halted")
    await refuses(firm, buy(), "halted")
    await refuses(stranger, command("login", token=token("FIRM1") + "x"), "bad_token")
    assert await stranger.closed() == 1008


async def test_symbols_and_prices_are_taken_in_any_spelling_and_sent_in_one(solo):
    await solo.open_market()
    firm = await solo.wire("FIRM1")
    spellings = [("XYZ   270115C00050000", 1.15), (CALL.lower(), "1.15"), ("xyz   270115c00050000", "1.150")]

    answers = await do_all(firm, [buy(1, price, series, id="same") for series, price in spellings])

    assert {pick(answer, "series price ref") for answer in answers} == {(CALL, "1.15", "XYZ-O1")}
    assert [answer.get("duplicate") for answer in answers] == [None, True, True]


async def test_a_new_root_serves_the_very_next_command(solo):
    admin = await solo.wire("ADMIN")
    roots = command("configure", class_="XYZ", settings={"roots": ["XYZ", "XYZW"]})

    *_, answer = await do_all(
        admin, [roots, autoquote("XYZW270115C00050000"), command("get_quote", series="XYZW270115C00050000")]
    )

    assert answer["quote"]["class"] == "XYZ"


async def test_batch_means_always_arrays_and_otherwise_never(solo):
    await solo.open_market()
    plain, batched = await solo.wire("FIRM1"), await solo.wire("FIRM2", batch=True)

    for wire in (plain, batched):
        await wire.do("subscribe", class_="XYZ", channel="quotes")
        await wire.ask("nonsense")
        await do_all(wire, [buy(1, "1.95") for _ in range(1_000)])
    await batched.wait_for("quote", bid_size=2_000)
    await plain.wait_for("quote", bid_size=2_000)

    assert {type(frame) for frame in plain.frames} == {dict}
    assert {type(frame) for frame in batched.frames} == {list}
    assert len(batched.frames) < 100


async def test_commands_may_follow_the_login_in_its_own_frame(solo):
    await solo.open_market()
    wire = await solo.wire()

    answers = await wire.post(buy(), command("login", token=token("FIRM1")), buy(2))

    assert [(await answer).get("code") for answer in answers] == ["not_logged_in", None, None]
    assert answers[2].result()["filled"] == 2


async def test_nothing_after_a_wrong_token_is_carried_out(solo):
    dpm = await solo.open_market()
    before, wire = await settled(dpm), await solo.wire()

    await wire.post(command("login", token="guess"), command("login", token=token("FIRM1")), buy())

    assert await wire.closed() == 1008
    assert [message["code"] for message in wire.messages] == ["bad_token"]
    assert await settled(dpm) == before


async def test_an_order_resent_after_a_reconnect_fills_once(pair):
    owner, gateway = pair
    first = await owner.wire("FIRM1")
    [report] = await do_all(first, [buy(5, id="A")])
    await first.close()
    second, other_firm = await gateway.wire("FIRM1"), await gateway.wire("FIRM2")

    [again], [unrelated] = await do_all(second, [buy(5, id="A")]), await do_all(other_firm, [buy(5, id="A")])

    assert pick(again, "duplicate ref filled fills") == (True, report["ref"], 5, [])
    assert "duplicate" not in unrelated
    assert (await second.do("get_quote", series=CALL))["quote"]["ask_size"] == 1_000_000 - 10


async def test_of_a_cancel_and_a_manual_fill_exactly_one_wins(pair):
    owner, gateway = pair
    firm, dpm = await gateway.wire("FIRM1"), await owner.wire("DPM")
    await dpm.do("subscribe", class_="XYZ", channel="trades")
    filled = 0

    for number, order in enumerate(await do_all(firm, [buy(200) for _ in range(20)])):
        racers = [
            firm.ask("cancel", series=CALL, order_id=order["order_id"]),
            dpm.ask("manual_fill", class_="XYZ", ref=order["ref"], price="2.00", contra={"A": 200}),
        ]
        cancel, fill = (
            await asyncio.gather(*racers) if number % 2 else (await asyncio.gather(*racers[::-1]))[::-1]
        )
        assert {cancel.get("code"), fill.get("code")} == {None, "too_late"}
        state = await firm.do("get_order", series=CALL, order_id=order["order_id"])
        assert pick(state, "status filled") == (("filled", 200) if "code" in cancel else ("cancelled", 0))
        filled += "code" in cancel

    await settled(dpm)
    assert len(dpm.of_type("trade")) == filled


async def test_an_orders_life_follows_the_rules(solo):
    dpm = await solo.open_market(size=4)
    firm = await solo.wire("FIRM1")

    async def replace(name, qty, **price):
        return await firm.do("replace", series=CALL, order_id=name, qty=qty, **price)

    async def sold_to():
        [sale] = await do_all(firm, [buy(1) | {"side": "sell"}])
        trade = sale["fills"][0]["trade_id"]
        return next(r["order_id"] for r in firm.events if trade in json.dumps(r["fills"]) and r != sale)

    [ioc] = await do_all(firm, [buy(10, tif="ioc")])
    assert pick(ioc, "status filled leaves queue") == ("cancelled", 4, 0, None)
    await dpm.do("refresh", series=CALL)
    await do_all(firm, [buy(10, "2.00", id="part")])
    assert pick(await replace("part", 8), "filled leaves") == (4, 4)
    await dpm.do("refresh", series=CALL)

    await do_all(firm, [buy(10, "1.95", id="A"), buy(10, "1.95", id="B")])
    await replace("A", 5)
    assert await sold_to() == "A"
    await replace("A", 50)
    assert await sold_to() == "B"
    await do_all(firm, [buy(2, "1.90", id="C")])
    assert (await replace("C", 2, price="2.00"))["status"] == "filled"


async def test_long_lists_come_a_thousand_at_a_time(solo):
    dpm = await solo.open_market()
    firm = await solo.wire("FIRM1", batch=True)
    refs = [report["ref"] for report in await do_all(firm, [buy(1, "1.00") for _ in range(2_001)])]

    for wire, kind, name in ((firm, "get_orders", "orders"), (dpm, "get_floor", "book")):
        pages = [await wire.do(kind, class_="XYZ")]
        while pages[-1]["next"]:
            pages.append(await wire.do(kind, class_="XYZ", after=pages[-1]["next"]))
        assert [len(page[name]) for page in pages] == [1_000, 1_000, 1]
        assert [entry["ref"] for page in pages for entry in page[name]] == refs


async def test_any_id_comes_back_as_it_was_sent(solo):
    await solo.open_market()
    firm, other = await solo.wire("FIRM1"), await solo.wire("FIRM1", since={"XYZ": 0})
    names = ['"}\n{', "<b>\\", "\u2028\U0001f600\x00", "é" * 64]

    answers = await do_all(firm, [buy(id=name) for name in names])
    late = await solo.wire("FIRM1", since={"XYZ": 0})

    assert [pick(answer, "order_id reply_to") for answer in answers] == [(name, name) for name in names]
    await eventually(lambda: len(other.events) == len(late.events) == len(names))
    assert [r["order_id"] for r in other.events] == [r["order_id"] for r in late.events] == names
