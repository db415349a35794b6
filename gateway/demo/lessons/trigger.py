"""Trigger and its endorsement (T1, T4, T5)."""

from gateway.demo.practice import CLASS, PracticePit, fate, listed
from gateway.demo.tutor import Lesson, Missed, Tutor, require
from protocol import Rejected, commands
from protocol.events import Trigger

_LIMIT = "1.95"
_QTY = 10


async def _book(tutor: Tutor) -> str:
    await tutor.pit.reset()
    text = "The crowd asks 2.00. A customer who will pay less than that has to wait."
    await tutor.offer_order("board", text, f"buy {_QTY} at {_LIMIT}")
    order = await tutor.pit.buy(_QTY, _LIMIT)
    require(order.status == "booked", f"It should have been booked. {fate(order)}")
    return f"The order is in the book, and the board shows it as b {(await tutor.pit.quote()).bid}."


async def _fire(tutor: Tutor) -> str:
    await tutor.pit.reset()
    await tutor.pit.buy(_QTY, _LIMIT)
    text = "The stock has fallen. Lower the quote by a tick: press the minus key or button, and then Enter."
    item = await tutor.set_task("board", text, Trigger, bool)
    return (
        f"Your ask reached the booked bid, so Trigger sold the customer {item.qty} at {item.price} at once. "
        "The trade is on the tape, but no maker has been named for it yet."
    )


async def _claim(tutor: Tutor) -> str:
    await _pending_item(tutor.pit)
    text = "BOLT calls out that he wants 4 of them. Under Trigger choose BOLT, type 4 and press Claim."
    item = await tutor.set_task("triggers", text, Trigger, bool)
    require(item.claims.get("BOLT") == 4, f"The item is {item.state}, with {_claims(item)}.")
    return f"The item has {_claims(item)}. A claim gives a right to contracts that have already traded."


async def _announce(tutor: Tutor) -> str:
    await _pending_item(tutor.pit)
    text = "Claims are open until the trade is announced to the crowd. Press Announce."
    item = await tutor.set_task("triggers", text, Trigger, lambda item: item.state != "pending")
    require(item.state == "announced", f"The item is {item.state}, and was never announced.")
    try:
        await tutor.pit.staff.send(commands.Claim(CLASS, item.trigger, 1, "CRUX"))
    except Rejected as refusal:
        return f"CRUX called out just after you, and was refused: {refusal.message}."
    raise Missed("The venue took a claim after the announcement.")


async def _endorse(tutor: Tutor) -> str:
    pit = tutor.pit
    await pit.reopen()
    if not (await pit.staff.send(commands.GetFloor(CLASS))).triggers:
        await _pending_item(pit)
    text = "Endorsing names the sellers: those who claimed, and the wheel for the rest. Press Endorse."
    item = await tutor.set_task("triggers", text, Trigger, lambda item: item.state in ("endorsed", "void"))
    require(item.state == "endorsed", "You voided the trade, which takes it back from the customer.")
    parts = {part.maker: part.qty for part in pit.allocations if part.trade_id == item.trade_id}
    return f"With {_claims(item)}, the {item.qty} contracts went to {listed(parts)}."


async def _pending_item(pit: PracticePit) -> None:
    """Usually the step before has left one."""
    if [item.state for item in (await pit.staff.send(commands.GetFloor(CLASS))).triggers] != ["pending"]:
        await pit.reset()
        await pit.buy(_QTY, _LIMIT)
        await pit.requote("1.85", _LIMIT)


def _claims(item: Trigger) -> str:
    return f"claims of {listed(item.claims)}" if item.claims else "no claims"


LESSON = Lesson(
    "Trigger",
    [_book, _fire, _claim, _announce, _endorse],
    "A booked customer does not wait for the crowd to notice him. Trigger trades first, and staff settle "
    "afterwards who was on the other side. For a busy pit: raes demo",
)
