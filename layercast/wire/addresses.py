"""Hosts and ports, as users write them and as roles tell them to each other. IPv4 only."""

import errno
import ipaddress
import socket
from typing import Annotated, NamedTuple

import msgspec

from layercast.errors import InputError

LOOPBACK = "127.0.0.1"
EVERY_INTERFACE = "0.0.0.0"
TESTBED_PORT = 7400


class Address(NamedTuple):
    host: Annotated[str, msgspec.Meta(pattern=r"\A(\d{1,3}(\.\d{1,3}){3})?\Z")]  # "": the testbed's own host
    port: Annotated[int, msgspec.Meta(ge=1, le=0xFFFF)]

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: str, default_port: int) -> "Address":
        host, colon, port = text.removeprefix("tcp://").partition(":")
        if not host or (colon and not (port.isdecimal() and int(port) <= 0xFFFF)):
            raise InputError(f"'{text}' is not an address: write HOST or HOST:PORT, with an IPv4 host")
        return cls(host, int(port) if colon else default_port)

    def resolved(self) -> "Address":
        try:
            return self._replace(host=socket.gethostbyname(self.host))
        except (OSError, UnicodeError):
            raise InputError(f"no host is named '{self.host}'") from None

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback


def host_facing(peer: Address) -> str:
    """Our own address on the way to a peer. Connecting a UDP socket picks the route and sends nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect(peer)
        return str(probe.getsockname()[0])


def cannot_listen(address: Address, code: int | None) -> InputError:
    causes = {
        errno.EADDRINUSE: "the port is taken; choose another, or stop what holds it",
        errno.EACCES: "this user may not use that port",
    }
    cause = causes.get(code or 0, "that is not an address of this computer")
    return InputError(f"cannot listen on {address}: {cause}")
