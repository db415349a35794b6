"""The lessons, taken through their routes by a DPM on the wire. tests/console takes one in the page."""

import asyncio
from contextlib import asynccontextmanager

import aiohttp
import pytest

from gateway.demo.lessons import LESSONS
from gateway.demo.teaching import staged
from protocol import Client, commands
from tests.support.tools import eventually


class Pupil:
    def __init__(self, http, dpm, series):
        self.http, self.dpm, self.series = http, dpm, series
        self.page = {"turn": 0}

    async def reads(self):
        """The next thing that the lesson says."""

        async def news():
            async with self.http.get("/lesson") as response:
                page = await response.json()
            return page["turn"] > self.page["turn"] and page

        self.page = await eventually(news)
        return self.page["state"], self.page["text"]

    async def presses(self, turn=None):
        async with self.http.post("/lesson", json={"turn": turn or self.page["turn"]}) as response:
            assert response.status == 204

    async def does(self, act):
        """One step. `act` is what to do on the desk, or None to press the lesson's button."""
        assert (await self.reads())[0] == ("task" if act else "order")
        if act:
            floor = await self.dpm.send(commands.GetFloor("XYZ"))
            waiting = [order.ref for order in floor.queues.par + floor.queues.bart]
            await self.dpm.send(
                act(self.series, *waiting[-1:] or [item.trigger for item in floor.triggers] or [None])
            )
        else:
            await self.presses()
        outcome = await self.reads()
        await self.presses()
        return outcome


@asynccontextmanager
async def taking(name):
    async with (
        staged(LESSONS[name], "127.0.0.1", 0) as sitting,
        aiohttp.ClientSession(sitting.address, headers={"Authorization": f"Bearer {sitting.token}"}) as http,
        Client(sitting.address, sitting.token, keep_events=False) as dpm,
        asyncio.TaskGroup() as tasks,
    ):
        lesson = tasks.create_task(sitting.tutor.run(sitting.pit))
        yield Pupil(http, dpm, sitting.pit.series)
        lesson.cancel()


# For each step: a wrong way to do it and what that is told, if there is one; the right way, and its outcome.
_STEPS = {
    "size": [
        (None, None, None, "filled all 15 at 2.00, and 5 are left"),
        (None, None, None, "filled the 5 that were left, and sent the other 5 to PAR"),
        (None, None, None, "All 3 went straight to PAR"),
        (None, None, lambda series, _: commands.Refresh(series), "offers 20 at 2.00 again"),
        (
            lambda series, _: commands.Refresh(series, ask_size=5),
            "size is now 5, not 50",
            lambda series, _: commands.Refresh(series, ask_size=50),
            "bought 40 at 2.00",
        ),
    ],
    "wheel": [
        (None, None, None, "gave ACE 4. The pointer stays put: ACE has 6 still to come"),
        (None, None, None, "one fill of 25, and the wheel split it: ACE"),
        (None, None, None, "exactly his spokes: ACE 50, BOLT 30, CRUX 20"),
        (
            lambda *_: commands.Logoff("XYZ", "ACE"),
            "now has BOLT 30, CRUX 20",
            lambda *_: commands.Logoff("XYZ", "CRUX"),
            "now 80 contracts",
        ),
        (None, None, None, "gave ACE 50, BOLT 30, and CRUX none"),
    ],
    "queues": [
        (None, None, None, "All 60 went to PAR. The crowd is firm for the 20 that it showed at 2.00"),
        (
            lambda _, ref: commands.ManualFill("XYZ", ref, "2.10", {"DPM": 60}),
            "at 2.10, but the crowd was firm at 2.00",
            lambda _, ref: commands.ManualFill("XYZ", ref, "2.00", {"DPM": 60}),
            "sold the customer 60 at 2.00",
        ),
        (
            lambda _, ref: commands.Move("XYZ", ref, "live_ammo"),
            "The order is on Live Ammo",
            lambda _, ref: commands.Move("XYZ", ref, "par"),
            "It is on PAR",
        ),
        (None, None, lambda _, ref: commands.Move("XYZ", ref, "book"), "80 at b 2.00"),
        (None, None, lambda *_: commands.LiveAmmoToRaes("XYZ"), "all 35 at 2.00 from the wheel"),
    ],
    "trigger": [
        (None, None, None, "shows it as b 1.95"),
        (None, None, lambda series, _: commands.Refresh(series, "1.85", "1.95"), "the customer 10 at 1.95"),
        (
            lambda _, item: commands.Void("XYZ", item),
            "The item is void, with no claims",
            lambda _, item: commands.Claim("XYZ", item, 4, "BOLT"),
            "claims of BOLT 4",
        ),
        (None, None, lambda _, item: commands.Announce("XYZ", item), "has already been announced"),
        (None, None, lambda _, item: commands.Endorse("XYZ", item), "contracts went to BOLT 4, ACE 6"),
    ],
}


@pytest.mark.parametrize("name", LESSONS)
async def test_a_step_is_passed_only_by_what_the_venue_did(name):
    async with taking(name) as pupil:
        for wrong, rebuke, right, outcome in _STEPS[name]:
            if wrong:
                state, text = await pupil.does(wrong)
                assert (state, rebuke in text) == ("missed", True), text
            state, text = await pupil.does(right)
            assert (state, outcome in text) == ("passed", True), text
        assert await pupil.reads() == ("finished", LESSONS[name].moral)


async def test_a_lesson_recovers_from_meddling_and_takes_only_its_own_presses():
    async with taking("size") as pupil:
        for meddling, told in [
            (commands.SetState("XYZ", "halted"), "The venue refused that"),
            (commands.SetState("XYZ", "raes_off"), "The order is on PAR (raes off), with 0 of 15 filled"),
        ]:
            await pupil.reads()
            await pupil.dpm.send(meddling)
            await pupil.presses()
            state, text = await pupil.reads()
            assert (state, told in text) == ("missed", True), text
            await pupil.presses()

        await pupil.reads()
        await pupil.presses(pupil.page["turn"] - 1)
        for options, status in [({"headers": {"Authorization": "Bearer x"}}, 403), ({"data": b"\xff"}, 400)]:
            async with pupil.http.post("/lesson", **options) as response:
                assert response.status == status
        assert (await pupil.dpm.send(commands.GetQuote(pupil.series))).quote.ask_size == 20
        await pupil.presses()
        assert (await pupil.reads())[0] == "passed"
