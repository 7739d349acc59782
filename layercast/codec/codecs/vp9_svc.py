"""VP9 SVC as libvpx and WebRTC write it: a superframe holds one shown frame for each layer.

Hidden frames belong to the layer of the shown frame that follows them.
"""

from collections.abc import Sequence

from layercast.codec.bitstream import is_hidden, pack_frames, unpack_frames
from layercast.codec.interface import Codec, DecodeError, ffmpeg_decoder


def _join(layer_frames: Sequence[bytes]) -> bytes:
    return pack_frames([frame for layer_frame in layer_frames for frame in unpack_frames(layer_frame)])


def _split(chunk: bytes) -> list[bytes]:
    if not chunk:
        raise DecodeError("an empty picture")
    layers: list[list[bytes]] = [[]]
    for frame in unpack_frames(chunk):
        layers[-1].append(frame)
        if not is_hidden(frame):
            layers.append([])
    trailing = layers.pop()
    if not layers:
        raise DecodeError("a picture that shows nothing")
    layers[-1] += trailing
    return [pack_frames(frames) for frames in layers]


CODEC = Codec("conventional VP9 SVC", b"VP90", False, lambda: ffmpeg_decoder("vp9"), _join, _split)
