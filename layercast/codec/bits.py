"""Reading and rewriting the fields of a header, whose bits are held as text."""

from layercast.codec.interface import DecodeError


def to_bits(data: bytes) -> str:
    return f"{int.from_bytes(data):0{8 * len(data)}b}" if data else ""


def from_bits(bits: str) -> bytes:
    """Zeros fill the last byte."""
    size = -(-len(bits) // 8)
    return int(bits.ljust(8 * size, "0"), 2).to_bytes(size)


class BitReader:
    def __init__(self, data: bytes) -> None:
        self.bits, self.at = to_bits(data), 0

    def read(self, count: int) -> int:
        self.at += count
        if self.at > len(self.bits):
            raise DecodeError("a header is cut short")
        return int(self.bits[self.at - count : self.at] or "0", 2)

    def skip_optional(self, *counts: int) -> None:
        """Fields that each follow a bit which says whether they are there."""
        for count in counts:
            if self.read(1):
                self.read(count)
