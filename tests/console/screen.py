"""A gateway with a quoted class, and the console as its users see it."""

import re

from playwright.async_api import expect

from tests.support.gateways import InProcessGateway
from tests.support.venues import CALL, PUT, USERS, token, venue
from tests.support.wire import command

HTML = "<img src=x onerror=alert(1)><b>x"
NAME = "15Jan27 50 C"
_VIEWPORT = {"width": 1280, "height": 720}
_SETTINGS = {"reroute_seconds": 30, "trigger": True, "shares": {"A": 70, "B": 30}}


def call(strike, expiry="270115"):
    return f"XYZ{expiry}C{round(strike * 1000):08d}"


class Floor:
    """XYZ's 50 call and put are 1.90 / 2.00 for 20, and A and B are logged on."""

    def __init__(self, browser, idle_pages, folder):
        self.gateway = InProcessGateway(venue({"XYZ": _SETTINGS}, USERS), data_dir=folder / "data")
        self.errors = []
        self._browser = browser
        self._idle_pages = idle_pages
        self._own_pages = []
        self._borrowed_pages = []

    async def start(self):
        await self.gateway.start()
        await self.gateway.open_market(size=20)
        await self._connect()
        await self.quote(PUT)
        return self

    async def restart(self, venue, clock=None):
        """On the same data and port."""
        await self.gateway.close()
        self.gateway = InProcessGateway(venue, clock, **self.gateway.options)
        await self.gateway.start()
        await self._connect()

    async def _connect(self):
        self.staff = await self.gateway.wire("ADMIN")
        self.firm = await self.gateway.wire("FIRM1")
        await self.staff.do("subscribe", class_="XYZ", channel="floor")

    async def close(self):
        for page in self._own_pages:
            await page.close()
        for page in self._borrowed_pages:
            await page.mouse.move(0, 0)
            await page.goto("about:blank")
            page.remove_listener("pageerror", self._note_crash)
            page.remove_listener("console", self._note)
            self._idle_pages.append(page)
        await self.gateway.close()

    async def page(self, viewport=_VIEWPORT, **device):
        """For a test that alters its page: no other test gets it."""
        self._own_pages.append(self._watched(await self._browser.new_page(viewport=viewport, **device)))
        return self._own_pages[-1]

    async def open(self, user, page=None):
        screen = Screen(page or await self._borrow_page())
        await screen.page.goto(f"{self.gateway.address}/#token={token(user)}")
        await expect(screen.series(CALL)).to_be_visible()
        return screen

    async def quote(self, *symbols, bid="1.90", ask="2.00", size=20):
        sides = {"bid": bid, "ask": ask, "bid_size": size, "ask_size": size}
        for start in range(0, len(symbols), 1_000):
            quotes = [command("autoquote", series=name, **sides) for name in symbols[start : start + 1_000]]
            for answer in await self.staff.post(*quotes):
                assert (await answer)["type"] == "ok"

    async def buy(self, qty, series=CALL, **fields):
        return await self.firm.do("order", series=series, side="buy", qty=qty, **fields)

    async def do(self, kind, **fields):
        return await self.staff.do(kind, class_="XYZ", **fields)

    async def crowd(self, series=CALL):
        return (await self.staff.do("get_quote", series=series))["quote"]["crowd"]

    async def allocations(self, via):
        await self.do("get_class")
        found = [event for event in self.staff.of_type("allocation") if event["via"] == via]
        return [(event["maker"], event["qty"], event["price"]) for event in found]

    async def _borrow_page(self):
        idle = self._idle_pages
        page = idle.pop() if idle else await self._browser.new_page(viewport=_VIEWPORT)
        self._borrowed_pages.append(self._watched(page))
        return page

    def _watched(self, page):
        page.on("pageerror", self._note_crash)
        page.on("console", self._note)
        return page

    def _note_crash(self, error):
        self.errors.append(error.stack or error.message)

    def _note(self, message):
        # Chromium itself logs each try at a gateway that is down.
        if message.type in ("error", "warning") and not message.text.startswith("WebSocket connection to"):
            self.errors.append(message.text)


class Screen:
    def __init__(self, page):
        self.page = page
        self.refusal = page.locator(".note[role=alert]")
        self.done = page.locator(".note[role=status]")
        self.banner = page.locator(".banner")
        self.dialog = page.get_by_role("dialog").last

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def rows(self, title):
        """Not those that are only held for the pointer's sake."""
        return self.panel(title).locator(".row:not([aria-disabled])")

    def series(self, symbol):
        return self.page.locator(f"[data-series={symbol}]")

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=re.compile(rf"^{re.escape(name)}\s*\d*$"))

    async def press(self, *keys):
        for key in keys:
            await self.page.keyboard.press(key)

    async def shows(self, symbol, *cells):
        await expect(self.series(symbol).locator("[data-cell]")).to_have_text(list(cells))

    async def row_reads(self, row, *cells):
        await expect(row.get_by_role("gridcell")).to_have_text(list(cells))

    async def refuses_beside(self, control, text):
        await expect(self.refusal).to_contain_text(text)
        note, at = await self.refusal.bounding_box(), await control.bounding_box()
        assert note["x"] < at["x"] + at["width"]
        assert at["x"] < note["x"] + note["width"]
        gap = max(note["y"] - at["y"] - at["height"], at["y"] - note["y"] - note["height"])
        assert 0 <= gap <= 10

    async def point_at(self, locator):
        """Rest the pointer there. Returns a function that reads the row then under it."""
        box = await locator.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        await self.page.mouse.move(x, y)
        script = "([x, y]) => document.elementFromPoint(x, y).closest('.row')?.textContent"
        return lambda: self.page.evaluate(script, [x, y])
