"""The faults that a test can ask for, and the ones that are waiting for each user."""

from collections import defaultdict, deque
from typing import Annotated, Literal

from msgspec import Meta, Struct

from protocol import commands

Kind = Literal["reject", "outcome_unknown", "drop_command", "drop_answer", "delay", "gap", "duplicate"]
Seconds = Annotated[float, Meta(ge=0, le=100 * 366 * 86_400)]

FIX_ONLY = ("gap", "duplicate")
_SPOILABLE = (commands.Order, commands.Cancel, commands.Replace)


class Fault(Struct, forbid_unknown_fields=True):
    """What is to go wrong with a user's next orders, cancels or replaces."""

    user: Annotated[str, Meta(description="Whose connections it spoils.")]
    fault: Annotated[Kind, Meta(description="What goes wrong.")]
    count: Annotated[int, Meta(ge=1, le=1_000_000, description="How many commands it spoils.")] = 1
    code: (
        Annotated[str, Meta(min_length=1, max_length=64, description="For `reject`: the refusal's code.")]
        | None
    ) = None
    seconds: Annotated[Seconds, Meta(description="For `delay`: how long, in market time.")] | None = None

    def __post_init__(self) -> None:
        for name, kind in (("code", "reject"), ("seconds", "delay")):
            if (getattr(self, name) is None) == (self.fault == kind):
                raise ValueError(
                    f"the fault {self.fault} {'needs' if self.fault == kind else 'takes no'} `{name}`"
                )


class Faults:
    """A user's faults happen in the order asked for, whichever of its connections sends next."""

    def __init__(self) -> None:
        self._waiting: defaultdict[str, deque[Fault]] = defaultdict(deque)

    def add(self, fault: Fault) -> None:
        self._waiting[fault.user].append(fault)

    def clear(self) -> None:
        self._waiting.clear()

    def take(self, user: str, command: commands.Command, is_fix: bool) -> Fault | None:
        """A fault that only FIX can have waits for a FIX session."""
        waiting = self._waiting.get(user)
        if not waiting or not isinstance(command, _SPOILABLE):
            return None
        for fault in waiting:
            if is_fix or fault.fault not in FIX_ONLY:
                fault.count -= 1
                if not fault.count:
                    waiting.remove(fault)
                return fault
        return None
