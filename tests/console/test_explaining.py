"""Stories, positions, the chart and the terms."""

import re

import pytest
from playwright.async_api import expect

from tests.console.screen import NAME
from tests.support.venues import PUT

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_each_term_explains_itself_on_hover_and_on_focus(floor):
    dpm = await floor.open("DPM")
    tip = dpm.page.get_by_role("tooltip")
    await dpm.press("Tab")
    for term in ("PAR", "BART", "Live Ammo", "Trigger", "Spoke", "Wedge", "Firm for", "Standing"):
        element = dpm.page.locator(f"[data-term='{term}']:visible").first
        await element.focus()
        await expect(element).to_have_accessible_description(re.compile(rf"^{term}\. \w.{{40,}}"))
    await dpm.press("Escape")
    await expect(tip).to_have_count(0)
    await dpm.button("BART").hover()
    await expect(tip).to_contain_text("a firm's booth")


async def test_only_staff_are_shown_the_size_left(floor):
    await floor.buy(20)
    await floor.buy(17, PUT)
    firm = await floor.open("FIRM1")
    await expect(firm.rows("Attention")).to_have_text([re.compile(rf"^{NAME}Rerouting\d+s$")])
    await expect(firm.page.locator("[data-level]")).to_have_count(0)
    await expect(firm.panel("Chart")).to_contain_text("Size 20")
