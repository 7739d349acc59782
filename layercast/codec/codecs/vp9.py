"""Our own VP9 layers. Every frame is hidden, and a stored picture ends with an order to show the last."""

import av

from layercast.codec.interface import Codec, Decode, ffmpeg_decoder
from layercast.codec.vp9_rewriting import is_hidden, join_superframe, show, split_superframe


def _open_decoder() -> Decode:
    decode = ffmpeg_decoder("vp9")

    def decode_and_show(frame: bytes) -> list[av.VideoFrame]:
        pictures = decode(frame)
        return decode(show(frame)) if is_hidden(frame) else pictures

    return decode_and_show


CODEC = Codec("VP9 SVC", b"VP90", False, _open_decoder, join_superframe, split_superframe)
