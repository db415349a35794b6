"""`raes demo --seats` and `--lesson`, from the links that they print."""

import asyncio
import re
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import expect

from tests.console.screen import Screen
from tests.console.test_reach import PHONE, violations
from tests.support.tools import RAES

pytestmark = [pytest.mark.asyncio(loop_scope="session"), pytest.mark.slow]


@asynccontextmanager
async def demo(*flags, until):
    """Gives what it prints, up to those words."""
    process = await asyncio.create_subprocess_exec(
        *RAES, "demo", "--port", "0", *flags, stdout=asyncio.subprocess.PIPE
    )
    try:
        yield (await process.stdout.readuntil(until.encode()) + await process.stdout.readline()).decode()
    finally:
        process.terminate()
        await process.communicate()
    assert process.returncode == 0


async def test_a_student_takes_a_seat_and_the_teacher_sees_her_trade(browser):
    async with (
        demo("--seats", "2", until="Be the DPM:") as printed,
        await browser.new_context(**PHONE) as phone,
        await browser.new_context() as desk,
    ):
        link, teachers_link = re.findall(r"http\S+", printed)
        assert "raes demo --seats 2 --host 0.0.0.0" in printed
        student, teacher = Screen(await phone.new_page()), Screen(await desk.new_page())
        await student.page.goto(link)
        await student.field("Your name").fill("ace")
        await student.button("Take a seat").tap()
        await expect(student.refusal).to_have_text("The name ace is taken: choose another")
        assert await violations(student.page) == []
        await student.field("Your name").fill("<i>Ann")
        await student.button("Take a seat").tap()
        await student.page.locator("[aria-selected=true] [data-cell=ask]").tap()
        await student.field("Type").select_option("market")
        await student.page.locator(".send").tap()
        await expect(student.done).to_contain_text("1 of 1 filled")

        await teacher.page.goto(teachers_link)
        await expect(teacher.panel("Tape")).to_be_visible()
        await teacher.button("Positions").click()
        await expect(teacher.dialog.get_by_role("row").filter(has_text="<i>Ann")).to_contain_text("10+1")

        again = Screen(await phone.new_page())
        await again.page.goto(link)
        await again.button("Back to your seat as <i>Ann").tap()
        await again.button("Log out").tap()
        await again.dialog.get_by_role("button", name="Log out").tap()
        await expect(again.field("Token")).to_be_visible()
        await again.page.goto(link)
        await expect(again.page.get_by_role("button")).to_have_text(["Take a seat"])


async def test_a_lesson_leads_through_its_steps_in_the_page(browser):
    async with demo("--lesson", "size", until="Open") as printed, await browser.new_context() as context:
        pupil = Screen(await context.new_page())
        await pupil.page.goto(printed.split()[-1])
        lesson = pupil.panel("Lesson")
        for order, outcome in [
            ("buy 15", "5 are left"),
            ("buy 10", "other 5 to PAR"),
            ("buy 3", "All 3 went"),
        ]:
            await pupil.button(f"Send: {order}").click()
            await expect(lesson).to_contain_text(outcome)
            await pupil.button("Next").click()
        await pupil.page.reload()
        await expect(lesson).to_contain_text("Step 4 of 5You need not wait")
        await expect(pupil.rows("Orders")).to_have_count(2)
        await pupil.press("r")
        await expect(lesson).to_contain_text("Your refresh ended the period early")
        assert await violations(pupil.page) == []
        await pupil.button("Next").click()
        await expect(lesson).to_contain_text("A larger quote")
        await pupil.page.locator("[aria-selected=true] [data-cell=ask_size]").click()
        await pupil.press("5", "0", "Enter")
        await pupil.button("Next").click()
        await expect(lesson).to_contain_text("Finished")
