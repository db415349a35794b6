"""Sends a file's rows to a running gateway, at the pace that it allows."""

import asyncio
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from gateway import Problem
from gateway.files.cells import Skipped, note_on_lines
from gateway.files.chain import Chain, Listing
from gateway.files.quote_columns import fitting_ticks
from gateway.files.table import Progress
from gateway.files.volume import DayVolume, Volumes
from protocol import Client, Rejected, commands
from protocol._text import quoted
from protocol.answers import ClassOk
from protocol.prices import tick_size

_MOST_IN_FLIGHT = 1_000
_PAUSE_SECONDS = 0.1
_PATIENCE_SECONDS = 20
_TRY_AGAIN = ("rate_limited", "unavailable", "outcome_unknown")
_MOST_LINES_FOR_A_CODE = 20


@dataclass(slots=True)
class Outcome:
    loaded: Counter[str] = field(default_factory=Counter)
    """Rows that the gateway took, by class."""
    refused: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Where the venue does not fit the file. Each is said once, with its fix, however many rows it stops."""


async def upload_chain(client: Client, chain: Chain, size: int, progress: Progress | None = None) -> Outcome:
    outcome = Outcome()
    answers = await _send_all(client, [commands.GetClass(name) for name in client.login.classes])
    classes = {name: _granted(answer) for name, answer in zip(client.login.classes, answers, strict=True)}
    class_of = {root: name for name, found in classes.items() for root in found.settings.roots}
    groups: defaultdict[str | None, list[Listing]] = defaultdict(list)
    for listing in chain.series:
        groups[class_of.get(listing.parts.root)].append(listing)
    if strays := groups.pop(None, None):
        outcome.faults.append(_wrong_roots(strays, class_of, client.login.user))
    rows = [
        (name, listing.line, listing.autoquote(size))
        for name in classes
        for listing in _listable(name, classes[name], groups[name], chain, outcome)
    ]
    await _load(client, rows, outcome, progress)
    return outcome


async def upload_volumes(
    client: Client, volumes: Volumes, class_name: str | None, progress: Progress | None = None
) -> Outcome:
    """`class_name` is the class of rows that name none, and rows that name another are left out."""
    outcome = Outcome()
    groups: defaultdict[str, list[DayVolume]] = defaultdict(list)
    for day in volumes.days:
        if day.is_for(class_name):
            groups[class_name or day.class_name or choose_class(client, None)].append(day)
    if not groups:
        raise Problem(f"no row of the file is for the class {quoted(class_name)}: check --class")
    rows = []
    for written, days in groups.items():
        try:
            name = choose_class(client, written)
        except Problem as problem:
            outcome.faults.append(note_on_lines(str(problem), [day.line for day in days]))
            continue
        rows += await _volume_rows(client, name, days, outcome)
    await _load(client, rows, outcome, progress)
    return outcome


def choose_class(client: Client, written: str | None) -> str:
    """The class that the user means, in any letter case. He need not name it if he has only one."""
    classes = client.login.classes
    if written is None and len(classes) == 1:
        return classes[0]
    if name := written and _spelled_as(written, classes):
        return name
    cause = f"there is no class {quoted(written)}" if written else "say which class"
    raise Problem(f"{cause}: {client.login.user} has {', '.join(classes) or 'none'}")


def _spelled_as(written: str, names: Iterable[str]) -> str | None:
    alike = [name for name in names if name.upper() == written.upper()]
    return written if written in alike else alike[0] if len(alike) == 1 else None


def _wrong_roots(strays: list[Listing], class_of: dict[str, str], user: str) -> str:
    missing = sorted({listing.parts.root for listing in strays})
    return (
        f"{len(strays):,} series were not listed, because none of {user}'s classes has the root "
        f"{_some(missing)} (they have {_some(sorted(class_of))}): add it to a class's `roots` in venue.toml "
        "and restart, or make a venue for this file with `raes init --chain`"
    )


def _listable(
    name: str, found: ClassOk, series: list[Listing], chain: Chain, outcome: Outcome
) -> list[Listing]:
    today, ticks = found.trading_date, found.settings.ticks
    live = [listing for listing in series if listing.parts.expiry >= today]
    if len(live) < len(series):
        cause = f"{len(series) - len(live):,} series were not listed, because they expire before {name}'s "
        cause += f"trading date, {today}"
        if chain.trading_date < today:
            cause += f": start a venue on {chain.trading_date} with `raes init --chain` and a new data folder"
        (outcome.notes if live else outcome.faults).append(cause)
    fitting = [s for s in live if not any(price % tick_size(price, ticks) for price in (s.bid, s.ask))]
    if len(fitting) < len(live):
        needed = fitting_ticks(price for listing in live for price in (listing.bid, listing.ask))
        outcome.faults.append(
            f"{len(live) - len(fitting):,} series were not listed, because their prices are off {name}'s "
            f'"{ticks}" steps: set ticks = "{needed}" for {name} in venue.toml and restart'
        )
    return fitting


async def _volume_rows(
    client: Client, name: str, days: list[DayVolume], outcome: Outcome
) -> list[tuple[str, int, commands.Command]]:
    # Here, because thin commands use `choose_class` and should not wait for the rules to load.
    from gateway.market.participation import LOOK_BACK

    found, wheel = await _send_all(client, [commands.GetClass(name), commands.GetWheel(name)])
    today, units = _granted(found).trading_date, _granted(wheel).makers
    known = sorted({*units, *filter(None, units.values())})
    makers = {written: _spelled_as(written, known) for written in dict.fromkeys(day.maker for day in days)}
    strangers: defaultdict[str, list[int]] = defaultdict(list)
    # By maker and day, so that the later of two spellings stands whatever order they are retried in.
    rows: dict[object, tuple[str, int, commands.Command]] = {}
    for day in days:
        if maker := makers[day.maker]:
            rows[maker, day.date] = name, day.line, commands.Volume(name, maker, day.date, day.qty)
        else:
            strangers[day.maker].append(day.line)
    for written, lines in strangers.items():
        cause = f"skipped: {quoted(written)} is not a maker in {name}, which has {_some(known)}"
        outcome.notes.append(note_on_lines(cause, lines))
    if outside := [day.line for day in days if not today - LOOK_BACK <= day.date <= today]:
        cause = (
            f"the date is not in {today - LOOK_BACK} to {today}, the days that {name}'s next close reviews"
        )
        outcome.notes.append(note_on_lines(cause, outside))
    return list(rows.values())


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "") or "none"


async def _load(
    client: Client,
    rows: Sequence[tuple[str, int, commands.Command]],
    outcome: Outcome,
    progress: Progress | None,
) -> None:
    answers = await _send_all(client, [command for _, _, command in rows], progress)
    by_code: defaultdict[str, list[Skipped]] = defaultdict(list)
    for (name, line, _), answer in zip(rows, answers, strict=True):
        if isinstance(answer, Rejected):
            by_code[answer.code].append(Skipped(line, f"the gateway refused it: {answer}"))
        else:
            outcome.loaded[name] += 1
    for refused in by_code.values():
        if len(refused) <= _MOST_LINES_FOR_A_CODE:
            outcome.refused += refused
        else:
            outcome.faults.append(note_on_lines(refused[0].reason, [line for line, _ in refused]))


async def _send_all(
    client: Client, batch: Sequence[commands.Command], progress: Progress | None = None
) -> list[Any]:
    """Each command's answer or `Rejected`. They are independent and safe to repeat, so any is retried."""
    answers: list[Any] = [None] * len(batch)
    waiting = deque(range(len(batch)))
    window, last_success = _MOST_IN_FLIGHT, time.monotonic()
    while waiting:
        sent = [waiting.popleft() for _ in range(min(window, len(waiting)))]
        replies = await asyncio.gather(*(client.send(batch[index]) for index in sent), return_exceptions=True)
        for index, reply in zip(sent, replies, strict=True):
            if isinstance(reply, Rejected) and reply.code == "forbidden":
                raise Problem(
                    f"{client.login.user} may not do this ({reply.message}): give another --user or --token"
                )
            if isinstance(reply, BaseException) and not isinstance(reply, Rejected):
                raise reply
            answers[index] = reply
        again = [i for i in sent if isinstance(answers[i], Rejected) and answers[i].code in _TRY_AGAIN]
        waiting.extendleft(reversed(again))
        if len(again) < len(sent):
            last_success = time.monotonic()
        elif time.monotonic() - last_success > _PATIENCE_SECONDS:
            raise Problem(
                f"the gateway takes nothing ({replies[0]}): run this again later; it is safe to repeat"
            )
        # Offer a little more than was just taken, so that few commands are refused and the rate is found.
        window = min(_MOST_IN_FLIGHT, 2 * (len(sent) - len(again)) + 1)
        if progress:
            progress(1 - len(waiting) / len(batch))
        if again:
            await asyncio.sleep(_PAUSE_SECONDS)
    return answers


def _granted(answer: Any) -> Any:
    if isinstance(answer, Rejected):
        raise answer
    return answer
