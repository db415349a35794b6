"""Writes one made-up chain, or tape, in any layout of vendors.toml."""

import tomllib
from pathlib import Path
from string import Template

from tests.files.helpers import save

_LAYOUTS = tomllib.loads(Path(__file__).with_name("vendors.toml").read_text())
CHAINS, TAPES = _LAYOUTS["chains"], _LAYOUTS["tapes"]
QUOTES = {
    "XYZ270115C00047500": (275, 285),
    "XYZ270115P00047500": (15, 25),
    "XYZ270115C00050000": (105, 115),
    "XYZ270115P00050000": (85, 95),
}
CALL, PUT = list(QUOTES)[2:]


def write_chain(folder, name):
    rows = [_series(symbol) for symbol in QUOTES]
    if "$c_bid" in CHAINS[name]["row"]:
        pairs = zip(rows[::2], rows[1::2], strict=True)
        rows = [call | _named("c_", call) | _named("p_", put) for call, put in pairs]
    return _write(folder, name, CHAINS[name], rows)


def write_tape(folder, name):
    rows = []
    for minute, (symbol, qty, at) in enumerate([(CALL, 3, "ask"), (PUT, 10, "bid")]):
        row = _series(symbol) | {"qty": qty, "at": at, "side": "BS"[minute], "minute": 53 + minute}
        row |= {"sign": (1, -1)[minute], "letter": "AB"[minute]}
        row |= {"unix": 1_797_864_820 + 60 * minute, "day_seconds": 35_620 + 60 * minute}
        rows.append(row | {"price": row[at], "price_cents": row[f"{at}_cents"]})
    return _write(folder, name, TAPES[name], rows)


def _series(symbol):
    kind, mills, (bid, ask) = {"C": "call", "P": "put"}[symbol[9]], int(symbol[10:]), QUOTES[symbol]
    names = {"symbol": symbol, "k": symbol[9], "kind": kind, "Kind": kind.title(), "KIND": kind.upper()}
    strikes = {"strike": f"{mills / 1000:g}", "mills": mills, "padded": symbol[10:]}
    prices = {"bid": f"{bid / 100:.2f}", "ask": f"{ask / 100:.2f}", "bid_cents": bid, "ask_cents": ask}
    return names | strikes | prices


def _named(prefix, row):
    return {prefix + key: value for key, value in row.items()}


def _write(folder, name, layout, rows):
    body = (",\n" if name.endswith(".json") else "\n").join(map(Template(layout["row"]).substitute, rows))
    return save(folder, "\n".join([layout["head"], body, layout.get("tail", "")]), name)
