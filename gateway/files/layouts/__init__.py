"""What vendors call their columns. Each TOML file here is a `Layout`; plain.toml has the usual names."""

import re
import tomllib
from collections.abc import Collection
from functools import cache, lru_cache
from importlib.resources import files

import msgspec


class Layout(msgspec.Struct, forbid_unknown_fields=True, frozen=True, eq=False):
    name: str
    signs: list[list[str]] = []
    """A header that has all the names of one of these lists is this vendor's."""
    columns: dict[str, list[str]] = {}
    """Names by their meaning, best first. They are understood in any file."""
    own_columns: dict[str, list[str]] = {}
    """Names that have this meaning only in this vendor's files."""
    sides: dict[str, str] = {}
    """Its words for `buy` and `sell`. An empty value is a side that is not known."""
    trade_sides: dict[str, str] = {}
    """More of them, which only a trade can have."""
    events: dict[str, str] = {}
    symbols: list[str] = []
    """Patterns for its symbols, with `root`, `year`, `month`, `day`, `kind`, and `strike` or `mills`."""
    file_name: str = ""
    """A pattern that finds the `root` in a download's name, and perhaps the `expiry`."""
    no_price: list[str] = []
    """What it writes for a price that there is none of."""
    strike_scale: int = 1
    price_scale: int = 1
    """What its strikes, and its prices, may have been multiplied by."""
    utc: bool = False
    """Whether its times are in UTC though they do not say so."""
    trades: bool = False
    """Whether its rows are trades, even with a side."""


@cache
def every() -> list[Layout]:
    """The plain one comes first."""
    paths = [path for path in files(__package__).iterdir() if path.name.endswith(".toml")]
    paths.sort(key=lambda path: (path.name != "plain.toml", path.name))
    return [msgspec.convert(tomllib.loads(path.read_text(encoding="utf-8")), Layout) for path in paths]


def recognise(header: Collection[str]) -> Layout:
    """The layout whose longest sign the header's plain names have."""

    def fit(layout: Layout) -> int:
        return max((len(s) for s in layout.signs if all(plain_name(n) in header for n in s)), default=0)

    return max(every(), key=fit)


@cache
def names(meaning: str, layout: Layout | None = None) -> tuple[str, ...]:
    """Plain names, best first: the layout's own, the common ones, and then other vendors'."""
    own = layout.own_columns if layout else {}
    taken = {plain_name(name) for other, listed in own.items() if other != meaning for name in listed}
    tables = [own, layout.columns if layout else {}, *(other.columns for other in every())]
    found = [plain_name(name) for table in tables for name in table.get(meaning, ())]
    return tuple(name for name in dict.fromkeys(found) if name not in taken)


@cache
def known_names() -> frozenset[str]:
    tables = [table for layout in every() for table in (layout.columns, layout.own_columns)]
    return frozenset(plain_name(name) for table in tables for listed in table.values() for name in listed)


@lru_cache(maxsize=4_096)
def plain_name(name: str) -> str:
    """Without letter case, spaces or punctuation: `Bid Size` is `bidsize`."""
    return re.sub(r"[\W_]", "", name.lower())
