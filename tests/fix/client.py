"""What the tests' FIX clients share, and a bare one that can break any rule."""

import asyncio
import itertools

from protocol.symbols import parse_symbol
from tests.fix.messages import FIX42, FIX44, cut, framed, pairs, stamp, with_header
from tests.support.venues import CALL

_SECONDS = 20
_barriers = itertools.count()


class Peer:
    def __init__(self, sender, version):
        self.sender = sender
        self.version = version
        self.series = CALL
        self.inbox = asyncio.Queue()

    def send(self, text):
        raise NotImplementedError

    def by_version(self, in_42, in_44):
        return in_42 if self.version == FIX42 else in_44

    def instrument(self, series=None):
        root, expiry, kind, mills = parse_symbol(series or self.series)
        day = self.by_version(f"200={expiry:%Y%m}|205={expiry.day}", f"541={expiry:%Y%m%d}")
        return f"55={root}|167=OPT|{day}|201={int(kind == 'C')}|202={mills / 1000}"

    def request(self, kind, text, series=None):
        """A D, F, G or H with what the dictionary requires. A buy; a limit order if it has a price."""
        rest = "|60=" + stamp() if kind != "H" else ""
        rest += f"|21=1|40={2 if '44=' in text else 1}" if kind in "DG" else ""
        fields = dict(pairs(f"35={kind}|{self.instrument(series)}|54=1{rest}|{text}"))
        return "|".join(f"{tag}={value}" for tag, value in fields.items() if value != "-")

    def order(self, text, series=None):
        self.send(self.request("D", text, series))

    def cancel(self, text, series=None):
        self.send(self.request("F", text, series))

    def replace(self, text, series=None):
        self.send(self.request("G", text, series))

    def status(self, text, series=None):
        self.send(self.request("H", text, series))

    async def receive(self):
        """None once the connection has ended."""
        return await asyncio.wait_for(self.inbox.get(), _SECONDS)

    async def expect(self, *expected):
        """The next messages have these fields. Returns the last."""
        for fields in expected:
            message = await self.receive()
            assert message is not None, f"the connection ended, in place of {fields}"
            message.check(fields)
        return message

    async def until_now(self):
        """All that comes before the answer to a TestRequest."""
        self.send(f"35=1|112={(barrier := f'B{next(_barriers)}')}")
        messages = []
        while (message := await self.receive()).get(112) != barrier:
            messages.append(message)
        return messages

    async def expect_nothing(self):
        assert await self.until_now() == []


class BareClient(Peer):
    """It numbers what it sends, and does nothing else unasked."""

    def __init__(self, sender, version=FIX44):
        super().__init__(sender, version)
        self.next_out = 1
        self.writer = self._reading = None

    async def connect(self, port, reads=True, **options):
        await self.close()
        self.inbox = asyncio.Queue()
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", port, **options)
        if reads:
            self.start_reading()
        return self

    async def log_on(self, port, text="", **options):
        await self.connect(port, **options)
        self.next_out = 1 if "141=Y" in text else self.next_out
        self.send(f"35=A|98=0|108=30|{text}")
        return await self.expect("35=A")

    async def log_out(self):
        self.send("35=5")
        await self.expect("35=5")
        await self.expect_the_end()

    def message(self, text):
        header = {49: self.sender, 52: stamp(), 56: "RAES"}
        if 34 not in dict(pairs(text)):
            header[34], self.next_out = self.next_out, self.next_out + 1
        return framed(with_header(text, header), self.version)

    def send(self, text):
        self.writer.write(self.message(text))

    def start_reading(self):
        self._reading = asyncio.create_task(self._read())

    async def expect_the_end(self):
        assert await self.receive() is None

    async def close(self):
        if self.writer is not None:
            self.writer.transport.abort()
        if self._reading is not None:
            await self._reading
        self.writer = self._reading = None

    async def _read(self):
        buffer, inbox = bytearray(), self.inbox
        try:
            while data := await self.reader.read(1 << 16):
                buffer += data
                for message in cut(buffer):
                    inbox.put_nowait(message)
        except ConnectionError:
            pass
        finally:
            inbox.put_nowait(None)
