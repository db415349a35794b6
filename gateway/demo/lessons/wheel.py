"""The 100 Spoke RAES Wheel (W1 to W4)."""

from gateway.demo.practice import CLASS, SHARES, PracticePit, fate, listed
from gateway.demo.tutor import Lesson, Tutor, require
from protocol import commands
from protocol.events import WheelUpdate

_SIZE = 500


async def _one_turn(tutor: Tutor) -> str:
    await _start_a_revolution(tutor.pit)
    text = (
        f"Each percent of a maker's share is a spoke: {listed((await tutor.pit.wheel()).spokes)}. "
        "The wheel deals them out in wedges of at most 10. Watch its pointer."
    )
    await tutor.offer_order("wheel", text, "buy 4")
    report, parts = await tutor.pit.buy_from_the_wheel(4)
    require(report.filled == 4, f"RAES should have filled it. {fate(report)}")
    turn = next(turn for turn in (await tutor.pit.wheel()).turns if turn.left)
    return (
        f"The wheel gave {listed(parts)}. The pointer stays put: {turn.maker} has {turn.left} still to come."
    )


async def _several_turns(tutor: Tutor) -> str:
    await tutor.pit.reset(_SIZE)
    await tutor.offer_order("wheel", "An order larger than a wedge is shared among makers.", "buy 25")
    report, parts = await tutor.pit.buy_from_the_wheel(25)
    require(len(parts) > 1, f"It should have reached several makers. {fate(report)}")
    return f"The customer got one fill of {report.filled}, and the wheel split it: {listed(parts)}."


async def _whole_revolution(tutor: Tutor) -> str:
    await _start_a_revolution(tutor.pit)
    text = "Other customers have brought the pointer back to the top. One whole revolution is 100 contracts."
    await tutor.offer_order("wheel", text, "buy 100")
    report, parts = await tutor.pit.buy_from_the_wheel(100)
    require(parts == SHARES, f"With all three logged on, each gets his share. {fate(report)}")
    return f"The revolution gave each maker exactly his spokes: {listed(dict(sorted(parts.items())))}."


async def _log_off(tutor: Tutor) -> str:
    await tutor.pit.reset(_SIZE)
    text = "CRUX is leaving the pit. Log him off: click the On beside his name."
    wheel = await tutor.set_task(
        "wheel", text, WheelUpdate, lambda wheel: wheel.spokes.keys() != SHARES.keys()
    )
    require(wheel.spokes.keys() == {"ACE", "BOLT"}, f"The wheel now has {listed(wheel.spokes)}.")
    return f"His spokes are left out, so a revolution is now {sum(wheel.spokes.values())} contracts."


async def _absent(tutor: Tutor) -> str:
    await tutor.pit.staff.send(commands.Logoff(CLASS, "CRUX"))
    await tutor.offer_order(
        "wheel", "A maker who is not logged on gets nothing, whatever his share.", "buy 80"
    )
    report, parts = await tutor.pit.buy_from_the_wheel(80)
    if report.filled < 80:
        await tutor.pit.reset(_SIZE)
    require(report.filled == 80, f"RAES should have filled it. {fate(report)}")
    require("CRUX" not in parts, f"CRUX was logged on again, so the wheel gave {listed(parts)}.")
    return f"The wheel gave {listed(dict(sorted(parts.items())))}, and CRUX none."


async def _start_a_revolution(pit: PracticePit) -> None:
    await pit.reset(_SIZE)
    turns = (await pit.wheel()).turns
    if any(turn.left < turn.qty for turn in turns):
        await pit.buy(sum(turn.left for turn in turns))


LESSON = Lesson(
    "The wheel",
    [_one_turn, _several_turns, _whole_revolution, _log_off, _absent],
    "No maker chooses his RAES trades. The wheel gives him his share of them, which he earns by trading "
    "with customers in person. Next: raes demo --lesson queues",
)
