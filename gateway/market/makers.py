"""What makers do, and what is done in their name: logging on and off, and agency volume (W4, W6)."""

from collections.abc import Iterable

from gateway.market import publish
from gateway.market.commands import Caller
from gateway.market.pit import Pit
from protocol._text import quoted
from protocol.commands import Logoff, Logon, Volume
from protocol.errors import Rejected


def logon(pit: Pit, caller: Caller, command: Logon) -> None:
    maker = acting_maker(pit, caller, command.maker)
    pit.crowd.logged_on[maker] = command.max_qty
    if caller.session is not None and maker == caller.user:
        pit.sessions.log_on(maker, caller.session)
    rearrange(pit)


def logoff(pit: Pit, caller: Caller, command: Logoff) -> None:
    take_off_wheel(pit, acting_maker(pit, caller, command.maker))


def take_off_wheel(pit: Pit, maker: str) -> None:
    if pit.crowd.logged_on.pop(maker, None) is not None:
        rearrange(pit)


def rearrange(pit: Pit) -> None:
    pit.crowd.rearrange(pit.setup.settings, pit.participation.review)
    publish.wheel_update(pit)
    # T1: Trigger needs somebody on the wheel.
    if pit.booked_count and len(pit.crowd.logged_on) <= 1:
        pit.stirred.update(sorted(item for item in pit.series.items() if item[1].is_locked()))


def volume(pit: Pit, _: Caller, command: Volume) -> None:
    pit.participation.report(known_contra(pit, command.maker), command.date, command.qty)


def record_agency_volume(pit: Pit, parts: dict[str, int], sign: int = 1) -> None:
    for maker, qty in parts.items():
        pit.participation.add_traded(maker, pit.setup.trading_date, sign * qty)


def acting_maker(pit: Pit, caller: Caller, named: str | None) -> str:
    """The caller, or the maker whom staff act for."""
    if named is not None and not caller.is_staff:
        raise Rejected("forbidden", "only staff may name a maker: leave `maker` out")
    maker, makers = caller.user if named is None else named, pit.crowd.makers
    if maker in makers:
        return maker
    if named is None:
        raise _unknown_maker(f"{maker} is not a maker in {pit.name}, so add `maker`", makers)
    if designees := [designee for designee, unit in makers.items() if unit == maker]:
        raise _unknown_maker(f"{quoted(maker)} is a DPM unit, and this is for one maker", designees)
    raise _unknown_maker(f"{quoted(maker)} is not a maker in {pit.name}", makers)


def known_contra(pit: Pit, name: str) -> str:
    """Contracts can go to a maker or to a whole DPM unit."""
    makers = pit.crowd.makers
    if name not in makers and name not in makers.values():
        names = {*makers, *filter(None, makers.values())}
        raise _unknown_maker(f"{quoted(name)} is not a maker or unit in {pit.name}", names)
    return name


def _unknown_maker(cause: str, choices: Iterable[str]) -> Rejected:
    return Rejected("unknown_maker", f"{cause}; name one of: {', '.join(sorted(choices)[:12]) or 'none'}")
