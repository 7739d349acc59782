"""A role's line to the testbed. A thread keeps it alive, so slow work is never taken for death."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from layercast.errors import InputError, RunError
from layercast.wire.addresses import EVERY_INTERFACE, LOOPBACK, Address, host_facing
from layercast.wire.awake import AwakeClock
from layercast.wire.control import FROM_TESTBED, Directions, Hello, Role, Session
from layercast.wire.keys import Key
from layercast.wire.sockets import Client, Network

HELLO_EVERY_S = 0.25
GIVE_UP_AFTER_S = 60.0
_HELLO_MS = round(1000 * HELLO_EVERY_S)
IDLE_MS = 50  # how long a role may sleep before it looks at its directions again


@dataclass(frozen=True)
class ConnectionOptions:
    testbed: Address
    listen: Address | None  # by default a free port on the interface that faces the testbed
    key: Key | None
    name: str | None = None  # by which its launcher knows it
    health_file: Path | None = None
    video: int = 0  # of a source


class Connection:
    """Entering waits for the testbed and its session."""

    session: Session
    testbed: Address
    listen: Address

    def __init__(
        self, role: Role, options: ConnectionOptions, say: Callable[[str], None] = lambda note: None
    ) -> None:
        self.network = Network(options.key)
        self.say = say
        self._role = role
        self._options = options
        self._name = options.name or f"{role}-{secrets.token_hex(4)}"
        self._address: Address | None = None
        self._run: int | None = None
        self._directions: Directions | None = None
        self._failure: str | None = None
        self._welcomed = threading.Event()
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._converse, daemon=True)

    def __enter__(self) -> "Connection":
        self.say(f"waiting for the testbed at {self._options.testbed}")
        self._find_testbed()
        self.network.require_key(self.testbed)
        self._thread.start()
        if not self._welcomed.wait(10):
            self.say(f"still waiting: is a testbed running at {self._options.testbed}, with the same key?")
            self._welcomed.wait()
        self.say("joined the testbed")
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        self._thread.join()
        self.network.close()

    def announce(self, port: int) -> None:
        """We are ready, and listen on this port."""
        host = self.listen.host
        if host == EVERY_INTERFACE:
            host = "" if self.testbed.is_loopback else host_facing(self.testbed)
        self._address = Address(host, port)

    def directions(self) -> Directions:
        """The latest. Raises RunError once the testbed is lost for good."""
        if self._failure is not None:
            raise RunError(self._failure)
        assert self._directions is not None
        return self._directions

    def peers(self, role: Role) -> list[Address]:
        found = self.directions().addresses.get(role, ())
        return [address._replace(host=address.host or self.testbed.host) for address in found]

    def peer(self, role: Role, seat: int = 0) -> Address | None:
        return next(iter(self.peers(role)[seat:]), None)

    def _find_testbed(self) -> None:
        """Its name may not resolve, and there may be no route, until it has started."""
        while True:
            try:
                self.testbed = self._options.testbed.resolved()
                if self.testbed.host == EVERY_INTERFACE:
                    self.testbed = self.testbed._replace(host=LOOPBACK)
                self.listen = self._options.listen or Address(host_facing(self.testbed), 0)
                return
            except (InputError, OSError):
                time.sleep(0.5)

    def _converse(self) -> None:
        client: Client[Session | Directions] = Client(self.network, FROM_TESTBED)
        client.socket.immediate = True  # an old Hello is of no use to anyone
        client.point_at(self.testbed)
        clock = AwakeClock(heard_s := time.monotonic())
        said: tuple[float, object] = (-HELLO_EVERY_S, None)
        while not self._leaving.is_set():
            now_s, standing = clock.now_s(time.monotonic()), (self._run, self._address)
            if (now_s - said[0] >= 0.9 * HELLO_EVERY_S or standing != said[1]) and client.send(self._hello()):
                said = (now_s, standing)
            # Until our address is known, that may come at any moment.
            client.socket.poll(IDLE_MS if said[1] != standing or not self._address else _HELLO_MS)
            for message in client.receive():
                heard_s = now_s
                self._take(message)
            # A launcher that is silent may be suspended. If it dies, we end at once.
            if self._run is not None and now_s - heard_s > GIVE_UP_AFTER_S and self._options.name is None:
                self._failure = f"the testbed at {self._options.testbed} has stopped answering"
        client.close()

    def _hello(self) -> Hello:
        return Hello(
            self._role, self._name, self._run, self._address, dict(self.network.drops), self._options.video
        )

    def _take(self, message: Session | Directions) -> None:
        if self._run is not None and message.run != self._run:
            self._failure = f"the testbed at {self._options.testbed} has begun another run"
        elif isinstance(message, Session):
            self.session, self._run = message, message.run
        elif self._run is not None:
            self._directions = message
            self._welcomed.set()
            if self._options.health_file is not None:
                self._options.health_file.touch()
