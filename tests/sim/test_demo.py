"""The demo's venue and story. tests/cli runs the command itself."""

import asyncio
from contextlib import asynccontextmanager
from datetime import date
from pathlib import Path

import pytest

from gateway import Problem
from gateway.demo.narrator import Narrator
from gateway.demo.show import Demo, staged
from gateway.demo.venue import DPM, FIRM
from gateway.files.chain import read_chain
from protocol import Client, commands, events

SHARED = Path(__file__).parents[2].parent / "shared" / "data"
CHAINS = (
    "cboe_2013_aapl_QuoteData.dat",
    "cboe_2017_aapl_quotedata_mangled.dat",
    "cboe_2025_spy_quotedata.csv",
    "datashop_eod_2017_A.csv",
    "datashop_trades_2016_vix.csv",
    "yfinance_2025_aapl_calls.csv",
)


@asynccontextmanager
async def running(speed=25, **options):
    async with (
        staged(Demo(port=0, speed=speed, **options)) as stage,
        Client(stage.address, stage.tokens[DPM]) as dpm,
    ):
        for channel in ("floor", "quotes"):
            await dpm.subscribe(stage.classes[0], channel)
        async with asyncio.TaskGroup() as tasks:
            floor = tasks.create_task(stage.floor.run())
            yield stage, dpm
            floor.cancel()


async def story(dpm, wanted):
    """The narrator's lines by kind, once those wanted have been told, and every event until then."""
    narrator, told, seen = Narrator(), {}, []
    async with asyncio.timeout(60):
        async for event in dpm.events():
            seen.append(event)
            told |= {line[:15].strip(): line[15:] for line in narrator.lines(event)}
            if told.keys() >= wanted:
                break
    assert not [event for event in seen if isinstance(event, events.Alert)]
    return told, seen


def chain_of(folder, root):
    path = folder / f"{root}.csv"
    path.write_text(f"symbol,bid,ask\n{root}990115C00050000,1.90,2.00\n")
    return read_chain(path)


@pytest.mark.parametrize("seed", [1, 2])
async def test_everything_happens_for_any_seed(seed, capsys):
    async with running(seed=seed) as (stage, dpm):
        wheel = await dpm.send(commands.GetWheel("XYZ"))
        told, seen = await story(dpm, {"Fill", "Wheel", "Reroute", "Manual fill", "Refresh", "Trigger"})

    assert stage.classes == ["XYZ", "ABC", "KLM"]
    assert max(wheel.spokes.values()) > 2 * min(wheel.spokes.values())
    assert "all that was left; the other" in told["Reroute"]
    reports = [event for event in seen if isinstance(event, events.Report)]
    assert not [report for report in reports if report.firm == FIRM or report.series == stage.series]
    assert capsys.readouterr().err == ""


@pytest.mark.slow
async def test_no_manual_fill_goes_past_a_booked_customer():
    booked, past, count, beside_the_book = {}, [], 0, 0
    async with running(speed=100) as (stage, dpm), asyncio.timeout(100):
        for name in stage.classes[1:]:
            await dpm.subscribe(name, "floor")
        async for report in dpm.events():
            if not isinstance(report, events.Report):
                continue
            booked.pop(report.ref, None)
            sign = 1 if report.side == "buy" else -1
            others = [o for o in booked.values() if o.series == report.series and o.side != report.side]
            for fill in (fill for fill in report.fills if fill.via == "manual"):
                count, beside_the_book = count + 1, beside_the_book + bool(others)
                past += [(fill, o) for o in others if sign * float(o.price) <= sign * float(fill.price)]
            if report.status == "booked" and not report.held:
                booked[report.ref] = report
            if count >= 50 and beside_the_book >= 3:
                break
    assert past == []


async def test_it_opens_again_on_the_same_folder_after_its_series_have_expired(tmp_path):
    async with running(data_dir=tmp_path, today=date(2026, 12, 21)) as (first, dpm):
        await story(dpm, {"Trigger"})
        await dpm.send(commands.SetState("XYZ", "halted"))

    for _ in range(2):
        async with running(data_dir=tmp_path, today=date(2027, 6, 1)) as (again, dpm):
            found, wheel = await dpm.send(commands.GetClass("XYZ")), await dpm.send(commands.GetWheel("XYZ"))
            async with Client(again.address, first.tokens[FIRM]) as firm:
                assert (await firm.order(again.series, "buy", 5)).status == "filled"

        assert (found.trading_date, again.series) == (date(2027, 6, 1), "XYZ270618C00050000")
        assert max(wheel.spokes.values()) > 2 * min(wheel.spokes.values())


async def test_it_opens_under_a_rate_limit_put_in_its_file(tmp_path):
    async with staged(Demo(port=0, data_dir=tmp_path, today=date(2026, 12, 21))) as first:
        first.config.write_text("rate_limit = 100\n" + first.config.read_text())

    async with (
        staged(Demo(port=0, data_dir=tmp_path, today=date(2026, 12, 22))) as again,
        Client(again.address, again.tokens[FIRM]) as firm,
    ):
        assert (await firm.order(again.series, "buy", 5)).status == "filled"


async def test_it_keeps_out_of_a_real_venue_and_out_of_another_chain_s_demo(start_gateway, tmp_path):
    await (await start_gateway()).stop()
    with pytest.raises(Problem, match="a venue that the demo must not trade in"):
        await staged(Demo(port=0, data_dir=tmp_path / "data")).__aenter__()

    async with running(data_dir=tmp_path / "demo", chain=chain_of(tmp_path, "QQ")) as (_, dpm):
        await story(dpm, {"Fill", "Reroute", "Manual fill"})
    for other in (None, chain_of(tmp_path, "RR")):
        with pytest.raises(Problem, match=r"a demo of another chain \(QQ\)"):
            await staged(Demo(port=0, data_dir=tmp_path / "demo", chain=other)).__aenter__()


@pytest.mark.parametrize("name", CHAINS)
async def test_a_real_chain_becomes_a_live_pit(name, capsys):
    if not (SHARED / name).exists():
        pytest.skip("../shared/data is absent")
    chain = read_chain(SHARED / name)

    async with running(chain=chain) as (stage, dpm), Client(stage.address, stage.tokens[FIRM]) as firm:
        assert (await firm.order(stage.series, "buy", 5)).status == "filled"
        _, seen = await story(dpm, {"Fill", "Reroute", "Manual fill", "Trigger"})

    assert len({event.series for event in seen if isinstance(event, events.Quote)}) == len(chain.series)
    assert capsys.readouterr().err == ""
