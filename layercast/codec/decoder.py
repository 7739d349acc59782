"""Turns layer frames back into pictures of the full size."""

import av

from layercast.codec.bitstream import is_hidden, show
from layercast.codec.picture import Picture, from_frame
from layercast.codec.scaling import resize


class DecodeError(Exception):
    """The bytes are not a VP9 frame that can follow those before them."""


class LayerDecoder:
    """Decodes one group, fed frame by frame and, within a frame, from the base layer up.

    Upper layers may stop at any frame. A layer that resumes after a gap decodes without an error to a
    wrong picture, so the caller must never feed one.
    """

    def __init__(self, width: int, height: int) -> None:
        self._width, self._height = width, height
        self._codec = av.CodecContext.create("vp9", "r")
        self._codec.thread_count = 1

    def decode(self, layer_frame: bytes) -> Picture:
        return resize(self.decode_unscaled(layer_frame), self._width, self._height)

    def decode_unscaled(self, layer_frame: bytes) -> Picture:
        """The picture at the layer's own size."""
        if not layer_frame:  # FFmpeg would take it for the end of the stream
            raise DecodeError("an empty frame")
        try:
            frames = self._codec.decode(av.Packet(layer_frame))
            if is_hidden(layer_frame):
                frames = self._codec.decode(av.Packet(show(layer_frame)))
        except av.FFmpegError as error:
            raise DecodeError(f"not a VP9 frame that fits here: {error.strerror}") from error
        if len(frames) != 1:
            raise DecodeError(f"{len(frames)} pictures in place of one")
        frame = frames[0]
        if frame.width % 2 or frame.height % 2 or frame.width > self._width or frame.height > self._height:
            raise DecodeError(f"a picture of {frame.width}×{frame.height} is no layer of this video")
        return from_frame(frame)
