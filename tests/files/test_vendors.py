"""Every vendor's layout gives the same chain, or the same tape."""

from datetime import date, datetime

import pytest

from gateway.files.chain import read_chain
from gateway.files.time_columns import moment_of
from gateway.replay.tape_reader import read_tape
from tests.files.vendors import CALL, CHAINS, PUT, QUOTES, TAPES, write_chain, write_tape


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain(tmp_path, name):
    layout, chain = CHAINS[name], read_chain(write_chain(tmp_path, name))
    sizes = (20, 30) if layout.get("sized") else (None, None)
    assert {s.symbol: s[2:6] for s in chain.series} == {s: (*quote, *sizes) for s, quote in QUOTES.items()}
    assert (chain.name, chain.skipped) == ("XYZ", [])
    assert chain.date == (date(2026, 12, 21) if layout.get("dated", True) else None)


@pytest.mark.parametrize("name", TAPES)
def test_a_tape(tmp_path, name):
    layout, tape = TAPES[name], read_tape(write_tape(tmp_path, name))
    steps = list(tape.steps())
    assert [(moment_of(s.time_us), s.series, s.form.action, s.qty, s.price) for s in steps] == [
        (datetime(2026, 12, 21, 9, 53, 40), CALL, "trade", 3, 115),
        (datetime(2026, 12, 21, 9, 54, 40), PUT, "trade", 10, 85),
    ]
    assert (tape.skipped, tape.has_made_up_quotes) == ([], not layout.get("quoted", True))
    if not tape.has_made_up_quotes:
        sizes = (20, 30) if layout.get("sized", True) else (0, 0)
        assert [(s.side, s.bid, s.ask, s.bid_size, s.ask_size) for s in steps] == [
            ("buy", *QUOTES[CALL], *sizes),
            ("sell", *QUOTES[PUT], *sizes),
        ]
