"""A websocket that speaks plain JSON, with none of the `protocol` package's help."""

import asyncio
import itertools
import json

import aiohttp

from tests.support.tools import eventually

# The stored fixtures have used the low ones.
_ids = itertools.count(1_000_000)


class Wire:
    """Reads in the background. `messages` holds all that has come, in order; `frames` holds them as sent."""

    def __init__(self, socket):
        self.socket = socket
        self.frames = []
        self.messages = []
        self._answers = {}
        self._reader = asyncio.create_task(self._read())

    @property
    def events(self):
        return [m for m in self.messages if "ts" in m and not m.get("duplicate")]

    def of_type(self, kind):
        return [message for message in self.messages if message["type"] == kind]

    async def post(self, *commands):
        """Send one frame, an array if there are several, and return a future for each answer."""
        commands = [{"id": f"c{next(_ids)}"} | command for command in commands]
        answers = [asyncio.get_running_loop().create_future() for _ in commands]
        for command, answer in zip(commands, answers, strict=True):
            self._answers.setdefault(command["id"], []).append(answer)
        await self.socket.send_json(commands if len(commands) > 1 else commands[0])
        return answers

    async def ask(self, kind, **fields):
        """Send a command and return its answer. Write `class_` for `class`."""
        [answer] = await self.post(command(kind, **fields))
        return await asyncio.wait_for(answer, 30)

    async def do(self, kind, **fields):
        """As `ask`, for a command that must not be refused."""
        answer = await self.ask(kind, **fields)
        assert answer["type"] != "reject", answer
        return answer

    async def wait_for(self, kind, /, **fields):
        """The first message of this type with these fields, whether it has come or is yet to."""
        return await eventually(
            lambda: next(
                (m for m in self.of_type(kind) if command(kind, **fields).items() <= m.items()), None
            )
        )

    async def closed(self):
        """Wait for the gateway to close the connection, and return the code."""
        await asyncio.wait_for(asyncio.shield(self._reader), 30)
        return self.socket.close_code

    async def close(self):
        await self.socket.close()
        await self._reader

    async def _read(self):
        async for frame in self.socket:
            if frame.type is aiohttp.WSMsgType.TEXT:
                self.frames.append(data := json.loads(frame.data))
                for message in data if isinstance(data, list) else [data]:
                    self.messages.append(message)
                    if waiting := self._answers.get(message.get("reply_to")):
                        answer = waiting.pop(0)
                        answer.done() or answer.set_result(message)


def command(kind, /, **fields):
    return {"type": kind} | {name.rstrip("_"): value for name, value in fields.items()}
