"""Our own VP9 layers. Every frame is hidden, and a stored picture ends with an order to show the last."""

from typing import TYPE_CHECKING

from layercast.codec.interface import Codec, Decode, ffmpeg_decoder
from layercast.codec.vp9_rewriting import is_hidden, join_superframe, show, split_superframe

if TYPE_CHECKING:  # the streamer first names a codec while its clock runs, and has no time to load PyAV
    import av


def _open_decoder() -> Decode:
    decode = ffmpeg_decoder("vp9")

    def decode_and_show(frame: bytes) -> list["av.VideoFrame"]:
        pictures = decode(frame)
        return decode(show(frame)) if is_hidden(frame) else pictures

    return decode_and_show


CODEC = Codec("VP9 SVC", b"VP90", False, _open_decoder, join_superframe, split_superframe)
