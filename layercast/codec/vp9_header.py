"""Reads a VP9 frame's uncompressed header.

Field names and order are those of the VP9 bitstream specification, section 6.2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from layercast.codec.bits import BitReader
from layercast.codec.interface import DecodeError

BUFFERS = 8
_MAX_HEADER_BYTES = 96
_FRAME_MARKER, _SYNC_CODE, _RGB = 0b10, 0x498342, 7
_SEGMENT_FEATURE_BITS = (8 + 1, 6 + 1, 2, 0)  # with their signs

Size = tuple[int, int]  # width, height


@dataclass(frozen=True)
class FrameHeader:
    size: Size
    refreshed: int = 0  # a bit for each buffer that takes the frame
    key: bool = False
    error_resilient: bool = False
    shows_existing: bool = False
    # Places, in bits from the frame's start, for whoever rewrites it.
    show_frame_at: int = 0
    context_at: int = 0
    end_at: int = 0

    def buffers_after(self, sizes: Sequence[Size]) -> list[Size]:
        return [self.size if self.refreshed >> buffer & 1 else size for buffer, size in enumerate(sizes)]


def read_header(frame: bytes, buffers: Sequence[Size]) -> FrameHeader:
    """`buffers` has the size of the picture in each of the decoder's buffers."""
    return _Reader(frame, buffers).header()


def starts_key_frame(frame: bytes) -> bool:
    try:
        return read_header(frame, [(0, 0)] * BUFFERS).key
    except DecodeError:
        return False


class _Reader(BitReader):
    def __init__(self, frame: bytes, buffers: Sequence[Size]) -> None:
        super().__init__(frame[:_MAX_HEADER_BYTES])
        self._buffers = buffers

    def header(self) -> FrameHeader:
        if self.read(2) != _FRAME_MARKER:
            raise DecodeError("a VP9 frame has a wrong start")
        profile = self.read(1) + 2 * self.read(1)
        if profile == 3:
            self.read(1)
        if self.read(1):
            return FrameHeader(self._buffers[self.read(3)], shows_existing=True)
        key, show_frame_at = not self.read(1), self.at
        shown, resilient = self.read(1), bool(self.read(1))
        if key:
            self._sync_code()
            self._skip_colour(profile)
            refreshed, size = 0xFF, self._size()
            self.skip_optional(32)  # render size
        else:
            intra_only = not shown and self.read(1)
            if not resilient:
                self.read(2)  # reset_frame_context
            refreshed, size = self._intra_only_fields(profile) if intra_only else self._inter_fields()
        if not resilient:
            self.read(2)  # refresh_frame_context, frame_parallel_decoding_mode
        context_at = self.at
        self.read(2)
        self._skip_coding_fields(size[0])
        return FrameHeader(size, refreshed, key, resilient, False, show_frame_at, context_at, self.at)

    def _sync_code(self) -> None:
        if self.read(24) != _SYNC_CODE:
            raise DecodeError("a VP9 frame has a wrong sync code")

    def _size(self) -> Size:
        return self.read(16) + 1, self.read(16) + 1

    def _skip_colour(self, profile: int) -> None:
        self.read(profile >= 2)  # ten_or_twelve_bit
        if self.read(3) == _RGB:
            self.read(profile % 2)
        else:
            self.read(1 + 3 * (profile % 2))  # color_range, subsampling

    def _intra_only_fields(self, profile: int) -> tuple[int, Size]:
        self._sync_code()
        if profile:
            self._skip_colour(profile)
        refreshed, size = self.read(8), self._size()
        self.skip_optional(32)  # render size
        return refreshed, size

    def _inter_fields(self) -> tuple[int, Size]:
        refreshed = self.read(8)
        references = [self.read(3 + 1) >> 1 for _ in range(3)]
        found = next((buffer for buffer in references if self.read(1)), None)
        size = self._size() if found is None else self._buffers[found]
        self.skip_optional(32)  # render size
        self.read(1)  # allow_high_precision_mv
        if not self.read(1):  # is_filter_switchable
            self.read(2)
        return refreshed, size

    def _skip_coding_fields(self, width: int) -> None:
        self.read(6 + 3)  # loop filter level and sharpness
        if self.read(1) and self.read(1):  # its deltas are enabled, and updated
            self.skip_optional(*[7] * (4 + 2))
        self.read(8)  # base_q_idx
        self.skip_optional(5, 5, 5)
        if self.read(1):
            self._skip_segmentation()
        self._skip_tiles(superblocks=-(-width // 64))
        self.read(16)  # header_size_in_bytes

    def _skip_segmentation(self) -> None:
        if self.read(1):  # update_map
            self.skip_optional(*[8] * 7)
            if self.read(1):  # temporal_update
                self.skip_optional(8, 8, 8)
        if self.read(1):  # update_data
            self.read(1)
            self.skip_optional(*_SEGMENT_FEATURE_BITS * 8)

    def _skip_tiles(self, superblocks: int) -> None:
        columns_log2 = (max(0, superblocks - 1) // 64).bit_length()
        while superblocks >> (columns_log2 + 1) >= 4 and self.read(1):
            columns_log2 += 1
        self.skip_optional(1)  # rows
