"""The units that an AV1 stream is made of (AV1 bitstream specification, sections 5.2 and 5.3)."""

from typing import NamedTuple

from layercast.codec.framing import length_of, read_length
from layercast.codec.interface import DecodeError

SEQUENCE_HEADER, TEMPORAL_DELIMITER, FRAME_HEADER, TILE_GROUP, FRAME = 1, 2, 3, 4, 6
_HAS_EXTENSION, _HAS_SIZE, _FORBIDDEN = 0b100, 0b10, 0x80


class Obu(NamedTuple):
    kind: int
    extension: bytes  # one byte that names its layers, or none if it is for all of them
    payload: bytes

    @property
    def spatial_id(self) -> int:
        return self.extension[0] >> 3 & 0b11 if self.extension else 0

    @property
    def is_frame(self) -> bool:
        """Whether it starts with a frame's header."""
        return self.kind in (FRAME_HEADER, FRAME)

    @property
    def is_decoded(self) -> bool:
        """The others are padding, metadata, copies of a header, or of no known kind."""
        return self.is_frame or self.kind in (SEQUENCE_HEADER, TEMPORAL_DELIMITER, TILE_GROUP)

    def __bytes__(self) -> bytes:
        first = self.kind << 3 | _HAS_EXTENSION * bool(self.extension) | _HAS_SIZE
        return bytes([first, *self.extension]) + length_of(self.payload) + self.payload


DELIMITER = bytes(Obu(TEMPORAL_DELIMITER, b"", b""))


def read_obus(data: bytes) -> list[Obu]:
    obus, at = [], 0
    while at < len(data):
        first = data[at]
        if first & _FORBIDDEN:
            raise DecodeError("an AV1 unit has a wrong header")
        start = at + 1 + bool(first & _HAS_EXTENSION)
        extension = data[at + 1 : start]
        size, start = read_length(data, start) if first & _HAS_SIZE else (len(data) - start, start)
        at = start + size
        if size < 0 or at > len(data):
            raise DecodeError("an AV1 unit is cut short")
        obus.append(Obu(first >> 3, extension, data[start:at]))
    return obus
