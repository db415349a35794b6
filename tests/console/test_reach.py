"""Every role, in every window, for every reader."""

import os
from pathlib import Path

import pytest
from playwright.async_api import expect

from tests.console.screen import NAME, call
from tests.support.venues import CALL, PUT

pytestmark = pytest.mark.asyncio(loop_scope="session")

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
_AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
_VIOLATIONS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`))"""
# Controls and titles that stick out of their panel, and anything that scrolls sideways.
_OVERFLOWS = """() => {
    const sticksOut = (part) => part.checkVisibility() && part.getBoundingClientRect().right >
        Math.min(innerWidth, part.closest(".panel, dialog, body").getBoundingClientRect().right) + 1;
    const wide = [document.documentElement, ...document.querySelectorAll("dialog, .steps")]
        .filter((part) => part.scrollWidth > part.clientWidth);
    const parts = document.querySelectorAll("header > *, button, input, select, .row > *");
    return [...wide, ...[...parts].filter(sticksOut)].map((part) => part.outerHTML.slice(0, 150));
}"""
_DIALOGS = {
    "ADMIN": [[","], ["$"], ["!"], ["?"], ["k"]],
    "DPM": [[","], ["o", "i"], ["Shift+T", "i"], ["Shift+T", "x"], ["l"], ["+"] * 12 + ["Enter"]],
    "FIRM1": [[","], ["!"], ["?"], ["o", "i"]],
    "A": [["o", "i"]],
    "FEED": [],
    "VIEWER": [[","]],
}


async def violations(page):
    if not _AXE.exists():
        give_up = pytest.fail if os.environ.get("RAES_TEST_REQUIRE_TOOLS") else pytest.skip
        give_up("axe-core is not installed: run `npm ci`")
    if not await page.evaluate("'axe' in window"):
        await page.evaluate(_AXE.read_text())
    return await page.evaluate(_VIOLATIONS)


async def busy(floor):
    """Something of every kind, in every colour."""
    await floor.do("configure", settings={"reroute_to": "live_ammo"})
    await floor.quote(call(45), call(55), call(60))
    await floor.staff.do("away", series=CALL, bid="1.85", ask="1.95")
    await floor.buy(3)
    await floor.buy(25, PUT, account="Jones")
    await floor.buy(17, call(45))
    await floor.buy(4, call(55), price="1.85")
    await floor.quote(call(55), bid="1.75", ask="1.85")
    await floor.buy(2, call(60), price="1.95")
    await floor.do("manual_fill", ref="XYZ-O1", price="2.10", contra={"A": 1})
    await floor.do("bust", trade_id="XYZ-T2")


@pytest.mark.slow
@pytest.mark.parametrize("user", _DIALOGS)
async def test_axe_finds_nothing_and_nothing_overflows_at_1024_in_any_dialog(floor, user):
    await busy(floor)
    screen = await floor.open(user, await floor.page(viewport={"width": 1024, "height": 700}))
    page = screen.page
    await expect(screen.rows("Tape")).to_have_count(5)
    assert await page.evaluate(_OVERFLOWS) + await violations(page) == []
    for keys in _DIALOGS[user]:
        await screen.press(*keys)
        await expect(screen.dialog).to_be_visible()
        assert await page.evaluate(_OVERFLOWS) + await violations(page) == [], keys
        await screen.press("Escape")
        await expect(page.get_by_role("dialog")).to_have_count(0)
        await screen.press("Escape")


@pytest.mark.slow
async def test_axe_finds_nothing_in_the_editor_the_banner_or_the_login_form(floor):
    await busy(floor)
    dpm = await floor.open("DPM")
    await dpm.press("Enter", "x", "Enter")
    await expect(dpm.refusal).to_be_visible()
    assert await dpm.page.evaluate(_OVERFLOWS) + await violations(dpm.page) == []
    await floor.gateway.stop()
    await expect(dpm.banner).to_be_visible()
    assert await violations(dpm.page) == []
    await floor.gateway.start()
    await dpm.button("Log out").click()
    await expect(dpm.field("Token")).to_be_visible()
    assert await violations(dpm.page) == []


@pytest.mark.slow
@pytest.mark.parametrize("user", ["FIRM1", "A"])
async def test_axe_finds_nothing_and_nothing_overflows_in_any_view_of_a_phone(floor, user):
    await busy(floor)
    page = (await floor.open(user, await floor.page(**PHONE))).page
    for view in await page.get_by_role("group", name="View").get_by_role("button").all():
        await view.tap()
        await expect(view).to_have_attribute("aria-pressed", "true")
        assert await page.evaluate(_OVERFLOWS) + await violations(page) == []
    await page.get_by_role("button", name="Settings").tap()
    assert await page.evaluate(_OVERFLOWS) == []


async def test_a_firm_and_a_maker_work_by_touch_on_a_phone(floor):
    page = await floor.page(**PHONE)
    firm = await floor.open("FIRM1", page)
    await firm.series(CALL).locator("[data-cell=ask]").tap()
    await firm.field("Quantity").fill("6")
    await firm.field("Limit price").fill("1.85")
    assert await page.evaluate(_OVERFLOWS) == []
    await floor.buy(6, price="1.85")
    await firm.button(f"Buy 6 × {NAME} at 1.85").tap()  # noqa: RUF001
    await expect(firm.done).to_contain_text("XYZ-O2: Booked")
    await firm.button("Orders").tap()
    await firm.rows("Orders").first.tap()
    await firm.button("Cancel").tap()
    await expect(firm.rows("Orders").first).to_contain_text("Cancelled")
    await floor.quote(CALL, bid="1.75", ask="1.85")

    maker = await floor.open("C", page)
    await maker.button("Wheel").tap()
    await maker.field("C logged on").tap()
    await maker.button("Claim").tap()
    await expect(maker.rows("Trigger")).to_contain_text("C 6")
    await expect(maker.field("C logged on")).to_be_checked()
    await page.locator(".term", has_text="wedge").tap()
    await expect(page.get_by_role("tooltip")).to_contain_text("The most spokes")
    assert await page.evaluate(_OVERFLOWS) == []
