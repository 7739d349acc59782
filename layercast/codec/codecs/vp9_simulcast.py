"""Independent, ordinary VP9 streams.

A stored picture is a superframe whose index names only the top stream's frame. The other streams' frames
lie between that and the index, where no player looks.
"""

from collections.abc import Sequence

from layercast.codec.framing import join_frames, split_frames
from layercast.codec.interface import Codec, DecodeError, ffmpeg_decoder

_MARKER = bytes([0b110_11_000])  # of an index of one frame, whose size takes four bytes
_INDEX_BYTES = 6


def _join(layer_frames: Sequence[bytes]) -> bytes:
    *lower, top = layer_frames
    return b"".join([top, join_frames(lower), _MARKER, len(top).to_bytes(4, "little"), _MARKER])


def _split(chunk: bytes) -> list[bytes]:
    frames, index = chunk[:-_INDEX_BYTES], chunk[-_INDEX_BYTES:]
    top_bytes = int.from_bytes(index[1:-1], "little")
    if index[:1] != _MARKER or not 0 < top_bytes <= len(frames):
        raise DecodeError("a picture of VP9 simulcast has no index that fits it")
    return [*split_frames(frames[top_bytes:]), frames[:top_bytes]]


CODEC = Codec("VP9 simulcast", b"VP90", True, lambda: ffmpeg_decoder("vp9"), _join, _split)
