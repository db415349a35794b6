"""The async client."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from ssl import SSLContext
from typing import Any, Literal, Protocol, Self, TypeVar, overload

import aiohttp
from msgspec import UNSET, structs
from yarl import URL

from protocol import answers, commands
from protocol._connection import Connection, websocket_url
from protocol._cursors import Cursors
from protocol._gateways import Gateways
from protocol._link import Link
from protocol.errors import Disconnected
from protocol.events import AnyEvent, Report

_CONNECT_FIRST = "connect first: call `connect()`, or use the client in a `with` block"

Answer = TypeVar("Answer", covariant=True)


class AnsweredBy(Protocol[Answer]):
    """For type checkers: a command, with the type of its answer."""

    @property
    def answer(self) -> type[Answer]: ...


class Client:
    """One user's connection to a venue. Use it with `async with`, or call `connect` and `close`.

    When the connection is lost it tries each of `urls` for up to `retry_seconds`, resumes its streams and
    resends what was unanswered. Commands for a class take effect at most once and in the order of the calls,
    and the caller gets each answer once and each event once.

    `since` (`{class: seq}`) starts the user's own events from an earlier point. Events wait in memory until
    `events()` takes them: a program that never reads them passes `keep_events=False`. `on_reconnect` is
    called after each login but the first.
    """

    def __init__(
        self,
        urls: str | Sequence[str],
        token: str,
        *,
        since: Mapping[str, int] | None = None,
        cancel_on_disconnect: bool = False,
        keep_events: bool = True,
        retry_seconds: float = 60,
        heartbeat_seconds: float = 5,
        ssl: SSLContext | None = None,
        on_reconnect: Callable[[], object] | None = None,
    ) -> None:
        addresses = [websocket_url(url) for url in ([urls] if isinstance(urls, str) else urls)]
        if not addresses:
            raise Disconnected("give at least one gateway's address")
        self._cancel_on_disconnect = cancel_on_disconnect
        self._heartbeat_seconds, self._ssl = heartbeat_seconds, ssl
        login = commands.Login(token, batch=True, cancel_on_disconnect=cancel_on_disconnect, id="login")
        gateways = Gateways(addresses, self._open, login)
        self._link = Link(gateways, Cursors(dict(since or {})), retry_seconds, keep_events)
        self._link.on_reconnect = on_reconnect
        self._http: aiohttp.ClientSession | None = None
        self._closed = Disconnected("the client has been closed")

    async def connect(self) -> Self:
        """Log in at the first gateway that answers. Raises `Disconnected`, or `Rejected` (`bad_token`)."""
        self._raise_if_failed()
        if self._http is None:
            self._http = http = aiohttp.ClientSession()
            try:
                await self._link.start()
            except BaseException:
                if self._link.login is not None:
                    await self.close()
                self._http = None
                await http.close()
                raise
        return self

    async def close(self) -> None:
        """Commands still unanswered raise `Disconnected`, and may have been carried out."""
        self._link.fail(self._closed)
        await self._link.ended()
        if self._http is not None:
            await self._http.close()

    async def __aenter__(self) -> Self:
        return await self.connect()

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    @property
    def login(self) -> answers.LoginOk:
        """The answer to the latest login: the user, the role and the classes."""
        if self._link.login is None:
            raise Disconnected(_CONNECT_FIRST)
        return self._link.login

    @property
    def is_connected(self) -> bool:
        """False while it is reconnecting. Commands sent meanwhile wait."""
        return self._link.is_connected

    @overload
    def send(self, command: AnsweredBy[Answer]) -> asyncio.Future[Answer]: ...
    @overload
    def send(self, command: commands.Command) -> asyncio.Future[Any]: ...
    def send(self, command: Any) -> asyncio.Future[Any]:
        """Send any command. Await the result for its answer; a refusal raises `Rejected`.

        Commands go out in the order of the calls, whether or not the ones before have been awaited.
        Cancelling the result, as a timeout does, keeps the command from being sent or sent again.
        """
        self._raise_if_failed()
        if self._link.login is None:
            raise Disconnected(_CONNECT_FIRST)
        return self._link.requests.add(command).answer

    def order(
        self,
        series: str,
        side: commands.Side,
        qty: int,
        price: str | Decimal | None = None,
        *,
        tif: commands.TimeInForce = "day",
        capacity: commands.Capacity = "customer",
        route: Literal["bart"] | None = None,
        stop: str | Decimal | None = None,
        expire_date: date | None = None,
        account: str | None = None,
        open_close: commands.OpenClose | None = None,
        id: str = "",  # noqa: A002
    ) -> asyncio.Future[Report]:
        """Place an order; with no `price`, a market order. The answer is its first report.

        With `stop`, it is held until the market reaches that price. `expire_date` is for a `gtc` order.
        """
        limit, held_until = _price_text(price), _price_text(stop)
        order = commands.Order(
            series,
            side,
            qty,
            price=UNSET if limit is None else limit,
            tif=tif,
            capacity=capacity,
            route=route,
            stop=UNSET if held_until is None else held_until,
            expire_date=expire_date,
            account=account,
            open_close=open_close,
            id=id,
        )
        return self.send(order)

    def cancel(self, order: Report) -> asyncio.Future[Report]:
        """Cancel what is left of the order that this report describes."""
        return self.send(commands.Cancel(order.series, order.order_id))

    def replace(
        self,
        order: Report,
        qty: int,
        price: str | Decimal | None = None,
        *,
        stop: str | Decimal | None = None,
    ) -> asyncio.Future[Report]:
        """Change an order. `qty` is the new total, fills included. A price that is left out stays."""
        return self.send(
            commands.Replace(order.series, order.order_id, qty, _price_text(price), _price_text(stop))
        )

    def cancel_all(
        self,
        class_: str,
        *,
        series: str | None = None,
        side: commands.Side | None = None,
        account: str | None = None,
        lockout: bool = False,
        firm: str | None = None,
    ) -> asyncio.Future[answers.CountOk]:
        """Cancel the open orders that match. `lockout` refuses new ones until `reset_risk`."""
        return self.send(
            commands.CancelAll(class_, firm, series=series, side=side, account=account, lockout=lockout)
        )

    def get_story(self, ref: str) -> asyncio.Future[answers.StoryOk]:
        """Each step of the order with this `ref`, and the rule that decided it."""
        return self._all_pages(commands.GetStory(_class_of(ref), ref), "steps")

    def get_positions(self, class_: str) -> asyncio.Future[answers.PositionsOk]:
        """The user's own positions, or for staff everyone's. All the pages come as one."""
        return self._all_pages(commands.GetPositions(class_), "positions")

    def bust(self, trade_id: str) -> asyncio.Future[answers.Ok]:
        """For staff: take back a trade of the open day, for both sides."""
        return self.send(commands.BustTrade(_class_of(trade_id), trade_id))

    def set_risk(
        self, /, class_: str, *, firm: str | None = None, **limits: int | str | Decimal | None
    ) -> asyncio.Future[answers.Ok]:
        """Set the limits that are named, such as `max_qty=100`. `None` clears one. Staff give `firm`."""
        values = {name: _price_text(v) if isinstance(v, Decimal) else v for name, v in limits.items()}
        return self.send(commands.SetRisk(class_, {**values}, firm))

    def get_risk(self, class_: str, *, firm: str | None = None) -> asyncio.Future[answers.RiskOk]:
        """A firm's limits, and whether it is locked out."""
        return self.send(commands.GetRisk(class_, firm))

    def reset_risk(self, class_: str, *, firm: str | None = None) -> asyncio.Future[answers.Ok]:
        """End a firm's lockout."""
        return self.send(commands.ResetRisk(class_, firm))

    def subscribe(
        self, class_: str, channel: commands.Channel, since: int | None = None
    ) -> asyncio.Future[answers.SubscribeOk]:
        """Add a channel's events to `events()`."""
        return self.send(commands.Subscribe(class_, channel, since))

    async def events(self) -> AsyncGenerator[AnyEvent, None]:
        """The user's own events and those of the subscriptions, reports that were answers included.

        It ends when the client is closed, and raises if a stream cannot be resumed.
        """
        if self._link.login is None:
            raise Disconnected(_CONNECT_FIRST)
        # A paused connection looks dead, which must not cancel anyone's orders.
        self._link.paces_reading = not self._cancel_on_disconnect
        while (event := await self._link.next_event()) is not None:
            yield event
        if self._link.failure is not None and self._link.failure is not self._closed:
            raise self._link.failure

    def _all_pages(self, query: commands.Command, entries: str) -> asyncio.Future[Any]:
        """The first page, with the later pages' `entries` added. It is asked for now, in its turn."""

        async def follow(first: Awaitable[Any]) -> Any:
            whole = await first
            while whole.next is not None:
                page = await self.send(structs.replace(query, after=whole.next))
                getattr(whole, entries).extend(getattr(page, entries))
                whole.next = page.next
            return whole

        return asyncio.ensure_future(follow(self.send(query)))

    def _raise_if_failed(self) -> None:
        if self._link.failure is not None:
            raise self._link.failure.with_traceback(None)

    async def _open(self, url: URL, login: commands.Login) -> tuple[Connection, answers.LoginOk]:
        assert self._http is not None
        return await Connection.open(self._http, url, login, self._heartbeat_seconds, self._ssl)


def _price_text(price: str | Decimal | None) -> str | None:
    """`str` would write some decimals with an exponent."""
    if price is None:
        return None
    return f"{price:f}" if isinstance(price, Decimal) else str(price)


def _class_of(name: str) -> str:
    """A ref or a trade id is its class, a dash and a number."""
    return name.rpartition("-")[0] or name
