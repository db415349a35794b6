"""Runs `raes demo --lesson`."""

import secrets
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from gateway.demo.lessons import LESSONS
from gateway.demo.opening import next_open_day
from gateway.demo.practice import CLASS, CUSTOMER, PERSON, SETTINGS, STAFF, USERS, PracticePit
from gateway.demo.tutor import Lesson, Tutor
from gateway.server.serving import Options, serving
from gateway.sim.chain import Stock
from gateway.venue import User, Venue, token_digest
from protocol import Client


@dataclass(frozen=True)
class Sitting:
    """A lesson that is ready to start."""

    address: str
    token: str
    tutor: Tutor
    pit: PracticePit

    @property
    def link(self) -> str:
        return f"{self.address}/?lesson#token={self.token}"


async def run(name: str, host: str, port: int) -> None:
    """Until cancelled."""
    lesson = LESSONS[name]
    async with staged(lesson, host, port) as sitting:
        print(
            f"{lesson.title}, in {len(lesson.steps)} steps. Ctrl-C stops it.\n\nOpen {sitting.link}",
            flush=True,
        )
        await sitting.tutor.run(sitting.pit)


@asynccontextmanager
async def staged(lesson: Lesson, host: str, port: int) -> AsyncIterator[Sitting]:
    today, tokens = next_open_day(), {user: secrets.token_hex(16) for user, _ in USERS}
    users = tuple(User(user, role, token_digest(tokens[user]), (CLASS,)) for user, role in USERS)
    venue, tutor = Venue(today, users, {CLASS: SETTINGS}), Tutor(lesson, tokens[PERSON])
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="raes-demo-")))
        options = Options(host=host, port=port, data_dir=folder)
        address = await stack.enter_async_context(serving(venue, options, routes=tutor.routes()))
        staff = await stack.enter_async_context(Client(address, tokens[STAFF]))
        customer = await stack.enter_async_context(Client(address, tokens[CUSTOMER], keep_events=False))
        await staff.subscribe(CLASS, "floor")
        await staff.subscribe(CLASS, "quotes")
        pit = PracticePit(staff, customer, Stock().at_the_money(CLASS, today))
        await pit.reset()
        yield Sitting(address, tokens[PERSON], tutor, pit)
