"""The size left and the reroute period (Q1 to Q4)."""

from gateway.demo.practice import PracticePit, fate
from gateway.demo.tutor import Lesson, Tutor, require
from protocol.events import Quote


async def _count_down(tutor: Tutor) -> str:
    await tutor.pit.reset()
    text = "The crowd offers 20 calls at 2.00: the 20/20 beside the ask is the size left, and the full size."
    await tutor.offer_order("board", f"{text} Watch it as a customer buys.", "buy 15")
    report, quote = await tutor.pit.buy(15), await tutor.pit.quote()
    require(report.filled == 15, f"RAES should have filled it. {fate(report)}")
    return (
        f"RAES filled all 15 at {report.fills[0].price}, and {quote.crowd.ask_left} are left at that price."
    )


async def _use_up(tutor: Tutor) -> str:
    await _leave(tutor.pit, 5)
    await tutor.offer_order("board", "Only 5 are left. The next customer wants more than that.", "buy 10")
    report = await tutor.pit.buy(10)
    require(report.reason == "size_exhausted", f"It should have used up the size. {fate(report)}")
    return (
        f"RAES filled the {report.filled} that were left, and sent the other {report.leaves} to PAR. "
        "A reroute period has begun: its countdown is on the board, and the chart shades it."
    )


async def _reroute(tutor: Tutor) -> str:
    await _leave(tutor.pit, 0)
    text = "In a reroute period the crowd's prices stay up, but RAES executes nothing in the series."
    await tutor.offer_order("queues", f"{text} Try a small order before the countdown ends.", "buy 3")
    report = await tutor.pit.buy(3)
    require(report.reason == "reroute_period", f"The period was already over. {fate(report)}")
    return f"All {report.leaves} went straight to PAR. The period gives the crowd time to change its price."


async def _refresh(tutor: Tutor) -> str:
    await _leave(tutor.pit, 0)
    until = (await tutor.pit.quote()).reroute_until or ""
    text = "You need not wait for the countdown. Refresh the series: press R, or click the countdown."
    quote = await tutor.set_task("board", text, Quote, lambda quote: not quote.reroute_until)
    require(quote.ts < until, "The countdown ran out first, which also restores the size.")
    return f"Your refresh ended the period early. The crowd offers {quote.ask_size} at {quote.ask} again."


async def _show_more(tutor: Tutor) -> str:
    await tutor.pit.reset()
    text = "A larger quote lasts longer. Click the 20/20 to the right of the ask, type 50 and press Enter."
    quote = await tutor.set_task("board", text, Quote, lambda quote: quote.crowd.ask_size != 20)
    require(quote.crowd.ask_size == 50, f"The ask's size is now {quote.crowd.ask_size}, not 50.")
    report = await tutor.pit.buy(40)
    require(report.filled == 40, f"A customer's order for 40 should then have filled. {fate(report)}")
    return f"A customer then bought 40 at {report.fills[0].price}, and RAES filled them all."


async def _leave(pit: PracticePit, left: int) -> None:
    """Usually the step before has."""
    await pit.reopen()
    if (await pit.quote()).crowd.ask_left != left:
        await pit.reset()
        await pit.buy(20 - left)


LESSON = Lesson(
    "The size and the reroute period",
    [_count_down, _use_up, _reroute, _refresh, _show_more],
    "RAES never executes more than the crowd has offered. When the size is gone, orders go to people until "
    "the DPM refreshes the quote or the period ends. Next: raes demo --lesson wheel",
)
