"""The little of VP9's syntax that layering needs: hiding and showing frames, and superframes (annex B)."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from layercast.codec.bits import from_bits, to_bits
from layercast.codec.interface import DecodeError
from layercast.codec.vp9_header import BUFFERS, FrameHeader, read_header

_MAX_FRAMES = 8
_PROFILE_3, _SHOWS_EXISTING, _INTER, _SHOWN = 0b110000, 0b1000, 0b100, 0b010  # in a frame's first byte
_SUPERFRAME_MARKER = 0b110


def hide(frame: bytes, width: int, context: int) -> bytes:
    """One of our frames, decoded but not shown, and with its probabilities kept in the given context."""
    return hide_frame(frame, read_header(frame, [(width, 0)] * BUFFERS), context)


def hide_frame(frame: bytes, header: FrameHeader, context: int | None = None) -> bytes:
    """Any shown frame as a hidden one."""
    header_bytes = -(-header.end_at // 8)
    bits = list(to_bits(frame[:header_bytes])[: header.end_at])
    bits[header.show_frame_at] = "0"
    if context is not None:
        bits[header.context_at : header.context_at + 2] = f"{context:02b}"
    if not header.key:
        bits.insert(header.show_frame_at + 2, "0")  # intra_only, which only hidden frames have
    return from_bits("".join(bits)) + frame[header_bytes:]


def is_hidden(frame: bytes) -> bool:
    first = frame[0] << 1 if frame[0] & _PROFILE_3 == _PROFILE_3 else frame[0]  # which has a bit more
    return not first & (_SHOWS_EXISTING | _SHOWN)


def show(hidden: bytes) -> bytes:
    """The one-byte frame that shows a hidden frame: it names the first buffer that the frame went to."""
    refreshed = int.from_bytes(hidden[1:3]) >> 5 & 0xFF if hidden[0] & _INTER else 0xFF
    buffer = max(0, (refreshed & -refreshed).bit_length() - 1)
    return bytes([0b10001000 | buffer])


def join_superframe(layers: Sequence[bytes]) -> bytes:
    """One picture of our own layers as a single chunk, which ends by showing the top one."""
    return pack_frames([*layers, show(layers[-1])] if is_hidden(layers[-1]) else layers)


def split_superframe(chunk: bytes) -> list[bytes]:
    """The layers that `join_superframe` joined."""
    frames = unpack_frames(chunk)
    return frames if len(frames) == 1 else [frame for frame in frames if len(frame) > 1]


def pack_frames(frames: Sequence[bytes]) -> bytes:
    """Up to eight frames as one superframe."""
    if len(frames) == 1:
        return frames[0]
    if len(frames) > _MAX_FRAMES:
        raise DecodeError(f"a picture of more than {_MAX_FRAMES} frames")
    size_bytes = -(-max(map(len, frames)).bit_length() // 8)
    marker = bytes([_SUPERFRAME_MARKER << 5 | (size_bytes - 1) << 3 | len(frames) - 1])
    sizes = b"".join(len(frame).to_bytes(size_bytes, "little") for frame in frames)
    return b"".join([*frames, marker, sizes, marker])


def unpack_frames(chunk: bytes) -> list[bytes]:
    """The frames of a superframe. A chunk without an index that fits it is one frame."""
    if not chunk or chunk[-1] >> 5 != _SUPERFRAME_MARKER:
        return [chunk]
    count, size_bytes = (chunk[-1] & 0b111) + 1, (chunk[-1] >> 3 & 0b11) + 1
    index = len(chunk) - count * size_bytes - 2
    if index < 0 or chunk[index] != chunk[-1]:
        return [chunk]
    places = range(index + 1, len(chunk) - 1, size_bytes)
    ends = list(accumulate(int.from_bytes(chunk[at : at + size_bytes], "little") for at in places))
    if not 0 < ends[-1] <= index:
        return [chunk]
    return [chunk[start:end] for start, end in pairwise([0, *ends]) if end > start]
