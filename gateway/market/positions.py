"""Who holds what (P1)."""

from collections.abc import Iterator
from itertools import islice

from gateway.market.commands import Caller
from gateway.market.ledger import UNENDORSED, unpack
from gateway.market.pit import Pit
from protocol import limits
from protocol._text import quoted
from protocol.answers import Position, PositionsOk
from protocol.commands import GetPositions
from protocol.errors import Rejected

_CURSOR_MARK = ":"


def get_positions(pit: Pit, caller: Caller, command: GetPositions) -> PositionsOk:
    symbol, mark, name = (command.after or _CURSOR_MARK).partition(_CURSOR_MARK)
    if not mark:
        raise Rejected("bad_message", f"`after` must be the `next` of the page before, not {quoted(symbol)}")
    later = _holders_after(pit, caller, symbol, name)
    page = list(islice(later, limits.PAGE_ENTRIES))
    return PositionsOk(
        seq=pit.seq,
        positions=[_describe(pit, *place) for place in page],
        next=_CURSOR_MARK.join(page[-1]) if next(later, None) else None,
        incomplete=bool(pit.setup.counted_since),
    )


def _holders_after(pit: Pit, caller: Caller, first: str, after: str) -> Iterator[tuple[str, str]]:
    own = {caller.user, pit.crowd.name_of(caller.user)}
    holdings = pit.ledger.holdings
    for symbol in sorted(symbol for symbol in holdings if symbol >= first):
        names = (name for name in holdings[symbol] if symbol > first or name > after)
        for name in sorted(name for name in names if caller.is_staff or name.partition("\t")[0] in own):
            yield symbol, name


def _describe(pit: Pit, symbol: str, name: str) -> Position:
    user, _, account = name.partition("\t")
    bought, sold, cents = unpack(pit.ledger.holdings[symbol][name])
    return Position(
        user="unendorsed" if user == UNENDORSED else user,
        account=account or None,
        series=symbol,
        bought=bought,
        sold=sold,
        net=bought - sold,
        # A contract is for 100 shares, so each cent of its price is a dollar.
        cash=f"{cents}.00",
        since=pit.setup.counted_since.get(symbol),
    )
