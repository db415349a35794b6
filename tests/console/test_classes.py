"""A venue with far more classes than the page can follow."""

import json

import pytest
from playwright.async_api import expect

from tests.support.venues import CALL, venue

pytestmark = pytest.mark.asyncio(loop_scope="session")

NAMES = [f"K{number:04}" for number in range(300)]


def call_of(name):
    return CALL.replace("XYZ", name)


@pytest.mark.slow
async def test_a_class_is_found_by_its_name_and_staff_see_which_need_them(floor):
    await floor.restart(venue({name: {} for name in NAMES}))
    for name, orders in (("K0299", 2), ("K0150", 1)):
        await floor.quote(call_of(name))
        for _ in range(orders):
            await floor.buy(500, call_of(name))
    page, asked_of = await floor.page(), set()

    def note(text):
        asked_of.update(command.get("class") for command in json.loads(text) if isinstance(command, dict))

    page.on("websocket", lambda socket: socket.on("framesent", note))
    dpm = await floor.open("DPM", page)
    await page.get_by_role("button", name="Find 2").click()
    rows = dpm.dialog.get_by_role("row")
    await expect(rows.first).to_have_text("K02992")
    await expect(rows.nth(1)).to_have_text("K01501")
    await page.keyboard.type("k015")
    await expect(rows).to_have_count(10)
    await dpm.press("Enter")
    await expect(dpm.rows("Orders")).to_contain_text("Buy 500")
    await dpm.press("o", "f")
    await expect(dpm.rows("Orders")).to_have_count(0)
    assert (await floor.staff.do("get_attention"))["classes"] == {"K0299": 2}
    assert asked_of - {None} == {"XYZ", "K0150"}

    for name in NAMES[:9]:
        await dpm.press("k")
        await page.keyboard.type(f"{name}\n")
        await expect(page).to_have_title(f"{name} · DPM · RAES")
    await expect(page.get_by_role("navigation").get_by_role("button")).to_have_text(NAMES[:9])

    await floor.restart(floor.gateway.venue)
    assert (await floor.staff.do("get_attention"))["classes"] == {"K0299": 2}


async def test_a_firm_gets_its_finished_orders_in_a_class_that_it_opens_later(floor):
    await floor.restart(venue({name: {} for name in NAMES[:10]}))
    await floor.quote(call_of("K0007"))
    await floor.buy(3, call_of("K0007"), price="1.00", tif="ioc")
    firm = await floor.open("FIRM1")
    await firm.press("k", "7", "Enter")
    await expect(firm.rows("Orders")).to_contain_text("Cancelled")
