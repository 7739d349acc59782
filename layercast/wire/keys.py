"""One secret for a testbed. Both CURVE key pairs, and the tag on each datagram, derive from it."""

import hmac
import os
import re
import secrets
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import zmq
from zmq.utils import z85

from layercast.errors import InputError
from layercast.files.text import read_text
from layercast.wire.drops import Malformed

_PREFIX = "layercast-key-1:"
_TAG_BYTES = 16


@dataclass(frozen=True)
class Key:
    secret: bytes = field(repr=False)

    @classmethod
    def read(cls, path: Path) -> "Key":
        text = read_text(path, what="key file", max_bytes=1000).strip()
        if not re.fullmatch(_PREFIX + "[0-9a-f]{64}", text):
            raise InputError(f"{path} is not a key: make one with 'layercast keys'")
        return cls(bytes.fromhex(text.removeprefix(_PREFIX)))

    def curve_pair(self, side: str) -> tuple[bytes, bytes]:
        """(public, secret), for "server" or "client"."""
        secret = z85.encode(self._derive(side))
        return zmq.curve_public(secret), secret

    def seal(self, datagram: bytes) -> bytes:
        return datagram + hmac.digest(self._datagram_secret, datagram, "sha256")[:_TAG_BYTES]

    def unseal(self, sealed: bytes) -> bytes:
        datagram = sealed[:-_TAG_BYTES]
        if not hmac.compare_digest(self.seal(datagram), sealed):
            raise Malformed("without the key")
        return datagram

    @cached_property
    def _datagram_secret(self) -> bytes:
        return self._derive("datagram")

    def _derive(self, purpose: str) -> bytes:
        return hmac.digest(self.secret, purpose.encode(), "sha256")


def write_new_key(path: Path) -> None:
    """Readable by its owner alone. Raises FileExistsError rather than replace a key in use."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(f"{_PREFIX}{secrets.token_hex(32)}\n")
