"""Questions about a class. None of them changes it."""

from collections.abc import Iterator
from itertools import islice

from gateway.market import publish
from gateway.market.commands import Caller
from gateway.market.order import Order
from gateway.market.orders import own_order
from gateway.market.participation import Volumes, percentages
from gateway.market.pit import Pit, serial
from gateway.market.state import TriggerItem
from protocol import answers, commands, limits
from protocol._text import quoted
from protocol.errors import Rejected
from protocol.events import Report
from protocol.times import format_time

_Cursor = tuple[int, str, int]
"""A position in the floor's long lists: (list, symbol and side within the book, rank within that)."""
_BOOK, _TRIGGERS = 3, 4


def subscription(
    pit: Pit, _: Caller, command: commands.Subscribe | commands.Unsubscribe
) -> answers.SubscribeOk:
    """The server keeps subscriptions. They pass through here to get their place in the sequence."""
    if isinstance(command, commands.Subscribe) and command.since is not None and command.channel != "quotes":
        check_since(pit.name, command.since, pit.setup.day_starts[0], pit.seq)
    return answers.SubscribeOk(pit.seq)


def check_since(name: str, since: int, oldest: int, latest: int) -> None:
    if not oldest <= since <= latest:
        raise Rejected(
            "history_gone", f"{name}'s history can be resumed from seq {oldest} to {latest}, not {since}"
        )


def get_quote(pit: Pit, _: Caller, command: commands.GetQuote) -> answers.QuoteOk:
    series = pit.find_series(command.series)
    # So that the answer carries the seq of the event that says the same.
    publish.quotes(pit)
    away_bid, away_ask = publish.price_text(series.bid.away), publish.price_text(series.ask.away)
    return answers.QuoteOk(publish.describe_quote(pit, series), pit.ts, away_bid, away_ask)


def get_order(pit: Pit, caller: Caller, command: commands.GetOrder) -> Report:
    return publish.describe_order(pit, own_order(pit, caller, command.series, command.order_id), [])


def get_orders(pit: Pit, caller: Caller, command: commands.GetOrders) -> answers.OrdersOk:
    try:
        after = int(command.after or 0)
    except ValueError:
        raise _bad_cursor(command.after) from None
    orders = pit.orders_by_firm[caller.user]
    later = (orders[number] for number in orders.irange(after + 1) if orders[number].leaves)
    page = list(islice(later, limits.PAGE_ENTRIES))
    cursor = str(serial(page[-1].ref)) if next(later, None) else None
    return answers.OrdersOk([publish.describe_order(pit, order, []) for order in page], cursor, pit.seq)


def get_class(pit: Pit, _: Caller, command: commands.GetClass) -> answers.ClassOk:
    setup = pit.setup
    overridden = sorted(symbol for symbol, series in pit.series.items() if series.overrides)
    overrides = {symbol: pit.series[symbol].overrides for symbol in overridden}
    return answers.ClassOk(
        pit.seq,
        setup.trading_date,
        setup.state,
        setup.settings,
        overrides,
        len(pit.series),
        oldest=setup.day_starts[0],
        day_start=setup.day_starts[-1],
    )


def get_floor(pit: Pit, _: Caller, command: commands.GetFloor) -> answers.FloorOk:
    setup, queues = pit.setup, answers.Queues([], [], [])
    wheel = answers.WheelShares(pit.crowd.spokes, pit.crowd.percent)
    floor = answers.FloorOk(
        pit.seq, setup.trading_date, setup.state, setup.settings, queues, [], [], wheel, None
    )
    later = _floor_after(pit, _parse_cursor(command.after))
    page = list(islice(later, limits.PAGE_ENTRIES))
    for _cursor, entry in page:
        if isinstance(entry, TriggerItem):
            floor.triggers.append(publish.describe_item(pit, entry))
        elif entry.queue is None:
            floor.book.append(answers.BookEntry(*_book_fields(entry)))
        else:
            getattr(queues, entry.queue).append(_queue_entry(entry))
    if next(later, None):
        floor.next = ":".join(map(str, page[-1][0]))
    return floor


def get_wheel(pit: Pit, _: Caller, command: commands.GetWheel) -> answers.WheelOk:
    crowd, setup = pit.crowd, pit.setup
    return answers.WheelOk(
        seq=pit.seq,
        allocation=crowd.method,
        spokes=crowd.spokes,
        percent=crowd.percent,
        turns=[answers.Turn(*turn) for turn in crowd.wheel.progress()]
        if crowd.method == "spoke_wheel"
        else [],
        due=crowd.due(),
        makers=crowd.makers,
        logged_on=sorted(crowd.logged_on),
        received=dict(crowd.received),
        entitled=crowd.entitled(),
        owed=crowd.owed(),
        owed_limit=crowd.wheel.owed_limit(),
        review=_reviews(pit.participation.review),
        next_review=_reviews(pit.participation.review_at(setup.trading_date, setup.settings.review_days)),
    )


def _reviews(review: Volumes) -> dict[str, answers.Review]:
    percent = percentages(review)
    return {
        maker: answers.Review(days, sum(days.values()), float(percent.get(maker, 0)))
        for maker, days in review.items()
    }


def _floor_after(pit: Pit, after: _Cursor) -> Iterator[tuple[_Cursor, Order | TriggerItem]]:
    section, name, rank = after
    for number, queue in enumerate(pit.queues.values()):
        if number >= section:
            for place in queue.irange(rank + 1 if number == section else 0):
                yield (number, "", place), queue[place]
    if section <= _BOOK and pit.booked_count:
        books = {
            series.symbol + letter: side.book
            for series in pit.series.values()
            for letter, side in (("B", series.bid), ("S", series.ask))
            if side.book.price and series.symbol + letter >= name
        }
        for key, book in sorted(books.items()):
            for order in book.after(rank if key == name else None):
                yield (_BOOK, key, book.rank(order)), order
    for item in pit.items.values():
        if section < _TRIGGERS or serial(item.trigger) > rank:
            yield (_TRIGGERS, "", serial(item.trigger)), item


def _parse_cursor(text: str | None) -> _Cursor:
    try:
        section, name, rank = (text or "0::0").split(":")
        return int(section), name, int(rank)
    except ValueError:
        raise _bad_cursor(text) from None


def _bad_cursor(text: str | None) -> Rejected:
    return Rejected("bad_message", f"`after` must be the `next` of the page before, not {quoted(text)}")


def _book_fields(order: Order) -> tuple[str, str, str, commands.Side, int, str | None]:
    return order.ref, order.firm, order.series, order.side, order.leaves, publish.price_text(order.price)


def _queue_entry(order: Order) -> answers.QueueEntry:
    firm = order.firm_quote
    assert firm is not None
    price, deadline = publish.price_text(firm.price), format_time(firm.deadline_us)
    return answers.QueueEntry(
        *_book_fields(order), order.reason, price, firm.qty, deadline, order.capacity, firm.owed
    )
