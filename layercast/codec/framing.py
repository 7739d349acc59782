"""One layer's frames of a group as a single byte string, ready to be cut into packets.

Each frame follows its length, written seven bits to a byte, low bits first, with the top bit set on all
bytes but the last, as in AV1. No frame is empty, so a zero length is the padding that fills the last packet.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate

_MAX_LENGTH_BYTES = 8


def framed_size(frame: bytes) -> int:
    """The bytes that a frame takes, with its length."""
    return len(length_of(frame)) + len(frame)


def join_frames(frames: Sequence[bytes]) -> bytes:
    if not all(frames):
        raise ValueError("an empty frame would read as padding")
    return b"".join(length_of(frame) + frame for frame in frames)


def frame_ends(frames: Iterable[bytes]) -> list[int]:
    """The offset after each frame in `join_frames(frames)`."""
    return list(accumulate(map(framed_size, frames)))


def split_frames(prefix: bytes) -> list[bytes]:
    """The whole frames in any prefix of a joined layer."""
    frames: list[bytes] = []
    end = 0
    while True:
        length, start = read_length(prefix, end)
        end = start + length
        if length <= 0 or end > len(prefix):
            return frames
        frames.append(bytes(prefix[start:end]))


def length_of(data: bytes) -> bytes:
    written, length = bytearray(), len(data)
    while length >= 0x80:
        written.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*written, length])


def read_length(data: bytes, offset: int) -> tuple[int, int]:
    """A length and the offset after it; -1 if it is cut short or endless."""
    length = 0
    for index, byte in enumerate(data[offset : offset + _MAX_LENGTH_BYTES]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return length, offset + index + 1
    return -1, offset
