"""AV1 SVC as libaom and WebRTC write it: a temporal unit holds its spatial layers from the base up.

A unit that names no layer, such as the sequence header, goes with the layer in whose bytes it stands.
"""

from collections.abc import Sequence

from layercast.codec.interface import Codec, Decode, ffmpeg_decoder
from layercast.codec.obu import DELIMITER, TEMPORAL_DELIMITER, read_obus


def _open_decoder() -> Decode:
    return ffmpeg_decoder("libdav1d", alllayers="1", max_frame_delay="1")


def _join(layer_frames: Sequence[bytes]) -> bytes:
    return b"".join([DELIMITER, *layer_frames])


def _split(unit: bytes) -> list[bytes]:
    layers: list[list[bytes]] = [[]]
    spatial_id = None
    for obu in read_obus(unit):
        if obu.kind == TEMPORAL_DELIMITER:
            continue
        if obu.extension:
            if spatial_id not in (None, obu.spatial_id):
                layers.append([])
            spatial_id = obu.spatial_id
        elif obu.is_frame:
            spatial_id = 0
        layers[-1].append(bytes(obu))
    return [b"".join(obus) for obus in layers if obus]


CODEC = Codec("AV1 SVC", b"AV01", False, _open_decoder, _join, _split)
