"""Leads one person through a lesson. The page shows its step, and sends it the presses of one button."""

import asyncio
import hmac
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import msgspec
from aiohttp import hdrs, web

from gateway.demo.practice import PracticePit
from protocol import Rejected
from protocol.events import Event

_E = TypeVar("_E", bound=Event)

_State = Literal["order", "task", "passed", "missed", "finished"]

Panel = Literal["board", "queues", "triggers", "wheel"]
Step = Callable[["Tutor"], Awaitable[str]]
"""Readies the pit, sets a task, and returns what the venue did. It can be run again from any state."""


class Missed(Exception):
    """What the venue did is not what the step is there to show."""


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: Sequence[Step]
    moral: str


class Page(msgspec.Struct):
    """What the person sees. A press names the `turn` that it answers, so a double click is one press."""

    title: str
    steps: int
    step: int = 1
    turn: int = 0
    state: _State = "order"
    text: str = ""
    panel: Panel | None = None
    button: str | None = None


class _Press(msgspec.Struct):
    turn: int


class Tutor:
    pit: PracticePit

    def __init__(self, lesson: Lesson, token: str) -> None:
        """`token` is the person's, and the page must show it."""
        self.page = Page(lesson.title, len(lesson.steps))
        self._lesson = lesson
        self._authorization = f"Bearer {token}".encode()
        self._pressed = asyncio.Event()

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/lesson", self._get), web.post("/lesson", self._post)]

    async def run(self, pit: PracticePit) -> None:
        """Until cancelled."""
        self.pit = pit
        while True:
            for number, step in enumerate(self._lesson.steps, 1):
                self.page.step = number
                while not await self._passes(step):
                    pass
            await self._offer("finished", self._lesson.moral, "Start again")

    async def offer_order(self, panel: Panel, text: str, order: str) -> None:
        """Return when the person asks for the customer's order to be sent."""
        self.page.panel = panel
        await self._offer("order", text, f"Send: {order}")

    async def set_task(self, panel: Panel, text: str, kind: type[_E], is_it: Callable[[_E], object]) -> _E:
        """Return the first event that ends the task, well or badly."""
        since = await self.pit.seq()
        self.page.panel = panel
        async with asyncio.TaskGroup() as tasks:
            waits = (
                event := tasks.create_task(self.pit.next_event(since, kind, is_it)),
                tasks.create_task(self._offer("task", text, "Set it up again")),
            )
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            for wait in waits:
                wait.cancel()
        if event.cancelled():
            raise _Restarted
        return event.result()

    async def _passes(self, step: Step) -> bool:
        try:
            outcome = await step(self)
        except _Restarted:
            return False
        except (Missed, Rejected) as miss:
            text = f"The venue refused that: {miss.message}." if isinstance(miss, Rejected) else str(miss)
            await self._offer("missed", text, "Try again")
            return False
        await self._offer("passed", outcome, "Next")
        return True

    async def _offer(self, state: _State, text: str, button: str) -> None:
        page = self.page
        page.turn, page.state, page.text, page.button = page.turn + 1, state, text, button
        self._pressed.clear()
        try:
            await self._pressed.wait()
        finally:
            page.button = None

    async def _get(self, request: web.Request) -> web.Response:
        self._check_token(request)
        return web.Response(body=msgspec.json.encode(self.page), content_type="application/json")

    async def _post(self, request: web.Request) -> web.Response:
        self._check_token(request)
        try:
            press = msgspec.json.decode(await request.read(), type=_Press)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise web.HTTPBadRequest(text=f"that is not a press of the button: {error}") from None
        if press.turn == self.page.turn:
            self._pressed.set()
        return web.Response(status=204)

    def _check_token(self, request: web.Request) -> None:
        given = request.headers.get(hdrs.AUTHORIZATION, "").encode(errors="replace")
        if not hmac.compare_digest(given, self._authorization):
            raise web.HTTPForbidden(text="the lesson is for the DPM: open the link that raes demo printed")


class _Restarted(Exception):
    pass


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Missed(otherwise)
