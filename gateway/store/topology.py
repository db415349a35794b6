"""Which server holds a key: the only one, the master that the sentinels name, or a cluster's node."""

from collections import deque

from redis.crc import key_slot
from redis.exceptions import ConnectionError as RedisConnectionError

from gateway.store.node import Node
from gateway.store.sentinels import Sentinels
from gateway.store.url import Address, RedisUrl

Server = tuple[Address, str]
"""An address, and the run id of the process found there."""


class Topology:
    def __init__(self, url: RedisUrl) -> None:
        self._url = url
        self._nodes: dict[Address, Node] = {}
        self.sentinels = Sentinels(url, url.sentinel_name) if url.sentinel_name else None
        self._entrances = deque([] if url.sentinel_name else url.addresses)
        """Where to ask for a key whose slot has no known home. A cluster's node redirects."""
        self._homes: dict[int, Address] = {}
        self.is_cluster = False

    def node(self, address: Address) -> Node:
        if address not in self._nodes:
            can_move = "path" not in self._url.options and address in self._url.addresses
            self._nodes[address] = Node(address, self._url.options, can_move)
        return self._nodes[address]

    def address_for(self, key: str) -> Address | None:
        """None until the sentinels have been asked."""
        if self._homes and (home := self._homes.get(key_slot(key.encode()))):
            return home
        return self._entrances[0] if self._entrances else None

    def server_for(self, key: str) -> Server | None:
        address = self.address_for(key)
        return address and (address, self.node(address).run_id)

    async def node_for(self, key: str) -> Node:
        while (address := self.address_for(key)) is None:
            await self.follow_sentinels()
        return self.node(address)

    def moved(self, key: str, address: Address) -> None:
        self._homes[key_slot(key.encode())] = address
        self._note(address)

    def failed(self, node: Node) -> None:
        self._homes = {slot: home for slot, home in self._homes.items() if home != node.address}
        if self.sentinels:
            self._entrances.clear()
        elif self._entrances[0] == node.address:
            self._entrances.rotate(-1)

    async def confirm(self, node: Node) -> None:
        """Fails unless a majority of the sentinels, if there are any, still names this master."""
        if self.sentinels and await self.sentinels.master() != node.address:
            raise RedisConnectionError("the sentinels have named another master")

    async def follow_sentinels(self) -> None:
        """If there are any, send later calls to the master that they name now."""
        if self.sentinels:
            self._entrances = deque([await self.sentinels.master()])

    async def discover(self) -> list[Node]:
        """The masters. Called now and then, it also leaves a replaced master that still answers."""
        if self.sentinels:
            await self.sentinels.find_others()
            await self.follow_sentinels()
        node = await self.node_for("")
        if not self.is_cluster:
            await node.follow_address()
            return [node]
        masters = {}
        for _first, _last, *servers in await node.ask("CLUSTER", "SLOTS"):
            addresses = [((host or b"").decode() or node.address[0], port) for host, port, *_ in servers]
            masters[addresses[0]] = self.node(addresses[0])
            for address in addresses:
                self._note(address)
        return list(masters.values())

    async def close(self) -> None:
        if self.sentinels:
            await self.sentinels.close()
        for node in self._nodes.values():
            await node.close()

    def _note(self, address: Address) -> None:
        if address not in self._entrances:
            self._entrances.append(address)
