"""Seats for a class: whoever has the room's link picks a name, and becomes a user of that name."""

import asyncio
import hmac
import os
import secrets
import unicodedata
from collections.abc import Awaitable, Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import msgspec
from aiohttp import web

from gateway import Problem
from gateway.venue import User, Venue, token_digest

FILE_NAME = "seats.json"
_NAME_LENGTH = 20
# Positions has open Trigger items under this name.
_NOBODY = "unendorsed"


class Seat(msgspec.Struct):
    name: str
    role: Literal["firm", "maker"]
    token: str


class _Room(msgspec.Struct):
    """As it is saved, so that the link and the seats outlast a restart."""

    key: str
    seats: list[Seat]


class _Request(msgspec.Struct, forbid_unknown_fields=True):
    key: str
    name: str
    role: Literal["firm", "maker"]


class Classroom:
    on_seated: Callable[[Seat], Awaitable[None]] | None = None
    """Lets a new seat into the venue. Until it is set, the room is not open."""

    def __init__(self, size: int, venue: Venue, folder: Path) -> None:
        """Seats trade in the venue's first class, so that one table shows them all."""
        self.size = size
        self.class_name = next(iter(venue.classes))
        self._venue = venue
        self._path = folder / FILE_NAME
        self._room = self._read()
        self._one_at_a_time = asyncio.Lock()
        self._save()

    @property
    def key(self) -> str:
        return self._room.key

    @property
    def seats(self) -> list[Seat]:
        return self._room.seats

    def venue(self) -> Venue:
        """With a user for each seat taken."""
        users = (
            User(seat.name, seat.role, token_digest(seat.token), (self.class_name,)) for seat in self.seats
        )
        return replace(self._venue, users=(*self._venue.users, *users))

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/seats", self._take_seat)]

    async def _take_seat(self, request: web.Request) -> web.Response:
        try:
            wanted = msgspec.json.decode(await request.read(), type=_Request)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise web.HTTPBadRequest(text=f"that is not a request for a seat: {error}") from None
        if not hmac.compare_digest(token_digest(wanted.key), token_digest(self.key)):
            raise web.HTTPForbidden(text="that is not this room's link: ask the teacher for it")
        if self.on_seated is None:
            raise web.HTTPServiceUnavailable(text="the room is not open yet: try again in a moment")
        async with self._one_at_a_time:
            seat = Seat(self._free_name(wanted.name), wanted.role, secrets.token_hex(16))
            if len(self.seats) >= self.size:
                raise web.HTTPConflict(text=f"all {self.size} seats are taken")
            self.seats.append(seat)
            self._save()
            await self.on_seated(seat)
        return web.json_response({"name": seat.name, "token": seat.token})

    def _free_name(self, text: str) -> str:
        name = " ".join(unicodedata.normalize("NFKC", text).split())
        if not (len(name) <= _NAME_LENGTH and name.isprintable() and any(map(str.isalnum, name))):
            raise web.HTTPBadRequest(
                text=f"a name is up to {_NAME_LENGTH} characters, with a letter or a digit"
            )
        taken = {_NOBODY, *(one for user in self.venue().users for one in (user.id, user.unit) if one)}
        if name.casefold() in map(str.casefold, taken):
            raise web.HTTPConflict(text=f"the name {name} is taken: choose another")
        return name

    def _read(self) -> _Room:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=_Room)
        except FileNotFoundError:
            # Short enough to be typed from a whiteboard.
            return _Room(secrets.token_hex(5), [])
        except (OSError, msgspec.DecodeError, UnicodeError) as error:
            raise Problem(f"{self._path} cannot be read ({error}): remove it to free every seat") from None

    def _save(self) -> None:
        draft = self._path.with_suffix(".new")
        with open(draft, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(msgspec.json.format(msgspec.json.encode(self._room)))
        draft.replace(self._path)
