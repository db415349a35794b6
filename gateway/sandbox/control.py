"""The sandbox's HTTP control: a method for each of `CALLS`."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

import msgspec
from aiohttp import hdrs, web

from gateway.sandbox import calls
from gateway.sandbox.calls import BASE, CALLS, Advance, Call
from gateway.sandbox.faults import Fault
from gateway.sandbox.gateway import SandboxGateway
from gateway.sandbox.journal import decode_exactly
from gateway.sandbox.openapi import document
from gateway.sandbox.sending import send
from gateway.venue import User
from protocol._text import quoted
from protocol.times import format_time, parse_time

_Body = TypeVar("_Body")
_LAST_US = parse_time(datetime(2099, 12, 1, tzinfo=UTC).isoformat())
"""A symbol's year has two digits."""
_encode = msgspec.json.encode


class _WrongCall(Exception):
    def __init__(self, sentence: str, status: int = 400) -> None:
        super().__init__(sentence)
        self.status = status


class Control:
    def __init__(self, gateway: SandboxGateway) -> None:
        self._gateway = gateway
        self._one_at_a_time = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [web.get(f"{BASE}openapi.json", _openapi), web.route("*", BASE + "{name:.*}", self._answer)]

    async def _answer(self, request: web.Request) -> web.Response:
        headers: dict[str, str] = {}
        try:
            call = self._check(request, headers)
            body = await _read(request)
            # A caller that hangs up must not leave a reset half done.
            status, answer = (
                200,
                await asyncio.shield(self._in_turn(partial(getattr(self, call.name), request, body))),
            )
        except _WrongCall as wrong:
            status, answer = wrong.status, calls.Error(str(wrong))
        return web.Response(
            status=status, body=_encode(answer) + b"\n", content_type="application/json", headers=headers
        )

    def _check(self, request: web.Request, headers: dict[str, str]) -> Call:
        scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        user = self._gateway.directory.user_with(token.strip()) if scheme.lower() == "bearer" else None
        if user is None:
            headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
            raise _WrongCall("send an admin's token, as `Authorization: Bearer TOKEN`", 401)
        if user.role != "admin":
            raise _WrongCall(f"the control needs an admin's token, and {user.id} is a {user.role}", 403)
        if (call := CALLS.get(name := request.match_info["name"])) is None:
            raise _WrongCall(f"there is no call {quoted(name)}; the calls are: {', '.join(CALLS)}", 404)
        if request.method != call.method:
            headers[hdrs.ALLOW] = call.method
            raise _WrongCall(f"{name} takes {call.method}, not {request.method}", 405)
        if unknown := request.query.keys() - call.query.keys():
            takes = " and ".join(call.query) or "none"
            raise _WrongCall(f"{name} has no parameter {quoted(min(unknown))}; it takes {takes}")
        return call

    async def _in_turn(self, work: Callable[[], Awaitable[Any]]) -> Any:
        async with self._one_at_a_time:
            await self._gateway.settle()
            return await work()

    async def send(self, request: web.Request, body: bytes) -> msgspec.Raw | list[msgspec.Raw]:
        if "as" not in request.query:
            raise _WrongCall("say who sends it, as in `send?as=FIRM1`")
        user, journal = self._user(request.query["as"]), self._gateway.journal
        try:
            sent = decode_exactly(body)
        except (ValueError, RecursionError) as error:
            raise _WrongCall(f"the body must be a command in JSON, or an array of them: {error}") from None
        commands = sent if isinstance(sent, list) else [sent]
        answers = await send(self._gateway, user, commands)
        for command, answer in zip(commands, answers, strict=True):
            journal.note(user.id, f"send {journal.text_of(command).decode()}")
            journal.note(user.id, f"answer {answer.decode()}")
        await self._gateway.settle()
        return list(map(msgspec.Raw, answers)) if commands is sent else msgspec.Raw(answers[0])

    async def advance(self, _: web.Request, body: bytes) -> calls.Now:
        step, now_us = _decode(body, Advance), self._gateway.clock.now_us()
        to_us = (
            now_us + round((step.seconds or 0) * 1e6) if step.to is None else parse_time(step.to.isoformat())
        )
        if to_us < now_us:
            raise _WrongCall(
                f"time cannot go backwards: it is {format_time(now_us)}, and only `reset` rewinds it"
            )
        if to_us > _LAST_US:
            raise _WrongCall(f"time cannot go past {format_time(_LAST_US)}")
        self._gateway.journal.note(None, f"advance to {format_time(to_us)}")
        await self._gateway.advance(to_us)
        return self._now()

    async def reset(self, *_: object) -> calls.Now:
        await self._gateway.reset()
        return self._now()

    async def faults(self, _: web.Request, body: bytes) -> Fault:
        fault = _decode(body, Fault)
        if (user := self._user(fault.user)).role != "firm":
            raise _WrongCall(f"a fault spoils orders, and {user.id} is a {user.role}, which sends none")
        self._gateway.faults.add(msgspec.structs.replace(fault))
        return fault

    async def received(self, request: web.Request, _: bytes) -> calls.Received:
        return calls.Received(self._gateway.journal.received(self._named_user(request)))

    async def transcript(self, request: web.Request, _: bytes) -> calls.Transcript:
        return calls.Transcript(self._gateway.journal.transcript(self._named_user(request)))

    async def orders(self, request: web.Request, _: bytes) -> calls.Orders:
        user, wanted = self._named_user(request), request.query.get("ref")
        orders = self._gateway.orders.items()
        found = (line for ref, (firm, line) in orders if user in (None, firm) and wanted in (None, ref))
        return calls.Orders(list(map(msgspec.Raw, found)))

    async def venue(self, *_: object) -> calls.Venue:
        venue = self._gateway.venue
        return calls.Venue(self._now().now, list(venue.classes), {user.id: user.role for user in venue.users})

    def _now(self) -> calls.Now:
        return calls.Now(format_time(self._gateway.clock.now_us()))

    def _named_user(self, request: web.Request) -> str | None:
        return self._user(request.query["user"]).id if "user" in request.query else None

    def _user(self, name: str) -> User:
        users = {user.id: user for user in self._gateway.venue.users}
        if name not in users:
            raise _WrongCall(f"there is no user {name[:80]!r}; the users are: {', '.join(users)}")
        return users[name]


async def _read(request: web.Request) -> bytes:
    try:
        return await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise _WrongCall(f"a body holds at most {request.client_max_size:,} bytes", 413) from None


def _decode(body: bytes, kind: type[_Body]) -> _Body:
    try:
        return msgspec.json.decode(body, type=kind)
    except (ValueError, RecursionError) as error:
        raise _WrongCall(f"{error}. {calls.EXPECTED[kind]}") from None


async def _openapi(_: web.Request) -> web.Response:
    return web.Response(body=_encode(document()), content_type="application/json")
