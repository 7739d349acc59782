"""Turns layer frames back into pictures of the full size."""

import av
from av.video.reformatter import ColorRange

from layercast.codec.interface import SKIPPED, Decode, DecodeError, codec_named
from layercast.codec.picture import EXACT_SCALING, Picture, from_frame
from layercast.codec.scaling import resize, resize_frame

__all__ = ["DecodeError", "LayerDecoder"]


class LayerDecoder:
    """Decodes one group, fed frame by frame and, within a frame, from the base layer (0) up.

    Upper layers may stop at any frame, and independent layers may each be fed or not. A layer that resumes
    after a gap decodes without an error to a wrong picture, so the caller must never feed one.
    """

    def __init__(self, width: int, height: int, codec: str = "vp9") -> None:
        self._width, self._height = width, height
        self._codec = codec_named(codec)
        self._streams: dict[int, Decode] = {}
        self._shown: dict[int, Picture] = {}  # the last, for each layer
        self._newest: Picture | None = None  # of the layers of this frame so far

    def decode(self, layer_frame: bytes, layer: int = 0) -> Picture:
        return resize(self.decode_unscaled(layer_frame, layer), self._width, self._height)

    def decode_unscaled(self, layer_frame: bytes, layer: int = 0) -> Picture:
        """The picture at the layer's own size.

        A layer that skips a frame shows what a player would: a layer under it, or else its last picture.
        """
        if layer == 0 or self._codec.independent:
            self._newest = None
        if layer_frame != SKIPPED:
            self._newest = self._picture(self.decode_frame(layer_frame, layer))
        if self._newest is not None:
            self._shown[layer] = self._newest
        elif layer not in self._shown:
            raise DecodeError("a layer skips its first frame")
        return self._shown[layer]

    def decode_frame(self, layer_frame: bytes, layer: int) -> av.VideoFrame:
        """As the codec gives it, whatever its size."""
        if not layer_frame:  # FFmpeg would take it for the end of the stream
            raise DecodeError("an empty frame")
        stream = layer if self._codec.independent else 0
        if stream not in self._streams:
            self._streams[stream] = self._codec.open_decoder()
        try:
            frames = self._streams[stream](layer_frame)
        except av.FFmpegError as error:
            raise DecodeError(f"not a frame that fits here: {error.strerror}") from error
        if len(frames) != 1:
            raise DecodeError(f"{len(frames)} pictures in place of one")
        return frames[0]

    def _picture(self, frame: av.VideoFrame) -> Picture:
        even = frame.width // 2 * 2, frame.height // 2 * 2
        if even[0] > self._width or even[1] > self._height:
            raise DecodeError(f"a picture of {frame.width}×{frame.height} is no layer of this video")
        if frame.color_range == ColorRange.JPEG:
            frame = frame.reformat(
                format="yuv420p",
                src_color_range=ColorRange.JPEG,
                dst_color_range=ColorRange.MPEG,
                interpolation=EXACT_SCALING,
                threads=1,
            )
        if even in ((frame.width, frame.height), (self._width, self._height)):
            return from_frame(frame)
        # Cutting the odd row off a small layer would move the picture once it is enlarged.
        return resize_frame(frame, self._width, self._height)
