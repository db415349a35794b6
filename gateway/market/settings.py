"""Checks settings, one by one and against each other's ceilings."""

from collections.abc import Mapping
from difflib import get_close_matches
from fractions import Fraction

import msgspec

from gateway.market.series import FIXED_SIZE_CEILING
from protocol._text import quoted
from protocol.errors import Rejected
from protocol.settings import Settings

_FLAG = "true or false"
_CONTRACTS = "a whole number from 1 to 1,000,000"
_EXPECTED = {
    "roots": 'a list of roots, each 1 to 6 capital letters or digits, like ["XYZ"]',
    "ticks": '"nickel", "penny" or "penny_all"',
    "raes": _FLAG,
    "quotes_with_size": _FLAG,
    "raes_size": f'{_CONTRACTS}, or "displayed"',
    "reroute_seconds": "a number from 0 to reroute_max_seconds, which is at most 30",
    "reroute_max_seconds": "a number from 0 to 30",
    "reroute_to": '"par" or "live_ammo"',
    "replenish_seconds": "a number from 0 (off) to 86,400",
    "book_min_size": _CONTRACTS,
    "broker_dealer_size": _CONTRACTS,
    "trigger": _FLAG,
    "trigger_volume": _CONTRACTS,
    "dpm_share": "a percentage from 0 to 100",
    "allocation": '"spoke_wheel", "rotation" or "variable"',
    "spoke_size": _CONTRACTS,
    "wedge": _CONTRACTS,
    "review_days": "a whole number from 1 to 10",
    "shares": "percentages by maker or unit, like { A = 15, B = 85 }",
    "close_at": 'a time in Chicago, like "15:15"',
    "early_close_at": 'a time in Chicago, like "12:15"',
    "customer_first": _FLAG,
    "step_up_ticks": "a whole number from 0 (off) to 100",
}


def check_names(changes: Mapping[str, object]) -> None:
    for key in changes:
        if key not in _EXPECTED:
            guess = get_close_matches(key[:40], _EXPECTED, n=1)
            fix = f"did you mean {guess[0]}?" if guess else f"the settings are {', '.join(_EXPECTED)}"
            raise Rejected("bad_setting", f"{quoted(key)} is not a setting: {fix}")


def revised(settings: Settings, changes: Mapping[str, object]) -> Settings:
    """The settings with these changes. Raises `bad_setting`, naming the key and what it takes."""
    if not changes:
        return settings
    check_names(changes)
    result = msgspec.structs.replace(
        settings, **{key: _checked(key, value) for key, value in changes.items()}
    )
    if (broken := _broken_ceiling(result)) is not None:
        raise Rejected("bad_setting", broken)
    return result


def _checked(key: str, value: object) -> object:
    try:
        return getattr(msgspec.convert({key: value}, Settings), key)
    except msgspec.ValidationError:
        raise Rejected("bad_setting", f"{key} must be {_EXPECTED[key]}, not {quoted(value)}") from None


def _broken_ceiling(settings: Settings) -> str | None:
    if settings.reroute_seconds > settings.reroute_max_seconds:
        return (
            f"reroute_seconds ({settings.reroute_seconds}) must be at most "
            f"reroute_max_seconds ({settings.reroute_max_seconds})"
        )
    if settings.raes_size != "displayed":
        if not settings.quotes_with_size and settings.raes_size > FIXED_SIZE_CEILING:
            return f"raes_size ({settings.raes_size}) must be at most 100 where quotes_with_size is false"
        if (settings.trigger_volume or 0) > settings.raes_size:
            return (
                f"trigger_volume ({settings.trigger_volume}) must be at most raes_size ({settings.raes_size})"
            )
    if (total := sum(Fraction(str(share)) for share in settings.shares.values())) > 100:
        return f"shares add up to {float(total):.10g}, and must add up to at most 100"
    if not settings.roots:
        return f"roots must be {_EXPECTED['roots']}"
    return None
