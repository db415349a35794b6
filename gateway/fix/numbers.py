"""Which of a client's sequence numbers have been dealt with, and the messages that are ahead of them."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from itertools import pairwise
from operator import itemgetter

from gateway.fix.parser import Message

_MOST_EARLY_BYTES = 4 * 1024 * 1024

Ranges = list[tuple[int, int]]
"""Each has its first number, and the one after its last."""


class InboundNumbers:
    """A number is *settled* once its message has been answered.

    Classes answer in no fixed order, so settled numbers may lie above one that is not. After a failure the
    client resends from the lowest unsettled number, and the settled ones must then be skipped: a refusal
    leaves no trace in a class, so the same order might now fill.
    """

    def __init__(self, next_in: int = 1, settled: Iterable[tuple[int, int]] = ()) -> None:
        self.expected = next_in
        self.unsettled: dict[int, None] = {}
        """Those below `expected`, lowest first."""
        self._settled_earlier = deque(settled)

    @property
    def lowest_unused(self) -> int:
        return max(self.expected, self._settled_earlier[-1][1] if self._settled_earlier else 0)

    def was_settled(self, number: int) -> bool:
        """By an earlier connection. Ask in rising order."""
        ranges = self._settled_earlier
        while ranges and ranges[0][1] <= number:
            ranges.popleft()
        return bool(ranges) and ranges[0][0] <= number

    def settle_ahead(self, number: int | None) -> None:
        """For a message that an earlier connection carried out, and that has not come again yet."""
        if number is not None and number >= self.expected:
            at = bisect_right(self._settled_earlier, number, key=itemgetter(0))
            if not at or self._settled_earlier[at - 1][1] <= number:
                self._settled_earlier.insert(at, (number, number + 1))

    def to_store(self) -> tuple[int, Ranges]:
        """The lowest unsettled number, and the settled ones above it."""
        lowest = next(iter(self.unsettled), self.expected)
        ranges: Ranges = []
        if len(self.unsettled) < self.expected - lowest:
            bounds = [*self.unsettled, self.expected]
            ranges = [(low + 1, high) for low, high in pairwise(bounds) if high > low + 1]
        ahead = self._settled_earlier
        ranges += [(max(low, self.expected), high) for low, high in ahead if high > self.expected]
        while ranges and ranges[0][0] == lowest:
            lowest = ranges.pop(0)[1]
        return lowest, ranges


class EarlyMessages:
    """Those that wait for a gap to be filled. There is a limit: any others are asked for again."""

    def __init__(self) -> None:
        self.messages: dict[int, Message] = {}
        self._weight = 0

    def put(self, number: int, message: Message, must: bool = False) -> None:
        if number not in self.messages and (must or self._weight < _MOST_EARLY_BYTES):
            self.messages[number] = message
            self._weight += _weight(message)

    def pop(self, number: int) -> Message | None:
        if (message := self.messages.pop(number, None)) is not None:
            self._weight -= _weight(message)
        return message

    def drop_below(self, lowest: int) -> None:
        for number in [number for number in self.messages if number < lowest]:
            self.pop(number)


def _weight(message: Message) -> int:
    return len(message.text) + 100 * len(message.fields)
