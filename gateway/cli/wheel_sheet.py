"""The working behind each maker's spokes (W1, W5, W7), set out so that he can check it by hand."""

from datetime import date

from msgspec import Struct

from gateway.files.text_table import text_table
from gateway.market.crowd import Crowd
from protocol.answers import ClassOk, Review, WheelOk
from protocol.settings import Settings


class Share(Struct):
    """A name on the wheel: a maker, or a DPM unit with its designees' volumes added."""

    maker: str
    days: dict[str, dict[date, int]]
    """The review days of each maker who counts under this name."""
    volume: int
    percent: float
    spokes: int
    """What he holds whenever he is logged on."""
    logged_on: bool


class Sheet(Struct, rename={"class_": "class"}):
    class_: str
    trading_date: date
    allocation: str
    spoke_size: int
    wedge: int
    fixed_shares: bool
    due: str | None
    today: list[Share]
    next_close: list[Share]
    """What closing the day now would give."""
    received: dict[str, int]
    entitled: dict[str, float]
    owed: dict[str, float]
    owed_limit: dict[str, int]


def work_out(name: str, found: ClassOk, wheel: WheelOk) -> Sheet:
    settings = found.settings
    return Sheet(
        name,
        found.trading_date,
        wheel.allocation,
        settings.spoke_size,
        settings.wedge,
        bool(settings.shares),
        wheel.due,
        _shares(wheel, settings, wheel.review),
        _shares(wheel, settings, wheel.next_review),
        wheel.received,
        wheel.entitled,
        wheel.owed,
        wheel.owed_limit,
    )


def as_text(sheet: Sheet) -> str:
    due = f" Next: {sheet.due}." if sheet.due else " Nobody is logged on."
    parts = [
        f"{sheet.class_} on {sheet.trading_date}: {sheet.allocation}, "
        f"spoke size {sheet.spoke_size}, wedge {sheet.wedge}.{due}",
        "Today\n" + _summary(sheet.today, sheet),
        _days(sheet.today) or "No volume counted at the last close.",
    ]
    if sheet.next_close != sheet.today:
        parts += ["If the day closed now\n" + _summary(sheet.next_close, None), _days(sheet.next_close)]
    basis = "fixed by `shares`, not by volume" if sheet.fixed_shares else "volume over total volume"
    parts.append(f"Percent is {basis}. Spokes are percents rounded by largest remainder, and at least 1.")
    parts[-1] += "\nReceived and Entitled are today's. Owed is entitled less received, over all days."
    return "\n\n".join(filter(None, parts))


def _shares(wheel: WheelOk, settings: Settings, review: dict[str, Review]) -> list[Share]:
    """The gateway gives the spokes only of those logged on, so the rules are asked for everyone's."""
    crowd = Crowd(makers=wheel.makers, logged_on=dict.fromkeys(wheel.makers, 1))
    crowd.rearrange(settings, {maker: period.days for maker, period in review.items()})
    logged_on = set(map(crowd.name_of, wheel.logged_on))
    shares = []
    for name in sorted({*crowd.spokes, *crowd.percent, *map(crowd.name_of, review)}):
        days = {maker: period.days for maker, period in review.items() if crowd.name_of(maker) == name}
        volume = sum(review[maker].volume for maker in days)
        percent, spokes = crowd.percent.get(name, 0.0), crowd.spokes.get(name, 0)
        shares.append(Share(name, days, volume, percent, spokes, name in logged_on))
    return shares


def _summary(shares: list[Share], today: Sheet | None) -> str:
    rows = [["Maker", "Review days", "Volume", "Percent", "Spokes"]]
    if today:
        rows[0] += ["Logged on", "Received", "Entitled", "Owed"]
    for share in shares:
        days = len({day for days in share.days.values() for day in days})
        rows.append([share.maker, str(days), f"{share.volume:,}", f"{share.percent:.3f}", str(share.spokes)])
        if today:
            received, entitled = today.received.get(share.maker, 0), today.entitled.get(share.maker, 0)
            rows[-1] += ["yes" if share.logged_on else "no", f"{received:,}", f"{entitled:,.1f}"]
            rows[-1].append(f"{today.owed.get(share.maker, 0):z,.1f}")
    volume, percent = sum(share.volume for share in shares), sum(share.percent for share in shares)
    rows.append(["Total", "", f"{volume:,}", f"{percent:.3f}", str(sum(share.spokes for share in shares))])
    return text_table(rows)


def _days(shares: list[Share]) -> str:
    by_maker = {maker: days for share in shares for maker, days in share.days.items()}
    if not by_maker:
        return ""
    rows = [["Review day", *by_maker]]
    for day in sorted({day for days in by_maker.values() for day in days}):
        rows.append([str(day), *(f"{days[day]:,}" if day in days else "-" for days in by_maker.values())])
    rows.append(["Volume", *(f"{sum(days.values()):,}" for days in by_maker.values())])
    return text_table(rows)
