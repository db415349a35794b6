"""What the fills, less the busts, add up to (P1)."""

from collections import defaultdict

Holdings = defaultdict[str, list[int]]
"""In one series: [bought, sold, cents received less cents paid], by `holder`."""

UNENDORSED = ""


def no_holdings() -> Holdings:
    return defaultdict(lambda: [0, 0, 0])


def holder(firm: str, account: str | None) -> str:
    return firm if account is None else f"{firm}\t{account}"


def post(holdings: Holdings, name: str, sells: bool, price: int, others: dict[str, int]) -> None:
    """`name` trades with each of `others`. Negative contracts take a trade back."""
    qty, each = 0, price if sells else -price
    for other, part in others.items():
        held = holdings[other]
        held[not sells] += part
        held[2] -= part * each
        qty += part
    held = holdings[name]
    held[sells] += qty
    held[2] += qty * each
