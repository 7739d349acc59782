"""AV1 SVC as libaom and WebRTC write it: a temporal unit holds its spatial layers from the base up.

A unit that names no layer, such as the sequence header, goes with the layer in whose bytes it stands.
"""

from collections.abc import Sequence

from layercast.codec.av1_header import without_upper_layers
from layercast.codec.interface import Codec, Decode, ffmpeg_decoder
from layercast.codec.obu import DELIMITER, SEQUENCE_HEADER, TEMPORAL_DELIMITER, Obu, read_obus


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


def _promise_no_more_layers(units: list[bytes]) -> list[bytes]:
    pictures = list(map(read_obus, units))
    layers = 1 + max((obu.spatial_id for obus in pictures for obu in obus), default=0)

    def rewritten(obu: Obu) -> Obu:
        if obu.kind != SEQUENCE_HEADER:
            return obu
        return obu._replace(payload=without_upper_layers(obu.payload, layers))

    return [b"".join(bytes(rewritten(obu)) for obu in obus) for obus in pictures]


CODEC = Codec("AV1 SVC", b"AV01", False, _open_decoder, _join, _split, _promise_no_more_layers)
