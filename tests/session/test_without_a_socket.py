from typing import get_args

from gateway.session.visibility import streams_with
from protocol import commands
from protocol.events import AnyEvent
from tests.session.conftest import do, log_in
from tests.support.tools import eventually
from tests.support.venues import CALL, venue


async def open_market(core):
    await do(
        await log_in(core, "DPM"),
        commands.Autoquote(id="q", series=CALL, bid="1.90", ask="2.00", bid_size=20, ask_size=20),
        commands.Logon(id="a", class_="XYZ", maker="A"),
    )


def buy(order_id, qty):
    return commands.Order(id=order_id, series=CALL, side="buy", qty=qty)


async def test_a_session_trades_and_each_answer_comes_with_its_command(core):
    await open_market(core)
    firm, maker, other = [await log_in(core, user) for user in ("FIRM1", "A", "FIRM2")]
    halt = commands.SetState(id="halt", class_="XYZ", state="halted")
    subscribe, order = commands.Subscribe(id="s", class_="XYZ", channel="trades"), buy("one", 5)

    sent = await do(firm, halt, subscribe, order)

    assert [(message["type"], command) for message, command in sent[1:]] == [
        ("reject", halt),
        ("ok", subscribe),
        ("trade", None),
        ("report", order),
    ]
    assert (sent[1][0]["code"], sent[-1][0]["filled"]) == ("forbidden", 5)
    assert [(message["type"], message["qty"]) for message, _ in maker.wire.take()[1:]] == [("allocation", 5)]
    assert len(other.wire.take()) == 1


async def test_a_stopped_gateway_starts_again_and_a_session_resumes(core):
    await open_market(core)
    firm = await log_in(core, "FIRM1")
    *_, (first, _) = await do(firm, buy("one", 1))
    *_, (second, _) = await do(firm, buy("two", 2))

    await core.stop()
    await core.start()

    assert firm.wire.is_dropped
    again = await log_in(core, "FIRM1", since={"XYZ": first["seq"]})
    await eventually(lambda: again.position("XYZ") == core.hubs["XYZ"].seq)
    assert again.wire.take()[1:] == [(second, None)]


def test_every_kind_of_event_has_its_readers():
    viewer = next(user for user in venue().users if user.role == "viewer")
    unseen = [kind.__name__ for kind in get_args(AnyEvent) if not streams_with(kind, "", viewer)]
    assert unseen == ["Quote"]
