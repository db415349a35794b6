"""Losing the gateway, and catching up."""

import json

import pytest
from playwright.async_api import expect

from tests.support.gateways import InProcessGateway
from tests.support.tools import eventually
from tests.support.venues import CALL, PUT

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_a_restart_under_an_open_page_disables_it_and_then_catches_it_up(floor):
    gone = await floor.buy(101)
    await floor.buy(1)
    dpm, firm = await floor.open("DPM"), await floor.open("FIRM1")
    await dpm.press("Enter", "1", ".", "8")

    await floor.gateway.stop()
    await expect(dpm.banner).to_contain_text("Connection lost")
    await expect(dpm.page).to_have_title("NOT LIVE · XYZ · DPM · RAES")
    for control in (dpm.button("Fill"), dpm.button("Halted"), dpm.field("Bid"), firm.field("Quantity")):
        await expect(control).to_be_disabled()
    await dpm.press("Shift+R", "l")
    await expect(dpm.refusal).to_contain_text("nothing was sent")

    # Trading goes on at another port, where the pages cannot see it.
    elsewhere = InProcessGateway(floor.gateway.venue, data_dir=floor.gateway.options["data_dir"])
    try:
        wire = await (await elsewhere.start()).wire("FIRM1")
        await wire.do("cancel", series=CALL, order_id=gone["order_id"])
        await wire.do("order", series=PUT, side="sell", qty=26)
    finally:
        await elsewhere.close()
    await floor.gateway.start()

    await expect(dpm.banner).to_be_hidden()
    await expect(dpm.rows("Orders")).to_contain_text(["Sell 6"])
    await expect(dpm.rows("Orders")).to_have_count(1)
    await expect(dpm.rows("Tape")).to_have_count(2)
    await dpm.shows(PUT, "0/20", "1.90", "2.00", "20/20")
    await expect(firm.rows("Orders")).to_have_count(3)
    await expect(firm.rows("Orders").filter(has_text="Buy 101")).to_contain_text("Cancelled")
    await dpm.press("5", "Enter")
    await dpm.shows(CALL, "20/20", "1.85", "2.00", "20/20")


async def test_a_fill_whose_answer_is_lost_is_resent_under_its_id_and_made_once(floor):
    page, fills = await floor.page(), []

    def cut_after_the_first_fill(browser_side):
        gateway_side = browser_side.connect_to_server()

        def to_gateway(text):
            fills.extend(json.loads(text) if "manual_fill" in text else [])
            gateway_side.send(text)

        async def to_browser(text):
            if len(fills) == 1 and fills[0]["id"] in text:
                await browser_side.close()
            else:
                browser_side.send(text)

        browser_side.on_message(to_gateway)
        gateway_side.on_message(to_browser)

    await page.route_web_socket(floor.gateway.url, cut_after_the_first_fill)
    await floor.buy(150)
    dpm = await floor.open("DPM", page)
    await dpm.press("o", "Enter", "2", "0", "Enter")

    await expect(dpm.done).to_have_text("Filled 20 of XYZ-O1 at 2.00")
    await expect(dpm.rows("Orders")).to_contain_text(["Buy 130"])
    first, again = (sent for sent in fills if sent["type"] == "manual_fill")
    assert first == again
    assert await floor.allocations("manual") == [("UNIT", 20, "2.00")]


async def test_a_gateway_that_falls_silent_is_noticed(floor):
    page, heard = await floor.page(), {"is_on": True}

    def relay(browser_side):
        browser_side.connect_to_server().on_message(lambda text: heard["is_on"] and browser_side.send(text))

    await page.route_web_socket(floor.gateway.url, relay)
    await page.clock.install()
    viewer = await floor.open("VIEWER", page)

    heard["is_on"] = False
    await floor.buy(3)
    await page.clock.run_for(8_000)
    await expect(viewer.banner).to_contain_text("The gateway is not answering")
    heard["is_on"] = True
    await page.clock.run_for(6_000)

    await expect(viewer.banner).to_be_hidden()
    await viewer.shows(CALL, "20", "1.90", "2.00", "17")
    await expect(viewer.rows("Tape")).to_have_count(1)


async def test_commands_whose_answers_are_lost_keep_their_order_and_their_first_outcome(floor):
    page, cuts = await floor.page(), []

    def lose_the_first_connection_s_answers(browser_side):
        gateway_side = browser_side.connect_to_server()
        cuts.append(browser_side.close)
        is_deaf, is_first = False, len(cuts) == 1

        def to_gateway(text):
            nonlocal is_deaf
            is_deaf |= is_first and "manual_fill" in text
            gateway_side.send(text)

        browser_side.on_message(to_gateway)
        gateway_side.on_message(lambda text: is_deaf or browser_side.send(text))

    await page.route_web_socket(floor.gateway.url, lose_the_first_connection_s_answers)
    await floor.buy(150)
    await floor.do("set_state", state="halted")
    dpm = await floor.open("DPM", page)
    await dpm.press("o", "f")
    await dpm.button("Open").click()
    await eventually(lambda: floor.staff.of_type("class")[-1]["state"] == "open")
    await cuts[0]()

    # Sent again into an open class, the fill must not be made after all.
    await expect(dpm.refusal).to_contain_text("halted")
    assert await floor.allocations("manual") == []
