"""One class's market, as the engine and the replay see it."""

from collections.abc import Callable, Mapping
from functools import partial
from heapq import heappop
from typing import Any

from gateway.market import (
    aftermath,
    busts,
    chains,
    committee,
    day,
    makers,
    orders,
    positions,
    queries,
    queues,
    quoting,
    records,
    resend,
    risk,
    sessions,
    sizes,
    trigger,
    waiting,
)
from gateway.market.commands import Caller, EndSession, Install, OpenSession
from gateway.market.order import id_key
from gateway.market.pit import Pit, Timer
from gateway.market.records.log_index import LogIndex
from protocol import commands
from protocol.answers import Ok
from protocol.events import AnyEvent, Report

# A rule checks everything before it changes anything, so a refused command leaves no trace.
_RULES: dict[type[commands.Command], Callable[[Pit, Caller, Any], Ok | Report | None]] = {
    commands.Order: orders.enter,
    commands.Cancel: orders.cancel,
    commands.Replace: orders.replace,
    commands.CancelAll: orders.cancel_all,
    commands.Autoquote: quoting.autoquote,
    commands.Refresh: quoting.refresh,
    commands.Away: quoting.away,
    commands.Logon: makers.logon,
    commands.Logoff: makers.logoff,
    commands.Volume: makers.volume,
    commands.ManualFill: queues.manual_fill,
    commands.Move: queues.move,
    commands.LiveAmmoToRaes: queues.live_ammo_to_raes,
    commands.GetLiveAmmo: queues.live_ammo_to_raes,
    commands.Claim: trigger.claim,
    commands.Announce: trigger.announce,
    commands.Endorse: trigger.endorse,
    commands.Void: busts.void,
    commands.BustTrade: busts.bust,
    commands.SetRisk: risk.set_risk,
    commands.ResetRisk: risk.reset_risk,
    commands.GetRisk: risk.get_risk,
    commands.GetPositions: positions.get_positions,
    commands.SetState: day.set_state,
    commands.CloseDay: day.close_day,
    commands.GetClose: day.get_close,
    commands.Configure: committee.configure,
    commands.Subscribe: queries.subscription,
    commands.Unsubscribe: queries.subscription,
    commands.GetQuote: queries.get_quote,
    commands.GetOrder: queries.get_order,
    commands.GetOrders: queries.get_orders,
    commands.GetClass: queries.get_class,
    commands.GetFloor: queries.get_floor,
    commands.GetWheel: queries.get_wheel,
    Install: committee.install,
    OpenSession: sessions.open_session,
    EndSession: sessions.end_session,
}


class Market:
    """Call `advance(now)`, then `apply` any number of commands, then `take_changes()`.

    A new class takes `Install` as its first command.
    """

    def __init__(self, name: str, tables: Mapping[str, Mapping[str, bytes]] | None = None) -> None:
        self.name = name
        self.pit = Pit(name)
        """For reading only."""
        self.seq_before = 0
        """The `seq` at which the latest command began, after the timers that were due."""
        self._checks_ids = True
        stored = {table: (tables or {}).get(table, {}) for table in records.TABLES}
        records.restore(self.pit, stored)
        index = LogIndex(stored["stories"])
        self._recorder = records.Recorder(self.pit, index)
        is_old = stored["state"] and "posted" not in stored["state"]
        self.upgrade = records.Upgrade(self.pit, index) if is_old else None
        """If there is one, have it `read` the log, and call `finish_upgrade`, before anything else."""

    def finish_upgrade(self) -> None:
        if self.upgrade is not None:
            self.upgrade.finish()
            self.upgrade = None

    @property
    def seq(self) -> int:
        return self.pit.seq

    @property
    def now_us(self) -> int:
        return self.pit.now_us

    @property
    def oldest(self) -> int:
        """The last `seq` before the history that is to be kept."""
        return self.pit.setup.day_starts[0]

    @property
    def close_due_us(self) -> int:
        """0 if the day does not close by itself."""
        return self.pit.setup.close_due_us

    @property
    def roots(self) -> tuple[str, ...]:
        return self.pit.setup.settings.roots

    @property
    def size(self) -> int:
        """The open orders and series, any number of which one command may change."""
        return len(self.pit.orders) + len(self.pit.series)

    @property
    def work_waiting(self) -> int:
        """The queued orders and open Trigger items, which wait for a person."""
        return sum(map(len, self.pit.queues.values()), len(self.pit.items))

    def sessions(self) -> list[str]:
        """Those with `cancel_on_disconnect`."""
        return list(self.pit.sessions.users)

    def depths(self) -> dict[str, int]:
        """How many orders wait in each queue, and in the book."""
        return {
            "book": self.pit.booked_count,
            **{name: len(queue) for name, queue in self.pit.queues.items()},
        }

    def advance(self, now_us: int) -> None:
        """Move the clock on, firing each timer on the way at its own deadline."""
        self._fire_timers(now_us)
        self.pit.set_clock(now_us)

    def next_deadline_us(self) -> int | None:
        """When `advance` should next be called. It may turn out to have nothing to do."""
        return self.pit.timers[0][0] if self.pit.timers else None

    def apply(self, caller: Caller, command: commands.Command) -> Ok | Report:
        """Carry out a command and answer it, or raise `Rejected` having changed nothing.

        The command has passed `protocol._codec` and its role check, and its `series` is in the canonical
        form. The answer to an order, cancel or replace is the event itself, unless it is a duplicate.
        """
        pit = self.pit
        # A period of 0 seconds, or a close that was waiting, falls due with no time passing.
        if pit.timers and pit.timers[0][0] <= pit.now_us:
            self._fire_timers(pit.now_us)
        self.seq_before = pit.seq
        if caller.chain is not None:
            return pit.numbering.apply(caller, command, partial(chains.apply, pit, self._apply_once))
        if caller.name is not None or command.number:
            return pit.numbering.apply(caller, command, self._apply_once)
        return self._apply_once(caller, command)

    def take_events(self) -> list[AnyEvent]:
        """Those so far. `take_changes` then has only the rest."""
        events, self.pit.events = self.pit.events, []
        return events

    def take_changes(self) -> records.Changes:
        self._fire_timers(self.pit.now_us)
        return self._recorder.take_changes()

    def skip_to(self, seq: int) -> None:
        """After history was lost, move past every number that it may have used: each took a `seq`."""
        pit = self.pit
        lost = max(0, seq - pit.seq)
        pit.seq += lost
        pit.order_count += lost
        pit.trade_count += lost
        pit.item_count += lost
        pit.setup.day_starts = [pit.seq]

    def _apply_once(self, caller: Caller, command: commands.Command) -> Ok | Report:
        pit, kind = self.pit, type(command)
        key = id_key(caller.user, command.id) if kind.uses_id and self._checks_ids else None
        displaced = None
        if key and (key in pit.finished.page_of or key in pit.orders_by_id or key in pit.used_ids.page_of):
            if (earlier := resend.earlier_answer(pit, caller, command, key)) is not None:
                return earlier
            displaced = pit.finished.get(key)
        answer = _RULES[kind](pit, caller, command) or Ok()
        if pit.stirred:
            aftermath.follow(pit)
        if key is None:
            return answer
        if kind is not commands.Order:
            resend.take_id(pit, command, key, answer)
        elif displaced is not None:
            # An old order that has given up its id may have traded today, and a bust must find it.
            pit.finished.put(displaced.ref, displaced)
        if caller.session is not None:
            # A session that was given up for dead may still have had commands on their way.
            sessions.open_session(pit, caller)
        return answer

    def _fire_timers(self, until_us: int) -> None:
        pit = self.pit
        while pit.timers and pit.timers[0][0] <= until_us:
            due_us, timer, place, name = heappop(pit.timers)
            pit.set_clock(due_us)
            match timer:
                case Timer.REROUTE_ENDS:
                    sizes.end_reroute_period(pit, name, due_us)
                case Timer.REPLENISH:
                    sizes.replenish(pit, name, due_us)
                case Timer.OVERDUE:
                    waiting.mark_overdue(pit, name, place)
                case Timer.CLOSE:
                    day.close_on_time(pit, due_us, max(until_us, pit.now_us))
