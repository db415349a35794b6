"""PAR, BART, the book and Live Ammo (O4, L1 to L4)."""

from gateway.demo.practice import ASK, fate
from gateway.demo.tutor import Lesson, Tutor, require
from protocol.events import Report
from protocol.prices import parse_price

_RAES_SIZE = 50


async def _route(tutor: Tutor) -> str:
    await tutor.pit.reset(raes_size=_RAES_SIZE)
    text = f"RAES takes orders of up to {_RAES_SIZE} contracts here. A larger one is for people to handle."
    await tutor.offer_order("queues", text, "buy 60")
    order = await tutor.pit.buy(60)
    require(order.reason == "over_raes_size", f"It should have been too large for RAES. {fate(order)}")
    return (
        f"All {order.leaves} went to PAR. The crowd is firm for the {order.firm_qty} that it showed at "
        f"{order.firm_price}, and has 30 seconds to honour them."
    )


async def _fill(tutor: Tutor) -> str:
    await tutor.pit.reset(raes_size=_RAES_SIZE)
    text = "An order for 60 is on PAR, with its fill ready at the price that it is due. Press Fill."
    order = await _worked(tutor, text, await tutor.pit.buy(60))
    require(order.fills, f"It was to be filled. {fate(order)}")
    fill = order.fills[0]
    require(
        parse_price(fill.price) <= parse_price(ASK),
        f"You filled it at {fill.price}, but the crowd was firm at {ASK}. That raised an alert.",
    )
    return f"You sold the customer {fill.qty} at {fill.price}. A fill by hand leaves the quote's size alone."


async def _from_bart(tutor: Tutor) -> str:
    await tutor.pit.reset(raes_size=_RAES_SIZE)
    text = "This firm has its routed orders sent to its booth, so one waits on BART. Press To PAR."
    order = await _worked(tutor, text, await tutor.pit.buy(70, route="bart"))
    require(order.queue == "par", f"It was to go to PAR. {fate(order)}")
    return "It is on PAR, where the crowd can trade with it. Its clock did not start again."


async def _book(tutor: Tutor) -> str:
    await tutor.pit.reset(raes_size=_RAES_SIZE)
    routed = await tutor.pit.buy(80, ASK)
    await tutor.pit.requote("1.95", "2.10")
    text = (
        f"A customer bids {ASK} for 80, but the ask has risen to 2.10. Press Book, below the list of orders."
    )
    order = await _worked(tutor, text, routed)
    require(order.status == "booked", f"It was to be booked. {fate(order)}")
    quote = await tutor.pit.quote()
    return (
        f"It waits in the book, and is now the best bid: the board shows {quote.bid_size} at b {quote.bid}."
    )


async def _live_ammo(tutor: Tutor) -> str:
    await tutor.pit.reset(reroute_to="live_ammo")
    await tutor.pit.buy(20)
    text = "The size ran out, and in this class orders then wait on Live Ammo. Press L, and agree."
    order = await _worked(tutor, text, await tutor.pit.buy(35))
    require([fill.via for fill in order.fills] == ["wheel"], f"RAES was to execute it. {fate(order)}")
    return (
        f"RAES filled all {order.filled} at {order.fills[0].price} from the wheel, though the size was gone."
    )


async def _worked(tutor: Tutor, text: str, order: Report) -> Report:
    return await tutor.set_task("queues", text, Report, lambda report: report.ref == order.ref)


LESSON = Lesson(
    "The queues",
    [_route, _fill, _from_bart, _book, _live_ammo],
    "What RAES does not execute waits on PAR, BART or Live Ammo, until a person fills it, books it or hands "
    "it back to RAES. Next: raes demo --lesson trigger",
)
