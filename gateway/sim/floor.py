"""Casts users in the floor's parts, runs them, and starts them afresh when a gateway comes back."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack

from gateway import Problem
from gateway.sim.autoquote import Autoquote
from gateway.sim.away import Away
from gateway.sim.clerk import Clerk
from gateway.sim.crowd import Booth, Crowd
from gateway.sim.customers import Customers
from gateway.sim.line import Line
from gateway.sim.makers import Makers
from gateway.sim.part import Part
from gateway.sim.plan import PARTS, Plan
from gateway.sim.post import Post
from protocol import Client, RaesError, Rejected

_KINDS: dict[str, type[Part]] = {
    kind.name: kind for kind in (Autoquote, Away, Customers, Makers, Crowd, Booth, Clerk)
}
_WATCHERS = ("dpm", "admin", "maker", "feed", "firm")
"""The roles that see most come first."""
_RECONNECT_SECONDS = 0.5


class Floor:
    def __init__(
        self, urls: Sequence[str], tokens: Sequence[str], plan: Plan, say: Callable[[str], None]
    ) -> None:
        """`say` is given warnings."""
        self._urls, self._tokens, self._plan, self._say = urls, tokens, plan, say
        self._is_trading = False
        self.opened = asyncio.Event()
        self.parts: list[Part] = []

    async def run(self) -> None:
        """Until cancelled. It raises only if it cannot open at all, or a token stops working.

        Clients do not resume: what was unanswered is stale by then, and the gateway may hold other data.
        """
        while True:
            try:
                # In a task of its own: a failed TaskGroup can leave its task marked as being cancelled.
                await asyncio.create_task(self._trade())
            except* RaesError as errors:
                cause = _first(errors)
            # A TaskGroup that fails while it is being cancelled raises only the failure.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            if not self.opened.is_set():
                raise cause
            if self._is_trading:
                self._say(f"{cause}; trying again until it is back")
            self._is_trading = False
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _trade(self) -> None:
        async with AsyncExitStack() as stack:
            lines = [await self._connect(stack, token) for token in self._tokens]
            self.parts = self._cast(lines)
            posts = {part.post.name: part.post for part in self.parts}
            async with asyncio.TaskGroup() as tasks:
                for line in lines:
                    tasks.create_task(
                        _watch(line, {n: post for n, post in posts.items() if post.line is line})
                    )
                await asyncio.gather(*(tasks.create_task(post.open()) for post in posts.values()))
                await asyncio.gather(*(tasks.create_task(part.open()) for part in self.parts))
                if self.opened.is_set():
                    self._say("the gateway is back")
                self.opened.set()
                self._is_trading = True
                for part in self.parts:
                    tasks.create_task(part.run())

    async def _connect(self, stack: AsyncExitStack, token: str) -> Line:
        try:
            client = await stack.enter_async_context(Client(self._urls, token, retry_seconds=0))
        except Rejected as refusal:
            raise Problem(
                f"the gateway refused one of the users ({refusal.code}): "
                "give the --config that it was started with"
            ) from None
        return Line(client, self._say)

    def _cast(self, lines: list[Line]) -> list[Part]:
        parts: list[Part] = []
        unplayed: dict[str, list[str]] = {}
        for name in self._classes(lines):
            present = [line for line in lines if name in line.client.login.classes]
            post = Post(name, _first_role(present, _WATCHERS)[0])
            for part in self._plan.parts:
                if players := _first_role(present, PARTS[part]):
                    parts.append(_KINDS[part](post, players, self._plan))
                else:
                    unplayed.setdefault(part, []).append(name)
        if not parts:
            needs = "; ".join(_needs(part) for part in self._plan.parts)
            raise Problem(f"there is nobody to simulate with: {needs}")
        for part, names in {} if self.opened.is_set() else unplayed.items():
            self._say(f"left out in {', '.join(names)}: {_needs(part)}")
        return parts

    def _classes(self, lines: list[Line]) -> list[str]:
        known = list(dict.fromkeys(name for line in lines for name in line.client.login.classes))
        spelled = {name.upper(): name for name in known} | {name: name for name in known}
        for name in self._plan.classes if known else ():
            if name not in spelled and name.upper() not in spelled:
                raise Problem(f"--class {name!r}: the users' classes are {', '.join(known)}")
        wanted = {spelled.get(name) or spelled.get(name.upper()) for name in self._plan.classes}
        return [name for name in known if name in wanted or not wanted]


async def _watch(line: Line, posts: dict[str, Post]) -> None:
    """It raises when the connection is lost."""
    async for event in line.client.events():
        if post := posts.get(event.class_):
            post.apply(event)


def _first_role(lines: list[Line], roles: Sequence[str]) -> list[Line]:
    return next((found for role in roles if (found := [line for line in lines if line.role == role])), [])


def _needs(part: str) -> str:
    return f"the part {part} needs the token of a user whose role is {' or '.join(PARTS[part])}"


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
