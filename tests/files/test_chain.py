"""Each family of chain file, in fixtures written for these tests, and then the real downloads."""

from datetime import date

import pytest

from gateway import Problem
from gateway.files.cells import Reading
from gateway.files.chain import read_chain
from tests.files.helpers import real_file, save

CALL, PUT = "XYZ270115C00050000", "XYZ270115P00050000"
OLD_HEADER = "Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,\n"
LETTERED = (
    "XYZ (XYZ WIDGETS INC),51.25,-0.50,\nMar 03 2014 @ 11:00 ET,Bid,51.2,Ask,51.3,Size,1x1,Vol,900,\n"
    + OLD_HEADER
    + "14 Mar 47.50 (XYZ1422C47.5-A),0,0,3.00,9.00,0,1,14 Mar 47.50 (XYZ1422O47.5-A),0,0,0.9,0.1,0,1,\n"
    "14 Mar 47.50 (XYZ1422C47.5),4.1,0,3.90,4.10,0,1,14 Mar 47.50 (XYZ1422O47.5),0,0,0.0,0.05,0,1,\n"
    "14 Mar 47.50 (XYZ1422C47.5-E),0,0,3.80,4.20,0,1,14 Mar 47.50 (XYZ1422O47.5-E),0,0,0.0,0.1,0,1,\n"
    "14 Dec 50.00 (XYZ71420L50-B),0,0,5.00,7.00,0,1,14 Dec 50.00 (XYZ71420X50-B),0,0,1.0,2.0,0,1,\n"
    "14 Dec 50.00 (XYZ71420L50-E),0,0,5.50,6.00,0,1,14 Dec 50.00 (XYZ71420X50-E),0,0,0.0,0.0,0,1,\n"
)


def quotes(chain):
    return {s.symbol: (s.bid, s.ask, s.bid_size, s.ask_size) for s in chain.series}


def test_cboe_since_2021(tmp_path):
    text = (
        '\nXYZ Widgets,Last: 51.25,Change:  -0.5\n"Date: March 4, 2026 at 9:05 PM EST",Bid: 51.2,Ask: 51.3\n'
        "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Volume,Strike,Puts,Last Sale,Net,Bid,Ask,Volume\n"
        f"Fri Jan 15 2027,{CALL},0,0,4.1,4.27,0,50.00,{PUT},0.01,0,0,0.01,0\n"
        "Fri Jan 15 2027,XYZW270115C00055000,0,0,0,0,0,55.00,,,,,,\n"
    )
    chain = read_chain(save(tmp_path, text))
    assert quotes(chain) == {
        CALL: (410, 427, None, None),
        PUT: (0, 1, 0, None),
        "XYZW270115C00055000": (0, 0, 0, 0),
    }
    assert (chain.name, chain.date, chain.underlying_price, chain.skipped) == (
        "XYZ",
        date(2026, 3, 4),
        5125,
        [],
    )
    assert chain.settings() == {"roots": ["XYZ", "XYZW"], "ticks": "penny_all"}


def test_cboe_2019_names_the_class_in_its_title_and_its_expiry_column_is_not_needed(tmp_path):
    text = (
        "^XY (Some 500 Index),3000.5,-2\nSep 03 2020 @ 20:49 ET,Bid,1,Ask,2,Size,1x1,Vol,\n"
        "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask\n"
        "09/04/2020,XYW200904C00400000,10,11,400.000,XYW200904P00400000,0,0.05\n"
    )
    chain = read_chain(save(tmp_path, text))
    assert (chain.name, chain.date, chain.underlying_price) == ("XY", date(2020, 9, 3), 300050)
    assert quotes(chain)["XYW200904C00400000"][:2] == (1000, 1100)


@pytest.mark.parametrize("space", [" ", ","], ids=["clean", "spaces turned to commas"])
def test_cboe_2010_prefers_the_series_row_and_then_cboes_own(tmp_path, space):
    chain = read_chain(save(tmp_path, "Saved,2030-01-01\n" + LETTERED.replace(" ", space)))
    assert {symbol: quote[:2] for symbol, quote in quotes(chain).items()} == {
        "XYZ140322C00047500": (390, 410),
        "XYZ140322P00047500": (0, 5),
        "XYZ7141220C00050000": (550, 600),
        "XYZ7141220P00050000": (0, 0),
    }
    assert (chain.name, chain.date, chain.underlying_price, chain.skipped) == (
        "XYZ",
        date(2014, 3, 3),
        5125,
        [],
    )
    assert chain.ticks == "nickel"


def test_a_crossed_series_row_is_reported_and_no_exchange_stands_in(tmp_path):
    chain = read_chain(save(tmp_path, LETTERED.replace("3.90,4.10", "4.20,4.10")))
    assert "XYZ140322C00047500" not in quotes(chain)
    assert "XYZ140322P00047500" in quotes(chain)
    assert chain.skipped == [(5, "XYZ140322C00047500: crossed: the bid, 4.20, is not below the ask, 4.10")]


def test_cboe_before_2010_expires_on_the_saturday_after_the_third_friday(tmp_path):
    rows = "".join(
        f"{month} 85.00 (XYZ {call}Q-E),0,pc,1.10,1.20,0,1,{month} 85.00 (XYZ {put}Q-E),0,pc,2.10,2.20,0,1,\n"
        for month, call, put in [("02 Feb", "B", "N"), ("02 Jun", "F", "R")]
    )
    assert list(quotes(read_chain(save(tmp_path, OLD_HEADER + rows)))) == [
        "XYZ020216C00085000",
        "XYZ020216P00085000",
        "XYZ020622C00085000",
        "XYZ020622P00085000",
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Puts,Ask,Bid,Calls,Ask,Bid", f"{PUT},2.1,2,{CALL},1.1,1"),
        ("Calls,Bid,Ask,Puts,Bid.1,Ask.1", f"{CALL},1,1.1,{PUT},2,2.1"),
        ("Put Bid,Put Ask,Calls,Puts,Call Bid,Call Ask", f"2,2.1,{CALL},{PUT},1,1.1"),
    ],
)
def test_paired_columns_in_other_arrangements(tmp_path, header, row):
    chain = read_chain(save(tmp_path, f"{header}\n{row}\n"))
    assert quotes(chain) == {CALL: (100, 110, None, None), PUT: (200, 210, None, None)}


def test_yfinance_calls_and_puts_joined(tmp_path):
    header = ",contractSymbol,lastTradeDate,strike,bid,ask,contractSize\n"
    text = (
        f"{header}0,{CALL},2026-03-05 00:10:00+00:00,50.0,1.1500000000000001,2.0999999046325684,REGULAR\n"
        f"{header}0,{PUT},2026-02-02 15:00:00+00:00,50.0,,0.05,REGULAR\n"
    )
    chain = read_chain(save(tmp_path, text))
    assert quotes(chain) == {CALL: (115, 210, None, None), PUT: (0, 5, 0, None)}
    assert (chain.date, chain.skipped) == (date(2026, 3, 4), [])


def test_datashop_end_of_day_takes_the_later_quote(tmp_path):
    text = (
        "underlying_symbol,quote_date,root,expiration,strike,option_type,bid_size_1545,bid_1545,ask_size_1545,"
        "ask_1545,bid_size_eod,bid_eod,ask_size_eod,ask_eod,underlying_bid_eod,underlying_ask_eod\n"
        "^XYZ,2026-03-04,XYZ,2027-01-15,50.000,C,1,1.0000,2,1.1000,3,1.2000,4,1.3000,51.0000,51.1000\n"
        "^XYZ,2026-03-04,XYZ,2027-01-15,50.000,P,5,2.0000,6,2.1000,,,,,51.0000,51.1000"
    )
    chain = read_chain(save(tmp_path, text))
    assert quotes(chain) == {CALL: (120, 130, 3, 4), PUT: (200, 210, 5, 6)}
    assert (chain.name, chain.date, chain.underlying_price) == ("XYZ", date(2026, 3, 4), 5105)


def test_datashop_intervals_take_the_latest_good_quote_in_any_row_order(tmp_path):
    rows = [("9:31", "1.00"), ("15:59", "1.05"), ("16:00", "9.00"), ("10:00", "0.95")]
    text = "underlying_symbol,quote_datetime,root,expiration,strike,option_type,bid_size,bid,ask_size,ask\n"
    text += "".join(f"XYZ,3/24/2026 {time},XYZ,1/15/2027,50,C,7,{bid},8,1.10\n" for time, bid in rows)
    chain = read_chain(save(tmp_path, text))
    assert quotes(chain) == {CALL: (105, 110, 7, 8)}
    assert ([line for line, _ in chain.skipped], chain.notes) == ([4], [])


def test_underlyings_become_classes(tmp_path):
    roots = ["A", "AAPL", "AAPL7", "SPXW", "SPX", "LOW"]
    chain = read_chain(
        save(tmp_path, "symbol,bid,ask\n" + "".join(f"{r}270115C00050000,1,2\n" for r in roots))
    )
    assert {name: part.roots for name, part in chain.by_class().items()} == {
        "A": ["A"],
        "AAPL": ["AAPL", "AAPL7"],
        "SPX": ["SPX", "SPXW"],
        "LOW": ["LOW"],
    }


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (f"{PUT},1.10,1.00,1,1", "crossed"),
        (f"{PUT},1.00,1.00,1,1", "locked"),
        (f"{PUT},1.00,1.10,-5,1", "bid size '-5' is negative"),
        (f"{PUT},0,1.10,-5,1", "bid size '-5' is negative"),
        (f"{PUT},-1,1.10,5,1", "bid '-1' is negative"),
        (f"{PUT},1.151,1.20,1,1", "not a whole number of cents"),
        (f"{PUT},1.00,inf,1,1", "ask 'inf' is not a number"),
        (f"{PUT},1.00,1e99,1,1", "above the limit"),
        (f"{PUT},1.00,1.10,1,2.5", "ask size '2.5' is not a whole number"),
        (f"{PUT},1.00,1.10,1,1000001", "above the limit of 1,000,000"),
        (f"{PUT},1,05,1,10,1,1", "it has 7 cells"),
        (f"{PUT},1.0", "stops before"),
        (f'"{PUT},1.00,1.10,1,1', "not an option symbol"),
        ("XYZ251001C500,1.00,1.10,1,1", "not an option symbol"),
        ("XYZ271315C00050000,1.00,1.10,1,1", "not an option symbol"),
        ("\x1b[31m,1.00,1.10,1,1", r"'\x1b[31m' is not"),
    ],
)
def test_a_bad_row_is_skipped_with_its_line_and_the_next_is_read(tmp_path, row, reason):
    chain = read_chain(save(tmp_path, f'symbol,bid,ask,bid_size,ask_size\n\n{row}\n"{CALL}",1,2,3,4\n'))
    assert quotes(chain) == {CALL: (100, 200, 3, 4)}
    [(line, said)] = chain.skipped
    assert line == 3
    assert reason in said


def test_doubtful_rows_are_noted_once(tmp_path):
    chain = read_chain(save(tmp_path, f"symbol,bid,ask,size\n{CALL},1,2,5\n{CALL},1,3,0\n{PUT},1,2,0\n"))
    assert [(q.ask, q.bid_size) for q in (s.autoquote(9) for s in chain.series)] == [("3.00", 9), ("2.00", 9)]
    assert [note.split(":")[0] for note in chain.notes] == ["line 3 and 1 more", "line 3"]


def test_a_time_that_cannot_be_read_does_not_cost_the_quote(tmp_path):
    chain = read_chain(save(tmp_path, f"symbol,bid,ask,time\n{CALL},1,2,57:58.2\n{PUT},1,2,00:30Z\n"))
    assert (len(chain.series), chain.date) == (2, None)
    assert chain.notes == ["line 2: the quote's time cannot be read, so the row counts as having none"]


def test_an_ambiguous_date_names_the_option_that_settles_it(tmp_path):
    path = save(tmp_path, "symbol,expiry,strike,type,bid,ask\nXYZ,03/04/2025,50,call,1,2\n")
    with pytest.raises(Problem, match=r"line 2: expiration '03/04/2025' .* --date-order mdy"):
        read_chain(path)
    assert list(quotes(read_chain(path, Reading("mdy")))) == ["XYZ250304C00050000"]
    assert list(quotes(read_chain(path, Reading("dmy")))) == ["XYZ250403C00050000"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("symbol,bid,ask\n", "no rows under the header"),
        ("symbol,last\nXYZ,1\n", "has the columns symbol, last. .* Missing: expiry, strike, type, bid, ask"),
        ("symbol,bid,ask\nXYZ,1,2\n", "Missing: expiry, strike, type. Give --expiry"),
        ("symbol,bid,ask\nXYZ270115C00050000,2,1\n", "no row can be used; the first is line 2"),
    ],
)
def test_a_file_with_no_series_is_refused(tmp_path, text, cause):
    with pytest.raises(Problem, match=cause):
        read_chain(save(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "count", "day", "ticks"),
    [
        ("cboe_2025_spy_quotedata.csv", 3716, "2025-09-25", "penny_all"),
        ("cboe_2013_aapl_QuoteData.dat", 1078, "2013-12-19", "penny"),
        ("cboe_2017_aapl_quotedata_mangled.dat", 250, "2017-10-26", "penny"),
        ("yfinance_2025_aapl_calls.csv", 80, "2025-06-17", "penny"),
        ("datashop_eod_2017_A.csv", 37, "2017-11-30", "penny"),
    ],
)
def test_real_files(name, count, day, ticks):
    chain = read_chain(real_file(name))
    assert (len(chain.series), str(chain.date), chain.ticks, chain.skipped) == (count, day, ticks, [])
    if "2025_spy" in name:
        assert quotes(chain)["SPY251001C00500000"][:2] == (15710, 15991)
    if "2013" in name:
        assert quotes(chain)["AAPL131221C00245000"][:2] == (29860, 30185)
