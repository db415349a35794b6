"""A TCP proxy on loopback that can cut, stall, delay and swallow what passes through it."""

import asyncio
from contextlib import suppress


def is_commit(name):
    """Matches a request to Redis that commits events or commands of this class."""
    log = f"raes:{{{name}}}:log".encode()
    return lambda data: b"EVAL" in data[:32] and log in data and b"XADD" in data


def _spellings(port):
    """As a sentinel names a server, as a Cluster redirects to one, and as it lists one."""
    forms = (b"\r\n$%d\r\n%%d" % len(str(port)), b":%d", b"\r\n:%d")
    return [b"127.0.0.1%b\r\n" % (form % port) for form in forms]


class Link:
    """One connection. `deliver` and `cut` decide the fate of what a trap has caught on it."""

    def __init__(self, writers):
        self.cuts_at_reply = False
        self.replied = asyncio.Event()
        self.released = asyncio.Event()
        self._writers = writers
        self.is_cut = False
        self.is_silent = False

    async def deliver(self, lose_reply=False):
        """Let a caught request through, and wait until the server has dealt with it."""
        self.cuts_at_reply = lose_reply
        self.replied.clear()
        self.released.set()
        if not (self.is_cut or self.is_silent):
            await self.replied.wait()

    def cut_near_side(self):
        self.is_silent = True
        self._writers[0].transport.abort()

    def cut(self):
        self.is_cut = True
        for writer in self._writers:
            writer.transport.abort()
        self.released.set()
        self.replied.set()


class Proxy:
    def __init__(self, target_port, renamed_ports=None):
        """`renamed_ports` changes the ports that a server names, so that those are reached by proxy too."""
        self.target_port = target_port
        self.is_refusing = False
        self._is_swallowing = False
        self.renamed_ports = renamed_ports or {}
        self._flowing = asyncio.Event()
        self._flowing.set()
        self._links = set()
        self._serving = set()
        self._traps = {"request": [], "reply": []}

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        self.url = f"redis://127.0.0.1:{self.port}"
        return self

    async def close(self):
        self._server.close()
        self.is_refusing = True
        self.flow()
        self.cut()
        # Connections that were accepted just now have yet to be served.
        await asyncio.sleep(0.01)
        await asyncio.gather(*self._serving)

    def cut(self):
        for link in self._links:
            link.cut()

    def cut_near_side(self):
        """Those who connected see their connections die, and the server sees nothing."""
        for link in self._links:
            link.cut_near_side()

    def stall(self):
        self._flowing.clear()

    def swallow(self):
        """Nothing passes, not even a close. A connection that meets this stays silent for good."""
        self._is_swallowing = True
        for link in self._links:
            link.is_silent = True

    def flow(self):
        self._is_swallowing = False
        self._flowing.set()

    def catch(self, direction, matches):
        """A future for the link on which the next such "request" or "reply" is now held."""
        caught = asyncio.get_running_loop().create_future()
        self._traps[direction] = [trap for trap in self._traps[direction] if not trap[1].done()]
        self._traps[direction].append((matches, caught))
        return caught

    async def _serve(self, reader, writer):
        self._serving.add(task := asyncio.current_task())
        task.add_done_callback(self._serving.discard)
        try:
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self.target_port)
        except OSError:
            writer.transport.abort()
            return
        link = Link([writer, to_server])
        link.is_silent = self._is_swallowing
        self._links.add(link)
        if self.is_refusing:
            link.cut()
        await asyncio.gather(
            self._pump(link, "request", reader, to_server), self._pump(link, "reply", from_server, writer)
        )
        link.cut()
        self._links.remove(link)

    async def _pump(self, link, direction, reader, writer):
        with suppress(OSError):
            while data := await reader.read(2**20):
                if link.is_silent:
                    link.replied.set()
                    continue
                if direction == "reply":
                    data = self._renamed(data)
                    link.replied.set()
                    if link.cuts_at_reply:
                        link.cut()
                await (link.released if self._is_caught(link, direction, data) else self._flowing).wait()
                if writer.is_closing():
                    break
                writer.write(data)
                await writer.drain()
        if link.is_silent:
            # Whoever waits for the other side to reply would wait for ever.
            link.replied.set()
            return
        if direction == "reply":
            link.cut()
        # Gently, so that a request that its sender has given up on still arrives.
        writer.close()

    def _renamed(self, data):
        for ports in self.renamed_ports.items() if b"127.0.0.1" in data else ():
            for old, new in zip(*map(_spellings, ports), strict=True):
                data = data.replace(old, new)
        return data

    def _is_caught(self, link, direction, data):
        for matches, caught in self._traps[direction]:
            if not (caught.done() or link.is_cut) and matches(data):
                link.released.clear()
                caught.set_result(link)
                return True
        return False
