"""The client for programs and notebooks with no event loop."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import aclosing, suppress
from functools import wraps
from inspect import signature
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, overload

from protocol import answers, commands
from protocol._loop_thread import LoopThread
from protocol.client import Answer, AnsweredBy, Client
from protocol.events import AnyEvent

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _blocking(
    method: Callable[Concatenate[Client, _Arguments], Awaitable[_Result]],
) -> Callable[Concatenate["SyncClient", _Arguments], _Result]:
    """One of `Client`'s methods, with its arguments and its docstring, that waits for the answer."""

    @wraps(method)
    def call(self: "SyncClient", /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return self._thread.run(lambda: method(self._client, *args, **kwargs))

    return call


def _with_arguments_of(
    client: Callable[_Arguments, Client],
) -> Callable[[Callable[..., None]], Callable[Concatenate[Any, _Arguments], None]]:
    def retype(init: Any) -> Any:
        init.__signature__ = signature(vars(client)["__init__"])
        return init

    return retype


class SyncClient:
    """`Client`, with calls that wait for their answers. Use it with `with`, or call `connect` and `close`.

    The connection lives in a thread of its own, so it stays up between calls, and works where an event loop
    is already running. Several threads may share one client.
    """

    @_with_arguments_of(Client)
    def __init__(self, *args: Any, on_reconnect: Callable[[], object] | None = None, **options: Any) -> None:
        if on_reconnect is not None:
            # In the connection's thread, it could not wait for a command of its own.
            options["on_reconnect"] = lambda: threading.Thread(target=on_reconnect, daemon=True).start()
        self._client = Client(*args, **options)
        self._thread = LoopThread()
        self._opening_or_closing = threading.Lock()
        self._is_open = False

    def connect(self) -> Self:
        """Log in at the first gateway that answers. Raises `Disconnected`, or `Rejected` (`bad_token`)."""
        with self._opening_or_closing:
            self._thread.hold()
            try:
                self._thread.run(self._client.connect)
                if not self._is_open:
                    self._is_open = True
                    self._thread.hold()
            finally:
                self._thread.release()
        return self

    def close(self) -> None:
        """Calls that other threads are waiting in raise `Disconnected`, and may have been carried out."""
        with self._opening_or_closing:
            self._thread.run(self._client.close)
            if self._is_open:
                self._is_open = False
                self._thread.release()

    def __enter__(self) -> Self:
        return self.connect()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def login(self) -> answers.LoginOk:
        """The answer to the latest login: the user, the role and the classes."""
        return self._client.login

    @property
    def is_connected(self) -> bool:
        """False while it is reconnecting. Commands sent meanwhile wait."""
        return self._client.is_connected

    @overload
    def send(self, command: AnsweredBy[Answer]) -> Answer: ...
    @overload
    def send(self, command: commands.Command) -> Any: ...
    def send(self, command: Any) -> Any:
        """Send any command, and return its answer. A refusal raises `Rejected`."""
        return self._thread.run(lambda: self._client.send(command))

    order = _blocking(Client.order)
    cancel = _blocking(Client.cancel)
    replace = _blocking(Client.replace)
    cancel_all = _blocking(Client.cancel_all)
    get_story = _blocking(Client.get_story)
    get_positions = _blocking(Client.get_positions)
    bust = _blocking(Client.bust)
    set_risk = _blocking(Client.set_risk)
    get_risk = _blocking(Client.get_risk)
    reset_risk = _blocking(Client.reset_risk)
    subscribe = _blocking(Client.subscribe)

    def events(self, timeout: float | None = None) -> Iterator[AnyEvent]:
        """As `Client.events`. It also ends once no event has come for `timeout` seconds."""
        while (event := self._thread.run(lambda: self._next_event(timeout))) is not None:
            yield event

    async def _next_event(self, timeout: float | None) -> AnyEvent | None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout), aclosing(self._client.events()) as events:
                return await anext(events, None)
        return None
