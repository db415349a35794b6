"""Every order's latest report, read from the logs when a test asks."""

from collections.abc import Mapping

import msgspec

from gateway.session.hub import Hub


class _Head(msgspec.Struct):
    type: str
    ts: str
    ref: str | None = None
    firm: str | None = None


_decode_head = msgspec.json.Decoder(_Head).decode


class Orders:
    def __init__(self) -> None:
        self._read: dict[str, int] = {}
        self._latest: dict[str, tuple[_Head, bytes]] = {}
        """By ref, with the head of the order's first report."""

    async def latest(self, hubs: Mapping[str, Hub], firm: str | None, ref: str | None) -> list[msgspec.Raw]:
        """Oldest first. Orders that came at one instant to different classes are in the classes' order."""
        for name, hub in hubs.items():
            async for entry in hub.log.between(max(self._read.get(name, 0), hub.oldest), hub.seq):
                self._take(entry.events)
                self._read[name] = entry.last
        found = sorted(self._latest.values(), key=lambda pair: pair[0].ts)
        return [
            msgspec.Raw(line) for head, line in found if firm in (None, head.firm) and ref in (None, head.ref)
        ]

    def _take(self, events: bytes) -> None:
        for line in events.splitlines():
            if (head := _decode_head(line)).type == "report" and head.ref is not None:
                self._latest[head.ref] = self._latest.get(head.ref, (head,))[0], line
