"""What an audit finds, and what it counted on the way."""

from bisect import insort
from datetime import date
from typing import Literal

from msgspec import Struct, field

from protocol.events import AnyEvent

Check = Literal[
    "sequence", "contracts", "limits", "ids", "sizes", "reroute", "routing", "wheel", "stops", "risk", "store"
]

CHECKS: dict[Check, str] = {
    "sequence": "every event is there, once and in order",
    "contracts": "fills, the tape and the other side agree",
    "limits": "no fill through a limit or past a quantity",
    "ids": "each id is carried out once",
    "sizes": "automatic fills stay within the size shown",
    "reroute": "reroute periods hold, and last as long as set",
    "routing": "orders execute, rest or route as O1 says",
    "wheel": "each revolution gives each maker his share",
    "stops": "stop orders are elected when reached, oldest first",
    "risk": "no order passes its firm's limits or lockout",
    "store": "the stored records are what the log has left",
}


class Finding(Struct):
    seq: int
    check: Check
    rule: str | None
    """Its number in docs/rules.md, if it has one."""
    message: str
    event: AnyEvent | None


class Contracts(Struct):
    """Net of busts, `filled` = `tape` = `allocated` + `book` + `open_triggers`."""

    filled: int = 0
    """A trade with the book fills two orders, and counts once."""
    tape: int = 0
    allocated: int = 0
    book: int = 0
    open_triggers: int = 0
    busted: int = 0


class ClassResult(Struct, rename={"class_": "class"}):
    class_: str
    first_seq: int = 0
    last_seq: int = 0
    days: list[date] = []
    events: int = 0
    orders: int = 0
    trades: int = 0
    reroute_periods: int = 0
    revolutions: int = 0
    contracts: Contracts = field(default_factory=Contracts)
    broken: dict[Check, int] = {}
    """How many findings each check made. A check that made none is left out."""
    findings: list[Finding] = []
    """The first few."""
    notes: list[str] = []
    """What could not be checked."""


class Result(Struct):
    ok: bool
    classes: list[ClassResult]


class Findings:
    """Counts them all, and keeps the earliest `most`."""

    def __init__(self, result: ClassResult, most: int) -> None:
        self.result = result
        self.is_muted = False
        """While a commit's commands are missing, most of what it did would look unexplained."""
        self.count = 0
        """With those that were muted."""
        self._most = most

    def note(self, text: str) -> None:
        if text not in self.result.notes:
            self.result.notes.append(text)

    def add(self, check: Check, rule: str | None, at: AnyEvent | int, message: str) -> None:
        self.count += 1
        if self.is_muted and check != "sequence":
            return
        result = self.result
        result.broken[check] = result.broken.get(check, 0) + 1
        seq, event = (at, None) if isinstance(at, int) else (at.seq, at)
        insort(result.findings, Finding(seq, check, rule, message, event), key=lambda finding: finding.seq)
        del result.findings[self._most :]
