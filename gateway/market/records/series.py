"""A series is stored as its latest quote event, and a record of what that does not say.

Most changes leave the record as it was, so they cost one write and not two.
"""

from collections.abc import Mapping

import msgspec

from gateway.market.pit import Pit, Timer
from gateway.market.series import QuoteSide, Series, Unquoted
from gateway.market.settings import revised
from gateway.market.sizes import arm_replenish
from protocol.events import Quote
from protocol.prices import parse_price
from protocol.settings import SettingValue
from protocol.times import parse_time

_Format1Side = tuple[int, int, int, bool, int, bool]
_Format1 = tuple[_Format1Side, _Format1Side, int, int, int, str, dict[str, SettingValue]]

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Unquoted).decode
_decode_format_1 = msgspec.json.Decoder(_Format1).decode
_decode_quote = msgspec.json.Decoder(Quote).decode


def take_changes(pit: Pit) -> dict[str, bytes | None]:
    """Call after the quotes have been published."""
    records: dict[str, bytes | None] = dict.fromkeys(pit.delisted)
    for series in pit.changed_series.values():
        bid, ask, executed_us = series.bid, series.ask, series.last_execution_us
        # fmt: off
        record = (
            bid.executed, bid.away, bid.trigger_fired,
            ask.executed, ask.away, ask.trigger_fired,
            None if executed_us == pit.now_us and series.ts == pit.ts else executed_us,
            series.overrides,
        )
        # fmt: on
        if record != series.stored:
            series.stored = record
            records[series.symbol] = _encode(record)
    return records


def restore(pit: Pit, records: Mapping[str, bytes], quotes: Mapping[str, bytes]) -> None:
    for symbol, text in records.items():
        record = _from_format_1(text) if text.startswith(b"[[") else _decode(text)
        series = pit.series[symbol] = pit.new_series(symbol)
        series.settings = revised(series.settings, record[-1])
        if symbol in quotes:
            _restore_quote(series, _decode_quote(quotes[symbol]))
        else:
            # Somebody has deleted it. The series then has no crowd quote, and says so.
            series.ts = pit.ts
        _restore_record(series, record)
        if series.reroute_until_us:
            pit.set_timer(series.reroute_until_us, Timer.REROUTE_ENDS, symbol)
        arm_replenish(pit, series)


def _restore_quote(series: Series, quote: Quote) -> None:
    crowd = quote.crowd
    _restore_side(series.bid, crowd.bid, crowd.bid_size, crowd.bid_left)
    _restore_side(series.ask, crowd.ask, crowd.ask_size, crowd.ask_left)
    series.reroute_until_us = parse_time(quote.reroute_until) if quote.reroute_until else 0
    series.seq, series.ts, series.published = quote.seq, quote.ts, quote


def _restore_side(side: QuoteSide, price: str | None, full_size: int, size_left: int) -> None:
    side.price, side.full_size, side.size_left = parse_price(price) if price else 0, full_size, size_left


def _restore_record(series: Series, record: Unquoted) -> None:
    bid, ask = series.bid, series.ask
    bid.executed, bid.away, bid.trigger_fired = record[:3]
    ask.executed, ask.away, ask.trigger_fired = record[3:6]
    executed_us, series.overrides = record[6:]
    series.last_execution_us = parse_time(series.ts) if executed_us is None else executed_us
    series.stored = record


def _from_format_1(text: bytes) -> Unquoted:
    """It also repeated the quote."""
    bid, ask, _, executed_us, _, _, overrides = _decode_format_1(text)
    return (*bid[3:], *ask[3:], executed_us, overrides)
