"""What the fills, less the busts, add up to (P1)."""

from collections import defaultdict

from gateway.audit.series import cents

Holdings = defaultdict[str, list[int]]
"""In one series: [bought, sold, cents received less cents paid], by `holder`."""

UNENDORSED = ""
_MOST_TALLIES = 4_096


class Positions:
    def __init__(self) -> None:
        self._by_series = defaultdict[str, Holdings](lambda: defaultdict(lambda: [0, 0, 0]))
        self._tallies: dict[tuple[str, str], tuple[dict[str, int], dict[str, int]]] = {}
        """The contracts bought, and those sold, at a series and price. They are priced later, in bulk."""

    def add(self, symbol: str, price: str, name: str, buys: bool, qty: int, others: dict[str, int]) -> None:
        """`name` trades with each of `others`. Negative contracts take a trade back."""
        if (tally := self._tallies.get((symbol, price))) is None:
            if len(self._tallies) == _MOST_TALLIES:
                self.by_series()
            tally = self._tallies[symbol, price] = defaultdict(int), defaultdict(int)
        tally[not buys][name] += qty
        theirs = tally[buys]
        for other in others:
            theirs[other] += others[other]

    def post(self, symbol: str, name: str, sells: bool, qty: int, price: int) -> None:
        held = self._by_series[symbol][name]
        held[sells] += qty
        held[2] += qty * price if sells else -qty * price

    def by_series(self) -> defaultdict[str, Holdings]:
        while self._tallies:
            (symbol, price), tally = self._tallies.popitem()
            for sells in (False, True):
                for name, qty in tally[sells].items():
                    self.post(symbol, name, sells, qty, cents(price))
        return self._by_series


def holder(firm: str, account: str | None) -> str:
    return firm if account is None else f"{firm}\t{account}"
