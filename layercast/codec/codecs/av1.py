"""Independent AV1 streams. A layer frame is a temporal unit without its delimiter.

A stored picture is the top stream's unit, after the others inside padding, which any player skips.
"""

from collections.abc import Sequence

from layercast.codec.interface import Codec, Decode, ffmpeg_decoder
from layercast.codec.obu import DELIMITER, TEMPORAL_DELIMITER, Obu, read_obus

_PADDING = 15
_TRAILING_BITS = b"\x80"


def _open_decoder() -> Decode:
    return ffmpeg_decoder("libdav1d", max_frame_delay="1")


def _join(layer_frames: Sequence[bytes]) -> bytes:
    *lower, top = layer_frames
    return b"".join([DELIMITER, *(bytes(Obu(_PADDING, b"", unit + _TRAILING_BITS)) for unit in lower), top])


def _split(chunk: bytes) -> list[bytes]:
    obus = read_obus(chunk)
    lower = [obu.payload.removesuffix(_TRAILING_BITS) for obu in obus if obu.kind == _PADDING]
    return [*lower, b"".join(bytes(obu) for obu in obus if obu.kind not in (_PADDING, TEMPORAL_DELIMITER))]


CODEC = Codec("AV1 simulcast", b"AV01", True, _open_decoder, _join, _split)
