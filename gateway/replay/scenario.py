"""The settings of each run: the venue's, then `--makers`, then every combination of `--set`."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from gateway import Problem
from gateway.market.settings import revised
from gateway.replay.tape import Tape
from gateway.venue import Venue
from gateway.venue.tidying import tidy_settings
from protocol._text import quoted
from protocol.errors import Rejected
from protocol.limits import MAX_ID_LENGTH, MAX_QTY
from protocol.settings import Settings, SettingValue

MAX_RUNS = 64
DEFAULT_SHARES = {"A": 40, "B": 30, "C": 15, "D": 10, "E": 5}
DEFAULT_CROWD_SECONDS = 10

_FROM_THE_FILE = {
    "roots": "the file's symbols give the roots",
    "close_at": "a day closes where the file's does",
    "early_close_at": "a day closes where the file's does",
}


@dataclass(frozen=True, slots=True)
class Scenario:
    chosen: dict[str, SettingValue]
    """This run's value of each `--set`."""
    label: str
    """What tells it from the other runs."""
    settings: dict[str, SettingValue]
    makers: dict[str, str | None]
    """Each one's DPM unit. All are logged on throughout."""
    crowd_seconds: float
    quote_size: int | None
    """Every quote's size, in place of the file's."""
    default_size: int


def plan(
    tape: Tape,
    choices: Mapping[str, Sequence[Any]],
    default_size: int,
    shares: Mapping[str, float] | None = None,
    venue: Venue | None = None,
) -> list[Scenario]:
    """`choices` are the values of each `--set`, and `shares` is `--makers`."""
    if not (type(default_size) is int and 1 <= default_size <= MAX_QTY):
        raise Problem(f"size must be from 1 to {MAX_QTY:,}, not {quoted(default_size)}")
    settings, crowd = _from_venue(venue, tape) if venue else ({}, {})
    settings = {key: value for key, value in settings.items() if key not in _FROM_THE_FILE}
    settings |= {"roots": tape.roots, "ticks": tape.ticks}
    if shares is not None:
        settings["shares"], crowd = dict(shares), {}
    elif not crowd:
        settings["shares"] = settings.get("shares") or dict(DEFAULT_SHARES)
    if (count := prod(map(len, choices.values()))) > MAX_RUNS:
        raise Problem(f"--set makes {count:,} runs, and the limit is {MAX_RUNS}: give fewer values")
    varied = [key for key, values in choices.items() if len(values) > 1]
    return [
        _scenario(dict(zip(choices, values, strict=True)), varied, settings, crowd, default_size)
        for values in product(*choices.values())
    ]


def spelled(value: object) -> str:
    """A setting's value, much as `--set` takes it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{maker}={share}" for maker, share in value.items()) + "}"
    if isinstance(value, list | tuple):
        return ", ".join(value)
    return str(value).lower()


def _scenario(
    chosen: dict[str, Any],
    varied: list[str],
    base: dict[str, SettingValue],
    crowd: dict[str, str | None],
    default_size: int,
) -> Scenario:
    settings = base | chosen
    seconds, size = settings.pop("crowd_seconds", DEFAULT_CROWD_SECONDS), settings.pop("quote_size", "file")
    if not isinstance(seconds, int | float) or isinstance(seconds, bool) or not 0 <= seconds <= 30:
        raise Problem(f"--set: crowd_seconds must be a number from 0 to 30, not {quoted(seconds)}")
    if size != "file" and not (type(size) is int and 1 <= size <= MAX_QTY):
        raise Problem(f'--set: quote_size must be "file" or from 1 to {MAX_QTY:,}, not {quoted(size)}')
    try:
        shares = revised(Settings(), settings).shares
    except Rejected as refusal:
        raise Problem(refusal.message) from None
    makers = crowd or dict.fromkeys(shares or DEFAULT_SHARES)
    if bad := [maker for maker in makers if not (0 < len(maker) <= MAX_ID_LENGTH and maker.isprintable())]:
        raise Problem(f"{quoted(bad[0])} is not a maker's id: write 1 to {MAX_ID_LENGTH} characters")
    label = " ".join(f"{key}={spelled(chosen[key])}" for key in varied)
    return Scenario(
        chosen, label, settings, makers, seconds, size if type(size) is int else None, default_size
    )


def _from_venue(venue: Venue, tape: Tape) -> tuple[dict[str, SettingValue], dict[str, str | None]]:
    for name, settings in venue.classes.items():
        roots = revised(Settings(roots=(name,)), settings).roots
        if len(venue.classes) == 1 or name == tape.name or set(roots) & set(tape.roots):
            return settings, venue.makers(name)
    raise Problem(f"--config has no class with the root {tape.roots[0]}: add [classes.{tape.name}] to it")


def parse_makers(text: str) -> dict[str, int | float]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    with suppress(ValueError):
        shares = {name.strip(): int(n) if n.strip().isdigit() else float(n) for name, _, n in pairs}
        if len(shares) == len(pairs):
            return shares
    raise Problem(f"--makers takes each maker once with his percentage, like A=60,B=40, not {quoted(text)}")


def parse_sets(texts: Iterable[str]) -> dict[str, list[Any]]:
    return tidy_choices(map(_parse_set, texts))


def tidy_choices(given: Iterable[tuple[str, list[Any]]]) -> dict[str, list[Any]]:
    """Settings and their values, as they are spelled inside."""
    choices: dict[str, list[Any]] = {}
    for written, values in given:
        if not values:
            raise Problem(
                f"--set takes a setting and its values, like reroute_seconds=5,15, not {quoted(written)}"
            )
        for key, value in (tidy_settings({written: value}, "--set: ").popitem() for value in values):
            if key in _FROM_THE_FILE:
                raise Problem(f"--set: {key} cannot be set in a replay: {_FROM_THE_FILE[key]}")
            choices.setdefault(key, []).append(value)
    return choices


def _parse_set(text: str) -> tuple[str, list[Any]]:
    written, _, listed = text.partition("=")
    try:
        return written, tomllib.loads(f"values = [{listed}]")["values"]
    except (ValueError, RecursionError):
        return written, listed.split(",")
