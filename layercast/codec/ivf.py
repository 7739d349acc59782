"""The IVF container: a header, then each picture's bytes behind their size and number."""

import struct
from fractions import Fraction

_SIGNATURE = b"DKIF"
_FILE = struct.Struct("<4sHH4sHHIII4x")
_CHUNK = struct.Struct("<IQ")


def file_header(width: int, height: int, fps: Fraction, frames: int, code: bytes = b"VP90") -> bytes:
    return _FILE.pack(_SIGNATURE, 0, _FILE.size, code, width, height, fps.numerator, fps.denominator, frames)


def join_chunks(chunks: list[bytes], first_number: int) -> bytes:
    return b"".join(
        _CHUNK.pack(len(chunk), number) + chunk for number, chunk in enumerate(chunks, first_number)
    )


def split_chunks(data: bytes) -> list[bytes]:
    """The chunks that `join_chunks` joined."""
    chunks, end = [], 0
    while end < len(data):
        size, _ = _CHUNK.unpack_from(data, end)
        end += _CHUNK.size + size
        chunks.append(data[end - size : end])
    return chunks
