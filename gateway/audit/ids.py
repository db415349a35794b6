"""The ids that are taken: for each user, through the next trading day."""

_BUCKETS = 65_536
_APART = b"\xff"
"""Never part of UTF-8."""


class TakenIds:
    """Exact, in little more than the ids' own bytes: a set of a million strings would take over 100 MB."""

    def __init__(self) -> None:
        self._today: dict[int, bytearray] = {}
        self._yesterday: dict[int, bytearray] = {}

    def __len__(self) -> int:
        return sum(
            bucket.count(_APART) - 1 for day in (self._today, self._yesterday) for bucket in day.values()
        )

    def start_day(self) -> None:
        self._today, self._yesterday = {}, self._today

    def take(self, user: str, command_id: str) -> bool:
        """False if it was taken already."""
        key = b"\xff%b\xff" % f"{user}\t{command_id}".encode()
        place = hash(key) % _BUCKETS
        bucket = self._today.get(place)
        if bucket is None:
            bucket = self._today[place] = bytearray(_APART)
        if key in bucket or key in self._yesterday.get(place, b""):
            return False
        bucket += key[1:]
        return True
