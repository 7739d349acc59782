"""ZeroMQ sockets that speak our messages. Receiving never blocks, and drops what it cannot parse."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Generic

import zmq

from layercast.errors import InputError
from layercast.wire.addresses import Address, cannot_listen
from layercast.wire.admission import admit_only
from layercast.wire.coding import M, Message, Parser, serialize
from layercast.wire.drops import Drops, Malformed
from layercast.wire.keys import Key

_QUEUE_MESSAGES = 256
_BATCH_MESSAGES = 200  # a flood must not keep a process from its other work
_SILENCE_MS = 2000  # then connect afresh: after a cut link, TCP's own retries come seconds late


class Network:
    """One process's sockets, all under one key or none."""

    def __init__(self, key: Key | None) -> None:
        self.key = key
        self.drops = Drops()
        self.context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._admission: threading.Thread | None = None

    def require_key(self, address: Address) -> None:
        if self.key is None and not address.is_loopback:
            raise InputError(
                f"{address.host} is not loopback, so it needs a key: make one with 'layercast keys', "
                "and give it to every role with --key"
            )

    def socket(self, kind: int, max_bytes: int) -> "zmq.Socket[bytes]":
        socket = self.context.socket(kind)
        socket.linger = 0
        socket.hwm = _QUEUE_MESSAGES
        socket.maxmsgsize = 2 * max_bytes  # past this, ZeroMQ hangs up before it spends the memory
        socket.heartbeat_ivl = _SILENCE_MS // 8
        socket.heartbeat_timeout = _SILENCE_MS
        socket.connect_timeout = 300
        if self.key is not None and kind == zmq.ROUTER:
            self._admission = self._admission or admit_only(self.context, self.key.curve_pair("client")[0])
            socket.curve_publickey, socket.curve_secretkey = self.key.curve_pair("server")
            socket.curve_server = True
        elif self.key is not None:
            socket.curve_publickey, socket.curve_secretkey = self.key.curve_pair("client")
            socket.curve_serverkey = self.key.curve_pair("server")[0]
        return socket

    def close(self) -> None:
        self.context.destroy()
        if self._admission is not None:
            self._admission.join()


class _Endpoint(Generic[M]):
    """Messages stand behind an empty frame, as REQ and REP sockets expect, so a peer may use those."""

    def __init__(self, network: Network, kind: int, parser: Parser[M]) -> None:
        self.socket = network.socket(kind, parser.max_bytes)
        self._network = network
        self._parser = parser

    def close(self) -> None:
        self.socket.close()

    def _waiting(self, parts: int) -> Iterator[tuple[bytes, M]]:
        for _ in range(_BATCH_MESSAGES):
            try:
                frames = self.socket.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                return
            with self._network.drops.counting():
                if len(frames) != parts:
                    raise Malformed("malformed")
                yield frames[0], self._parser.parse(frames[-1])


class Server(_Endpoint[M]):
    def __init__(self, network: Network, address: Address, parser: Parser[M]) -> None:
        network.require_key(address)
        super().__init__(network, zmq.ROUTER, parser)
        try:
            self.socket.bind(f"tcp://{address.host}:{address.port or '*'}")
        except zmq.ZMQError as error:
            raise cannot_listen(address, error.errno) from None
        self.port = int(self.socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def receive(self) -> Iterator[tuple[bytes, M]]:
        """(sender, message) for what is waiting."""
        return self._waiting(3)

    def send(self, peer: bytes, message: Message) -> None:
        """Dropped if that peer is gone or far behind."""
        self.socket.send_multipart([peer, b"", serialize(message)])


class Client(_Endpoint[M]):
    def __init__(self, network: Network, parser: Parser[M], *, patience_ms: int = 0) -> None:
        super().__init__(network, zmq.DEALER, parser)
        self.socket.sndtimeo = patience_ms
        self._address: Address | None = None

    def point_at(self, address: Address | None) -> bool:
        """Follows a peer that moves. Says whether it did."""
        if address == self._address:
            return False
        if self._address is not None:
            with suppress(zmq.ZMQError):  # ZeroMQ forgets a peer that broke the protocol
                self.socket.disconnect(f"tcp://{self._address}")
        if address is not None:
            self._network.require_key(address)
            self.socket.connect(f"tcp://{address}")
        self._address = address
        return True

    def receive(self) -> Iterator[M]:
        return (message for _, message in self._waiting(2))

    def send(self, message: Message) -> bool:
        """Says whether it was queued within our patience."""
        try:
            self.socket.send_multipart([b"", serialize(message)])
        except zmq.Again:
            return False
        return True
