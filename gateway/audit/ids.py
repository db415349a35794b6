"""The ids that are taken: for each user, through the next trading day."""

from array import array
from collections import defaultdict

from gateway.audit.findings import Findings

_BUCKETS = 32
_END = b"\xff"
"""Never part of UTF-8."""

Day = defaultdict[int, tuple[bytearray, "array[int]"]]
"""For each bucket: its users and ids, and the `seq` at which each was used."""


class TakenIds:
    """A set of a million would take over 100 MB, so a day's ids are packed, and compared at its end."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._today, self._yesterday = _new_day(), _new_day()

    def __len__(self) -> int:
        return sum(len(seqs) for day in (self._today, self._yesterday) for _, seqs in day.values())

    def take(self, user: str, command_id: str, seq: int) -> None:
        key = f"{user}\t{command_id}".encode()
        keys, seqs = self._today[hash(key) % _BUCKETS]
        keys += key + _END
        seqs.append(seq)

    def start_day(self) -> None:
        self.check()
        self._today, self._yesterday = _new_day(), self._today

    def forget(self) -> None:
        """For when a day may have closed unseen, and set them free."""
        self.start_day()
        self._yesterday = _new_day()

    def check(self) -> None:
        for bucket, (packed, seqs) in self._today.items():
            keys, taken = _unpacked(packed), set(_unpacked(self._yesterday[bucket][0]))
            if len(taken.union(keys)) == len(taken) + len(keys):
                continue
            for key, seq in zip(keys, seqs, strict=True):
                if key in taken:
                    user, _, command_id = key.decode().partition("\t")
                    self.refuse(user, command_id, seq)
                taken.add(key)

    def refuse(self, user: str, command_id: str, seq: int) -> None:
        self._findings.add("ids", None, seq, f"{user}'s id {command_id!r} is used while it is still taken")


def _new_day() -> Day:
    return defaultdict(lambda: (bytearray(), array("q")))


def _unpacked(keys: bytearray) -> list[bytes]:
    return bytes(keys).split(_END)[:-1]
