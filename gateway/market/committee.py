"""Changing a class's settings, by `configure` or from venue.toml (D3)."""

from collections.abc import Mapping

import msgspec

from gateway.market import day, makers, publish
from gateway.market.calendar import first_trading_date
from gateway.market.commands import Caller, Install
from gateway.market.pit import Pit
from gateway.market.series import Series
from gateway.market.settings import check_names, revised
from gateway.market.sizes import arm_replenish
from protocol.commands import Configure
from protocol.errors import Rejected
from protocol.settings import DPM_SETTINGS, SERIES_SETTINGS, Settings, SettingValue
from protocol.symbols import parse_symbol

_WHEEL_SETTINGS = ("allocation", "spoke_size", "wedge", "shares")


def configure(pit: Pit, caller: Caller, command: Configure) -> None:
    check_names(command.settings)
    for key in command.settings:
        if caller.role != "admin" and key not in DPM_SETTINGS:
            raise Rejected(
                "forbidden", f"{key} is the committee's; the DPM sets {' and '.join(DPM_SETTINGS)}"
            )
        if command.series is not None and key not in SERIES_SETTINGS:
            raise Rejected("bad_setting", f"{key} is for the whole class: leave `series` out")
    if command.series is not None:
        _configure_series(pit, pit.find_series(command.series), command.settings)
    elif _configure_class(pit, command.settings):
        makers.rearrange(pit)


def install(pit: Pit, _: Caller, command: Install) -> None:
    """Apply the keys edited in the file since it was last read. What `configure` set otherwise stands."""
    setup, crowd = pit.setup, pit.crowd
    is_new, now_filed = setup.filed is None, {"roots": [pit.name]} | command.settings
    edited = _edited(pit, now_filed)
    if is_new:
        setup.trading_date = first_trading_date(
            command.trading_date, revised(setup.settings, edited), pit.now_us
        )
    wheel_changed = bool(edited) and _configure_class(pit, edited)
    setup.filed, setup.firms, setup.history_days = now_filed, command.firms, command.history_days
    if is_new or wheel_changed or crowd.makers != command.makers:
        crowd.makers = command.makers
        crowd.logged_on = {maker: qty for maker, qty in crowd.logged_on.items() if maker in command.makers}
        makers.rearrange(pit)


def _edited(pit: Pit, now_filed: Mapping[str, SettingValue]) -> dict[str, SettingValue]:
    filed, defaults = pit.setup.filed or {}, msgspec.to_builtins(Settings(roots=(pit.name,)))
    removed = {key: defaults[key] for key in filed if key not in now_filed}
    return removed | {key: value for key, value in now_filed.items() if filed.get(key) != value}


def _checked(pit: Pit, changes: Mapping[str, SettingValue]) -> tuple[Settings, list[tuple[Series, Settings]]]:
    """What the class's settings would be, and each series'."""
    settings = revised(pit.setup.settings, changes)
    by_series = [
        (series, _for_series(settings, series, series.overrides)) for series in pit.listed().values()
    ]
    if settings.roots != pit.setup.settings.roots:
        _keep_roots_in_use(pit, settings)
    return settings, by_series


def _configure_class(pit: Pit, changes: Mapping[str, SettingValue]) -> bool:
    """Returns whether the wheel must be rearranged."""
    before = pit.setup.settings
    settings, by_series = _checked(pit, changes)
    pit.setup.settings = settings
    for series, own in by_series:
        series.configure(own, series.overrides)
        arm_replenish(pit, series)
    if (settings.close_at, settings.early_close_at) != (before.close_at, before.early_close_at):
        day.schedule_close(pit)
    publish.class_update(pit, [], [])
    return any(getattr(settings, key) != getattr(before, key) for key in _WHEEL_SETTINGS)


def _configure_series(pit: Pit, series: Series, changes: Mapping[str, SettingValue]) -> None:
    merged = {**series.overrides, **changes}
    overrides: dict[str, SettingValue] = {key: value for key, value in merged.items() if value is not None}
    series.configure(_for_series(pit.setup.settings, series, overrides), overrides)
    arm_replenish(pit, series)
    publish.class_update(pit, [series], [])


def _for_series(settings: Settings, series: Series, overrides: Mapping[str, SettingValue]) -> Settings:
    try:
        return revised(settings, overrides)
    except Rejected as refusal:
        raise Rejected("bad_setting", f"in {series.symbol}, {refusal.message}") from None


def _keep_roots_in_use(pit: Pit, settings: Settings) -> None:
    for symbol in pit.listed():
        if (root := parse_symbol(symbol).root) not in settings.roots:
            raise Rejected("bad_setting", f"roots must still include {root}, because {symbol} is listed")
