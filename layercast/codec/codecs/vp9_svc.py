"""VP9 SVC as libvpx and WebRTC write it: a superframe holds one shown frame for each layer.

Hidden frames belong to the layer of the shown frame that follows them.
"""

from collections.abc import Sequence

from layercast.codec.interface import Codec, DecodeError, ffmpeg_decoder
from layercast.codec.vp9_header import BUFFERS, read_header
from layercast.codec.vp9_rewriting import hide_frame, is_hidden, pack_frames, unpack_frames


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


def _hide_lower_layers(pictures: list[bytes]) -> list[bytes]:
    """FFmpeg shows every shown frame of a superframe. Hiding all but the last changes no pixel."""
    buffers = [(0, 0)] * BUFFERS
    rewritten = []
    for picture in pictures:
        frames, headers = unpack_frames(picture), []
        for frame in frames:
            headers.append(read_header(frame, buffers))
            buffers = headers[-1].buffers_after(buffers)
        shown = [index for index, frame in enumerate(frames) if not is_hidden(frame)]
        for index in reversed(shown[:-1]):
            header, following = headers[index : index + 2]
            borrows_motion = following.size == header.size and not following.error_resilient
            if header.shows_existing:
                del frames[index]
            elif following.shows_existing or not borrows_motion:  # which a hidden frame does not lend
                frames[index] = hide_frame(frames[index], header)
        rewritten.append(pack_frames(frames))
    return rewritten


CODEC = Codec(
    "conventional VP9 SVC", b"VP90", False, lambda: ffmpeg_decoder("vp9"), _join, _split, _hide_lower_layers
)
