"""Logging in, and what each role gets."""

import pytest
from playwright.async_api import expect

from protocol.settings import Settings
from tests.console.screen import HTML, NAME
from tests.support.venues import CALL, OTHER_CALL, PUT, token

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_the_token_leaves_the_address_bar_and_is_in_no_url(floor):
    page, urls = await floor.page(), []
    page.on("request", lambda request: urls.append(request.url.partition("#")[0]))
    page.on("websocket", lambda socket: urls.append(socket.url))
    screen = await floor.open("DPM", page)
    assert page.url == f"{floor.gateway.address}/"
    await page.reload()
    await expect(screen.series(CALL)).to_be_visible()

    await screen.button("Log out").click()
    await screen.field("Token").fill("wrong")
    await screen.press("Enter")
    await expect(page.get_by_role("alert")).to_contain_text("That token is nobody's")
    await screen.field("Token").fill(token("FIRM1"))
    await screen.press("Enter")
    await expect(screen.panel("Order ticket")).to_be_visible()
    await page.goto(f"{floor.gateway.address}/#token={token('VIEWER')}")
    await expect(screen.panel("Class settings")).to_be_visible()

    assert floor.gateway.url in urls
    assert {url.split("/")[2] for url in urls} == {floor.gateway.address.split("/")[2]}
    assert [url for url in urls if "token-of" in url] == []


@pytest.mark.parametrize(
    ("user", "panels", "setting_count"),
    [
        ("ADMIN", ["Orders", "Trigger", "Wheel", "Alerts"], len(Settings.__struct_fields__)),
        ("DPM", ["Orders", "Trigger", "Wheel", "Alerts"], 2),
        ("A", ["Trigger", "Wheel", "Positions", "Allocations"], 0),
        ("FIRM1", ["Order ticket", "Orders", "Positions"], 0),
        ("VIEWER", ["Class settings"], 0),
    ],
)
async def test_a_role_gets_controls_only_for_what_it_may_change(floor, user, panels, setting_count):
    screen = await floor.open(user)
    is_staff = user in ("ADMIN", "DPM")

    titles = await screen.page.get_by_role("main").get_by_role("heading").all_text_contents()
    assert sorted(titles) == sorted(["Attention", "Tape", "Quote board", "Chart", *panels])
    for name in ("Refresh all rerouting", "Edit", "Halted", "Endorse", "Bust", "Live Ammo to RAES"):
        assert await screen.button(name).count() == is_staff
    switches = screen.page.get_by_role("switch", disabled=False)
    assert await switches.count() == (5 if is_staff else user == "A")

    await screen.press(",")
    await expect(screen.dialog).to_contain_text("Broker-dealer size")
    assert await screen.dialog.locator(".setting :is(input, select)").count() == setting_count
    assert await screen.button("Close the day").count() == (user == "ADMIN")


async def test_staff_change_settings_and_the_state(floor):
    admin = await floor.open("ADMIN")
    await admin.press(",")
    await admin.field("Reroute period, seconds").fill("31")
    await floor.do("configure", settings={"wedge": 5})
    await expect(admin.field("Spokes in a wedge")).to_have_value("5")
    await admin.press("Enter")
    await admin.refuses_beside(admin.field("Reroute period, seconds"), "reroute_seconds must be a number")

    await admin.field("Reroute period, seconds").fill("7.5")
    await admin.field("Fixed shares").fill("A=15, B=85")
    await admin.press("Enter")
    await expect(admin.done).to_have_text("Changed 2 settings")
    await admin.button(f"Only {NAME}").click()
    await admin.field("RAES").select_option("Off")
    await admin.button("Apply").click()
    await expect(admin.done).to_have_text("Changed 1 setting")
    await admin.press("Escape")
    await admin.button("Halted").click()
    await admin.button("Halt").click()
    await expect(admin.series(PUT)).to_contain_text("Halted")

    now = await floor.do("get_class")
    assert (now["state"], now["overrides"]) == ("halted", {CALL: {"raes": False}})
    assert (now["settings"]["reroute_seconds"], now["settings"]["shares"]) == (7.5, {"A": 15, "B": 85})


async def test_a_firm_enters_replaces_and_cancels_orders(floor):
    firm = await floor.open("FIRM1")
    newest = firm.panel("Orders").locator("[aria-rowindex='1']")
    await firm.field("Order id").fill("one")
    await firm.series(CALL).locator("[data-cell=ask]").click()
    await firm.press("2", "5", "Enter")
    await firm.row_reads(newest, "one", "Buy 25", NAME, "2.00", "20", "2.00", "On PAR (Size exhausted)")
    await firm.press("Escape", "o", "m")
    await expect(newest).to_contain_text("On BART")
    await firm.press("c")
    await expect(newest).to_contain_text("Cancelled")

    await firm.press("Escape", "ArrowRight", "s")
    await firm.field("Limit price").fill("")
    await firm.press("Enter")
    await firm.refuses_beside(firm.field("Limit price"), "Give a limit price, or choose Market")
    await firm.field("Limit price").fill("2.50")
    await firm.press("Enter")
    await expect(newest).to_contain_text("Sell 2515Jan27 50 P2.500Booked")
    await newest.click()
    await firm.press("Enter", "8", "Tab", "ArrowDown", "Enter")
    await expect(newest).to_contain_text("Sell 815Jan27 50 P2.450Booked")

    await firm.page.reload()
    await expect(firm.rows("Orders")).to_contain_text(["Booked", "Cancelled"])
    await firm.button("Cancel all").click()
    await firm.button("Cancel them").click()
    await expect(firm.done).to_have_text("Cancelled 1 order")


async def test_an_order_id_holding_html_stays_text(floor):
    await floor.buy(1, id=HTML, price="1.00")
    firm = await floor.open("FIRM1")
    await expect(firm.rows("Orders").get_by_role("gridcell").first).to_have_text(HTML)

    await firm.field("Order id").fill(HTML)
    await firm.press("Enter")
    await expect(firm.refusal).to_contain_text("<img src=x")
    assert await firm.page.locator("main img, .note *").count() == 0


async def test_a_user_sees_his_own_classes_and_can_switch(floor):
    await floor.quote(OTHER_CALL)
    dpm = await floor.open("DPM")
    await dpm.press("2")
    await expect(dpm.series(OTHER_CALL)).to_be_visible()
    await expect(dpm.series(CALL)).to_have_count(0)

    await dpm.page.goto(f"{floor.gateway.address}/#token={token('ABC_ONLY')}")
    await expect(dpm.panel("Order ticket")).to_be_visible()
    await expect(dpm.page.get_by_role("navigation").get_by_role("button")).to_have_text(["ABC"])
