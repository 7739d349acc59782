"""The IVF container: a header, then each picture's bytes behind their size and number."""

import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO, NamedTuple

from layercast.codec.interface import DecodeError

SIGNATURE = b"DKIF"
_FILE = struct.Struct("<4sHH4sHHIII4x")
_CHUNK = struct.Struct("<IQ")
_MAX_CHUNK_BYTES = 1 << 27
_UNKNOWN_LENGTH = 0xFFFFFFFF


class FileHeader(NamedTuple):
    code: bytes
    tick_s: Fraction  # the unit of the pictures' times; 0 if it is not given
    length: int  # in pictures or in ticks, as writers differ; 0 if it is not known


def file_header(width: int, height: int, fps: Fraction, frames: int, code: bytes = b"VP90") -> bytes:
    return _FILE.pack(SIGNATURE, 0, _FILE.size, code, width, height, fps.numerator, fps.denominator, frames)


def join_chunks(chunks: list[bytes], first_number: int) -> bytes:
    return b"".join(
        _CHUNK.pack(len(chunk), number) + chunk for number, chunk in enumerate(chunks, first_number)
    )


def read_file_header(file: BinaryIO) -> FileHeader:
    data = file.read(_FILE.size)
    if len(data) < _FILE.size:
        raise EOFError
    _, _, size, code, _, _, ticks, seconds, length = _FILE.unpack(data)
    file.seek(max(size, _FILE.size))
    return FileHeader(code, Fraction(seconds, ticks) if ticks else Fraction(0), length % _UNKNOWN_LENGTH)


def read_chunks(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The time and the bytes of each picture after the header. Raises EOFError if the last is not whole."""
    while start := file.read(_CHUNK.size):
        if len(start) < _CHUNK.size:
            raise EOFError
        size, time = _CHUNK.unpack(start)
        if size > _MAX_CHUNK_BYTES:
            raise DecodeError(f"a picture claims to have {size:,} bytes")
        if len(data := file.read(size)) < size:
            raise EOFError
        yield time, data
