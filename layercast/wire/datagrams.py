"""The UDP socket that carries packets. Under a key each has a tag behind it, which costs no airtime."""

import socket
from collections.abc import Iterable, Iterator
from contextlib import suppress

from layercast.wire.addresses import Address, cannot_listen
from layercast.wire.sockets import Network

_BUFFER_BYTES = 4 << 20  # the system may grant less
_BATCH_DATAGRAMS = 1000


class Datagrams:
    def __init__(self, network: Network, address: Address) -> None:
        network.require_key(address)
        self._network = network
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
            with suppress(OSError):
                self.socket.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
        try:
            self.socket.bind(address)
        except OSError as error:
            raise cannot_listen(address, error.errno) from None
        self.port: int = self.socket.getsockname()[1]

    def send(self, datagram: bytes, peers: Iterable[Address]) -> None:
        key = self._network.key
        sealed = datagram if key is None else key.seal(datagram)
        for peer in peers:
            with suppress(OSError):  # a full buffer or a cut link: counted where it fails to arrive
                self.socket.sendto(sealed, peer)

    def receive(self) -> Iterator[bytes]:
        key = self._network.key
        for _ in range(_BATCH_DATAGRAMS):
            try:
                sealed = self.socket.recv(0xFFFF)
            except BlockingIOError:
                return
            except ConnectionError:  # Windows reports an earlier send's dead peer here
                continue
            with self._network.drops.counting():
                yield sealed if key is None else key.unseal(sealed)

    def close(self) -> None:
        self.socket.close()
