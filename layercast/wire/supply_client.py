"""How a role reaches the source of one video."""

from collections.abc import Iterator
from typing import Generic

from layercast.wire.coding import M, Parser
from layercast.wire.connection import Connection
from layercast.wire.sockets import Client
from layercast.wire.supply import ToSource


class SupplyClient(Generic[M]):
    """Directly; or through the testbed while that fails, as where a firewall opens only that port."""

    def __init__(self, connection: Connection, parser: Parser[M]) -> None:
        self._connection = connection
        self._direct, self._relayed = (Client(connection.network, parser) for _ in range(2))
        self.sockets = [self._direct.socket, self._relayed.socket]
        self._direct.socket.immediate = self._relayed.socket.immediate = True
        self._relayed.point_at(connection.testbed)

    def send(self, message: ToSource) -> bool:
        self._direct.point_at(self._connection.peer("source", message.video))
        return self._direct.send(message) or self._relayed.send(message)

    def receive(self) -> Iterator[M]:
        yield from self._direct.receive()
        yield from self._relayed.receive()

    def close(self) -> None:
        self._direct.close()
        self._relayed.close()
