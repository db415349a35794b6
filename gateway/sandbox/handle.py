"""`raes.testing.Sandbox`: starts a sandbox, and wraps its HTTP control."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal, InvalidOperation
from os import PathLike, fspath
from typing import Any, Self

import msgspec

from gateway.sandbox.process import Process, SandboxError
from protocol.answers import answer_type
from protocol.commands import Command
from protocol.errors import Rejected
from protocol.events import Fill, Report

_POLL_SECONDS = 0.005
_LINES_SHOWN = 20
_PRICES = ("price", "avg_price", "firm_price", "stop")

Price = str | Decimal


class Sandbox:
    """A venue in a process of its own, from now until `close`, or the end of a `with` block.

    The arguments are the flags of `raes sandbox`. Each call returns once its effects are committed. A wrong
    call raises `SandboxError`, and a command that the venue refuses raises `Rejected`.
    """

    def __init__(
        self,
        config: str | PathLike[str] | None = None,
        *,
        chain: str | PathLike[str] | None = None,
        chain_options: Sequence[str] = (),
        start: str | datetime | None = None,
        real_time: bool = False,
        port: int = 0,
        fix_port: int = 0,
    ) -> None:
        flags = ["--host=127.0.0.1", f"--port={port}", f"--fix-port={fix_port}"]
        flags += [f"--{name}={fspath(path)}" for name, path in (("config", config), ("chain", chain)) if path]
        flags += [f"--start={start}"] * (start is not None) + ["--real-time"] * real_time
        self._process = Process([*flags, *chain_options])
        ready = self._process.ready
        self.url: str = ready["url"]
        """The websocket's address."""
        self.http: str = ready["http"]
        """The console's address, and the base of the HTTP control."""
        self.fix_port: int = ready["fix_port"]
        self._tokens: dict[str, str] = ready["tokens"]
        self._admin, venue = self._find_admin()
        self._classes: list[str] = venue["classes"]
        self._seen_refs: set[str] = set()

    def close(self) -> None:
        self._process.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_running(self) -> bool:
        return self._process.is_running

    @property
    def now(self) -> datetime:
        """The market's time."""
        return datetime.fromisoformat(self._call("GET", "venue")["now"])

    def token(self, user: str) -> str:
        if user not in self._tokens:
            raise SandboxError(f"there is no user {user!r}; the users are: {', '.join(self._tokens)}")
        return self._tokens[user]

    def send(self, user: str, command: Command | dict[str, Any] | list[Any]) -> Any:
        """Send a command as `user`; its `id` may be left out.

        One of `raes.commands` is answered as by `Client.send`. A dict, or a list of commands, is answered
        with plain JSON as on the wire, where a refusal is an answer like any other.
        """
        answer = self._call("POST", "send", command, **{"as": user})
        return (
            msgspec.convert(_unless_refused(answer), answer_type(type(command)))
            if isinstance(command, Command)
            else answer
        )

    def advance(
        self, seconds: float | timedelta | None = None, *, to: str | datetime | None = None
    ) -> datetime:
        """Move the market's time on, firing each timer on the way. Returns the new time."""
        step = _given(seconds=_as_number(seconds), to=to)
        return datetime.fromisoformat(self._call("POST", "advance", step)["now"])

    def reset(self) -> None:
        """Close every connection, and put everything back as it was at the start."""
        self._call("POST", "reset")
        self._seen_refs.clear()

    def fault(self, user: str, fault: str, count: int = 1, **details: Any) -> None:
        """Spoil the user's next `count` orders, cancels or replaces. `details` are `code` or `seconds`."""
        details = {name: _as_number(value) for name, value in details.items()}
        self._call("POST", "faults", {"user": user, "fault": fault, "count": count} | details)

    def received(self, user: str | None = None) -> list[Any]:
        """What the user's connections have sent, or everyone's, oldest first and without tokens."""
        messages: list[Any] = self._call("GET", "received", user=user)["messages"]
        return messages

    def transcript(self, user: str | None = None) -> list[str]:
        """What was said in both directions, and this object's calls, a line for each."""
        lines: list[str] = self._call("GET", "transcript", user=user)["lines"]
        return lines

    def wait_for_order(self, user: str, timeout: float = 5, **fields: Any) -> Report:
        """The latest report of the user's oldest order that no call has returned yet.

        With `fields`, such as `status="filled"`, the report must have those values, and an order that was
        returned before will do if no other does. After `timeout` real seconds it raises `TimeoutError`.
        """
        if unknown := fields.keys() - set(Report.__struct_fields__):
            raise SandboxError(
                f"a report has no {min(unknown)!r}; it has: {', '.join(Report.__struct_fields__)}"
            )
        for _ in _polls(timeout):
            orders = self._orders(user=user)
            fitting = [one for one in orders if all(_has(one, *field) for field in fields.items())]
            new = [one for one in fitting if one.ref not in self._seen_refs]
            if found := new or (fitting[-1:] if fields else []):
                self._seen_refs.add(found[0].ref)
                return found[0]
        raise self._timed_out(user, timeout, "order" if fields else "new order", fields)

    def wait_for_message(self, user: str, timeout: float = 5, **fields: Any) -> dict[str, Any]:
        """The first of the user's `received` messages that has these fields, such as `type="cancel"`."""
        wanted = {name.rstrip("_"): value for name, value in fields.items()}
        for _ in _polls(timeout):
            for message in self.received(user):
                if isinstance(message, dict) and wanted.items() <= message.items():
                    return message
        raise self._timed_out(user, timeout, "message", wanted)

    def wait_for_fix(self, user: str, fields: str, timeout: float = 5) -> str:
        """The first of the user's `received` FIX messages that has these fields, such as `"35=F|11=c1"`."""
        wanted = set(filter(None, fields.split("|")))
        for _ in _polls(timeout):
            for message in self.received(user):
                if isinstance(message, str) and wanted <= set(message.split("|")):
                    return message
        raise self._timed_out(user, timeout, f"FIX message with {fields}", {})

    def quote(
        self,
        series: str,
        bid: Price | None,
        ask: Price | None,
        size: int = 100,
        *,
        bid_size: int | None = None,
        ask_size: int | None = None,
    ) -> None:
        """List the series if it is new, and show this quote in full: any reroute period ends."""
        quote = _given(series=series, bid=bid, ask=ask)
        quote |= {"bid_size": size if bid_size is None else bid_size} if bid is not None else {}
        quote |= {"ask_size": size if ask_size is None else ask_size} if ask is not None else {}
        self._do("autoquote", **quote)
        self._do("refresh", series=series)

    def fill(
        self, ref: str | Report, price: Price, qty: int | None = None, maker: str | None = None
    ) -> Report:
        """Fill a routed or booked order by hand: by default all that is left, against the first maker."""
        ref = ref.ref if isinstance(ref, Report) else ref
        class_, orders = self._class_of(ref), self._orders(ref=ref)
        if maker is None:
            wheel = self._do("get_wheel", class_=class_)
            maker = min(wheel["logged_on"] or wheel["makers"], default="")
        if qty is None:
            # With nothing left, the venue's refusal says why.
            qty = (orders[0].leaves if orders else 0) or 1
        self._do("manual_fill", class_=class_, ref=ref, price=price, contra={maker: qty})
        return self._orders(ref=ref)[0]

    def bust(self, trade_id: str | Fill) -> None:
        """Take a trade of the open day back."""
        trade_id = trade_id.trade_id if isinstance(trade_id, Fill) else trade_id
        self._do("bust", class_=self._class_of(trade_id), trade_id=trade_id)

    def halt(self, class_: str | None = None) -> None:
        """Halt a class, or all of them."""
        self._do_in_each(class_, "set_state", state="halted")

    def open(self, class_: str | None = None) -> None:
        """End a halt."""
        self._do_in_each(class_, "set_state", state="open")

    def close_day(self, class_: str | None = None, next_date: str | date | None = None) -> None:
        """End the trading day of a class, or of all of them. The market's time does not move."""
        self._do_in_each(class_, "close_day", **_given(next_date=next_date))

    def _find_admin(self) -> tuple[str, Any]:
        for user in sorted(self._tokens, key=lambda user: user != "ADMIN"):
            with suppress(SandboxError):
                return user, self._process.call(self._tokens[user], "GET", "venue")
        raise SandboxError("no token is an admin's")

    def _call(self, method: str, name: str, body: Any = None, **query: str | None) -> Any:
        return self._process.call(self._tokens[self._admin], method, name, body, **query)

    def _do(self, kind: str, **fields: Any) -> Any:
        command = {"type": kind} | {name.rstrip("_"): value for name, value in fields.items()}
        return _unless_refused(self.send(self._admin, command))

    def _do_in_each(self, class_: str | None, kind: str, **fields: Any) -> None:
        for name in self._classes if class_ is None else [class_]:
            self._do(kind, class_=name, **fields)

    def _class_of(self, number: str) -> str:
        return str(number).rpartition("-")[0] or self._classes[0]

    def _orders(self, **query: str) -> list[Report]:
        return msgspec.convert(self._call("GET", "orders", **query)["orders"], list[Report])

    def _timed_out(self, user: str, timeout: float, wanted: str, fields: dict[str, Any]) -> TimeoutError:
        if fields:
            wanted += f" with {', '.join(f'{name}={value!r}' for name, value in fields.items())}"
        orders = self._orders(user=user)
        lines = [f"{user} had no {wanted} within {timeout} s."]
        lines += [f"{o.ref} is {o.status}: {o.filled} of {o.qty} filled." for o in orders[-_LINES_SHOWN:]]
        said = self.transcript(user)[-_LINES_SHOWN:]
        lines += ["Last said:", *said] if said else [f"Nothing has come from {user}."]
        with suppress(RuntimeError):
            asyncio.get_running_loop()
            lines.append(
                "No other task ran meanwhile: await the order first, or wait in `asyncio.to_thread`."
            )
        return TimeoutError("\n".join(lines))


def _polls(seconds: float) -> Iterator[None]:
    """At once, and then again and again until the time is up."""
    give_up = time.monotonic() + seconds
    yield
    while time.monotonic() < give_up:
        time.sleep(_POLL_SECONDS)
        yield


def _has(report: Report, name: str, wanted: Any) -> bool:
    """A price is the same however it is written."""
    found = getattr(report, name)
    if name in _PRICES and None not in (found, wanted):
        with suppress(InvalidOperation):
            return Decimal(found) == Decimal(str(wanted))
    return bool(found == wanted)


def _as_number(value: Any) -> Any:
    return value.total_seconds() if isinstance(value, timedelta) else value


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _unless_refused(answer: Any) -> Any:
    if answer["type"] == "reject":
        raise Rejected(answer["code"], answer["message"])
    return answer
