"""Pictures for a browser: H.264 for WebRTC, JPEG without it, and PNG for a pause.

The quantisers are fixed, and fine enough that even pure noise stays above 42 dB. All three take the
pictures as BT.601, the only matrix that JPEG has, so that colours do not shift from one to another.
"""

from fractions import Fraction

import av
import numpy as np
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter

from layercast.codec.picture import EXACT_SCALING, Picture, to_frame

_RTP_TICK_S = Fraction(1, 90_000)
_H264_OPTIONS = {
    "preset": "ultrafast",  # a third of VP8's cheapest setting
    "tune": "zerolatency",
    "profile": "baseline",
    "qp": "16",
    "forced-idr": "1",
    "colorspace": "smpte170m",
    "color_primaries": "bt709",
    "color_trc": "iec61966-2-1",
    "color_range": "tv",
}


def _encoder(
    name: str, pixels: str, width: int, height: int, options: dict[str, str]
) -> av.VideoCodecContext:
    codec = av.CodecContext.create(name, "w")
    assert isinstance(codec, av.VideoCodecContext)
    codec.width, codec.height, codec.pix_fmt = width, height, pixels
    codec.time_base, codec.thread_count, codec.options = _RTP_TICK_S, 1, dict(options)
    return codec


class TileStream:
    """One tile's H.264 stream, for every page that shows it."""

    def __init__(self, width: int, height: int, fps: Fraction) -> None:
        self._codec = _encoder("libx264", "yuv420p", width, height, _H264_OPTIONS)
        self._codec.framerate = fps
        # aiortc does not pass on a browser's request for a key frame, so one comes every second.
        self._codec.gop_size = max(1, round(fps))

    def encode(self, picture: Picture, at_s: float, *, key: bool) -> "av.Packet[av.VideoStream]":
        frame = to_frame(picture)
        frame.pts, frame.time_base = round(at_s / _RTP_TICK_S), _RTP_TICK_S
        frame.pict_type = PictureType.I if key else PictureType.NONE
        (packet,) = self._codec.encode(frame)
        return packet


class Stills:
    """Images that stand alone, so that a slow page can skip any of them."""

    def __init__(self, width: int, height: int) -> None:
        self._jpeg = _encoder("mjpeg", "yuvj420p", width, height, {"huffman": "default"})
        self._jpeg.qmin = self._jpeg.qmax = 1
        self._png = _encoder("png", "rgb24", width, height, {"compression_level": "1", "pred": "sub"})
        self._to_full_range, self._to_rgb = VideoReformatter(), VideoReformatter()
        self._count = 0

    def encode(self, pictures: dict[int, Picture], *, exact: bool) -> dict[int, bytes]:
        """Tiles with the same picture get the same object, encoded once."""
        images: dict[int, bytes] = {}
        for tile, picture in pictures.items():
            twin = next((other for other in images if np.array_equal(pictures[other], picture)), None)
            images[tile] = self._image(picture, exact) if twin is None else images[twin]
        return images

    def _image(self, picture: Picture, exact: bool) -> bytes:
        codec, reformatter = (self._png, self._to_rgb) if exact else (self._jpeg, self._to_full_range)
        frame = reformatter.reformat(
            to_frame(picture),
            format=codec.pix_fmt,
            src_color_range=ColorRange.MPEG,
            dst_color_range=ColorRange.JPEG,
            interpolation=EXACT_SCALING | Interpolation.FULL_CHR_H_INT if exact else Interpolation.POINT,
            threads=1,
        )
        self._count += 1
        frame.pts = self._count
        (packet,) = codec.encode(frame)
        return bytes(packet)
