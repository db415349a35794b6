"""FIX through `raes init`, `raes serve`, `raes fix` and the sandbox."""

import asyncio
import re
import subprocess
import sys
import tomllib

import pytest

from gateway.venue.template import render_venue
from tests.fix.messages import FIX42, stamp
from tests.fix.quickfix import need_quickfix
from tests.support.gateways import ROOT
from tests.support.tools import RAES, eventually
from tests.support.venues import CALL


@pytest.fixture
async def firm(raes_venue, bare):
    raes_venue.quote(CALL, "1.90", "2.00", size=20)
    await (client := bare()).log_on(raes_venue.fix_port, f"554={raes_venue.token('FIRM1')}")
    return client


async def test_a_new_venue_has_a_session_that_raes_fix_lists_shows_and_resets(start_process, bare, tmp_path):
    async def raes_fix(*words):
        command = [*RAES, "fix", *words, "--data-dir", str(tmp_path / "data")]
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
        return done.stdout + done.stderr

    text = render_venue()
    gateway = await start_process(text, fix_port=0)
    port = int(re.search(r"FIX is on port (\d+), for FIRM1", gateway.log.read_text())[1])
    password = f"554={tomllib.loads(text)['users'][0]['token']}"
    await (client := bare()).log_on(port, password)
    client.order("11=A|38=5")
    await client.expect("150=8|103=1")

    listed, shown, unknown = await asyncio.gather(
        raes_fix(), raes_fix("show", "FIRM1"), raes_fix("reset", "X")
    )
    assert re.search(r"FIRM1 +logged on +3 +3 +0", listed)
    assert re.fullmatch(r"8=FIX.4.4\|9=\d+\|35=8\|34=2\|.*\|11=A\|.*\n", shown)
    assert "those that have: FIRM1" in unknown
    assert "FIRM1 starts from 1" in await raes_fix("reset", "FIRM1")
    await client.expect_the_end()
    client.next_out = 1
    (await client.log_on(port, password)).check("34=1")


async def test_the_sandbox_leaves_a_gap_and_sends_duplicates(raes_venue, firm):
    raes_venue.fault("FIRM1", "gap")
    raes_venue.fault("FIRM1", "duplicate")
    firm.order("11=A|38=5")
    await firm.expect("34=3|39=2")
    firm.send("35=2|7=2|16=2")
    await firm.expect("34=2|43=Y|150=0")
    firm.order("11=B|38=5")
    await firm.expect("34=4|43=-", "34=5|43=-", "34=4|43=Y|150=0", "34=5|43=Y|39=2")
    await firm.expect_nothing()


async def test_a_heartbeat_shows_a_gap_that_nothing_else_would(raes_venue, firm):
    raes_venue.fault("FIRM1", "gap")
    firm.order("11=A|38=5|44=1.50")
    await firm.expect("35=0|34=3")
    firm.send("35=2|7=2|16=0")
    await firm.expect("34=2|43=Y|11=A|150=0", "35=4|34=3|36=4")


async def test_the_sandboxs_other_faults(raes_venue, firm):
    raes_venue.fault("FIRM1", "outcome_unknown")
    firm.order("11=A|38=5|44=1.50")
    await firm.expect("150=0")
    await firm.expect_nothing()
    raes_venue.fault("FIRM1", "reject", 2, code="halted")
    firm.order("11=B|38=5")
    firm.cancel("11=C|41=A")
    await firm.expect("150=8|103=2", "35=9|39=0|102=2")

    for fault in ("drop_command", "drop_answer"):
        raes_venue.fault("FIRM1", fault)
        number = firm.next_out
        firm.send(order := firm.request("D", f"11={fault}|38=5"))
        await firm.expect_the_end()
        await firm.log_on(raes_venue.fix_port)
        firm.send(f"{order}|34={number}|43=Y|122={stamp()}")
        await firm.expect(f"35=2|7={number}", f"11={fault}|150=0", "39=2")
        await firm.expect_nothing()


async def test_doubt_is_never_a_refusal_and_later_orders_wait_behind_it(raes_venue, firm):
    raes_venue.fault("FIRM1", "reject", code="outcome_unknown")
    for code in ("unavailable", "rate_limited"):
        raes_venue.fault("FIRM1", "reject", code=code)
    firm.order("11=A|38=5|44=1.50")
    await eventually(lambda: sum("fault reject" in line for line in raes_venue.transcript("FIRM1")) > 1)
    firm.cancel("11=B|41=A")
    await firm.expect("11=A|150=0", "11=B|150=4")


async def test_the_sandboxs_journal_and_reset(raes_venue, firm, bare):
    firm.order("11=A|38=5")
    first = await firm.expect("150=0")
    logon, order = raes_venue.received("FIRM1")
    assert "|554=***|" in logon
    assert "|35=D|" in order
    assert any("|150=0|" in line for line in raes_venue.transcript("FIRM1"))

    raes_venue.reset()
    await firm.expect("39=2")
    await firm.expect_the_end()
    assert raes_venue.received() == []
    raes_venue.quote(CALL, "1.90", "2.00", size=20)
    (await (again := bare("FIRM1", FIX42)).log_on(raes_venue.fix_port)).check("34=1")
    again.order("11=A|38=5")
    await again.expect(f"34=2|37={first[37]}|17={first[17]}|60={first[60]}")


def test_the_example_in_the_docs(raes_venue, tmp_path):
    need_quickfix()
    page = (ROOT / "docs" / "fix.md").read_text()
    shell, settings, program, printed = (
        re.search(rf"^```{kind}\n(.*?)^```", page, re.S | re.M)[1] for kind in ("sh", "ini", "python", "text")
    )
    settings = settings.replace("9878", str(raes_venue.fix_port)).replace(".venv", sys.prefix)
    (tmp_path / "firm.cfg").write_text(settings)
    subprocess.run([*RAES, *shell.splitlines()[1].split()[1:], "--url", raes_venue.url], check=True)
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert (done.stdout, done.returncode) == (printed, 0), done.stderr
