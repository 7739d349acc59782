"""The little of VP9's syntax that layering needs: the uncompressed header, and superframes.

Field names and order are those of the VP9 bitstream specification, section 6.2 and annex B, for profile 0.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

_MAX_HEADER_BYTES = 64
_PROFILE_3, _SHOWS_EXISTING, _INTER, _SHOWN = 0b110000, 0b1000, 0b100, 0b010  # in a frame's first byte
_SUPERFRAME_MARKER = 0b110


class _HeaderReader:
    """Walks a header as libvpx writes ours: shown, not error resilient, and without segmentation."""

    def __init__(self, frame: bytes) -> None:
        self.bits = "".join(f"{byte:08b}" for byte in frame[:_MAX_HEADER_BYTES])
        self.position = 8

    def read(self, count: int) -> int:
        self.position += count
        return int(self.bits[self.position - count : self.position], 2)

    def skip_optional(self, count: int) -> None:
        if self.read(1):
            self.read(count)

    def skip_key_fields(self) -> None:
        self.read(24 + 4 + 32)  # sync code, colour, frame size
        self.skip_optional(32)  # render size

    def skip_inter_fields(self) -> None:
        self.read(2 + 8 + 3 * 4)  # reset_frame_context, refresh_frame_flags, three references
        if not any(self.read(1) for _ in range(3)):  # found_ref
            self.read(32)
        self.skip_optional(32)  # render size
        self.read(1)  # allow_high_precision_mv
        if not self.read(1):  # is_filter_switchable
            self.read(2)

    def skip_coding_fields(self, width: int) -> None:
        self.read(6 + 3)  # loop filter level and sharpness
        if self.read(1) and self.read(1):  # its deltas are enabled, and updated
            for _ in range(4 + 2):
                self.skip_optional(7)
        self.read(8)  # base_q_idx
        for _ in range(3):
            self.skip_optional(5)
        self.read(1)  # segmentation_enabled
        self._skip_tiles(superblocks=-(-width // 64))
        self.read(16)  # header_size_in_bytes

    def _skip_tiles(self, superblocks: int) -> None:
        columns_log2 = ((superblocks - 1) // 64).bit_length()
        while superblocks >> (columns_log2 + 1) >= 4 and self.read(1):
            columns_log2 += 1
        self.skip_optional(1)  # rows


def hide(frame: bytes, width: int, context: int) -> bytes:
    """The same frame, decoded but not shown, and with its probabilities kept in the given context."""
    header = _HeaderReader(frame)
    if frame[0] & _INTER:
        header.skip_inter_fields()
    else:
        header.skip_key_fields()
    header.read(2)  # refresh_frame_context, frame_parallel_decoding_mode
    before_context = header.bits[8 : header.position]
    header.read(2)
    after_context = header.position
    header.skip_coding_fields(width)

    intra_only = "0" if frame[0] & _INTER else ""  # a field that only hidden inter frames have
    bits = f"{frame[0] & ~_SHOWN:08b}{intra_only}{before_context}{context:02b}"
    bits += header.bits[after_context : header.position]
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8) + frame[-(-header.position // 8) :]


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
