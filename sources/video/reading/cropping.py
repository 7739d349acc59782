"""The margins that a container tells players to cut off: MP4's clean aperture, or Matroska's PixelCrop."""

import re
import threading
from typing import Any, NamedTuple, cast

import av

from sources.video.converting.filters import Filter
from sources.video.converting.geometry import Size

_FORMATS = ("mov", "matroska")
_LOG_LEVEL_LOCK = threading.Lock()  # the level is one for the whole process


class Crop(NamedTuple):
    """In pixels of the picture as it is stored, before any turn."""

    left: int = 0
    right: int = 0
    top: int = 0
    bottom: int = 0

    def size_of(self, frame: av.VideoFrame) -> Size:
        """Margins that would leave nothing are ignored, as FFmpeg ignores them."""
        size = frame.width - self.left - self.right, frame.height - self.top - self.bottom
        return size if min(size) > 0 else (frame.width, frame.height)

    def apply(self, frame: av.VideoFrame) -> av.VideoFrame:
        width, height = self.size_of(frame)
        if (width, height) == (frame.width, frame.height):
            return frame
        return Filter(frame, "crop", f"{width}:{height}:{self.left}:{self.top}:exact=1").feed(frame)[0]


def crop_of(film: av.VideoStream) -> Crop:
    """PyAV 18 shows a stream's side data only in FFmpeg's description of the file, which is a log."""
    if not film.container.format.name.startswith(_FORMATS):
        return Crop()
    with _LOG_LEVEL_LOCK, av.logging.Capture(local=False):  # which keeps other threads' logs unprinted
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            description = cast(Any, film.container).dumps_format()  # PyAV's stub lacks it
        finally:
            av.logging.set_level(level)
    own_lines = rf"^ +Stream #0:{film.index}\b.*\n(?: {{4}}.*\n)*?"
    found = re.search(own_lines + r" +Frame cropping: (\d+)/(\d+)/(\d+)/(\d+)", description, re.I | re.M)
    return Crop(*map(int, found.groups())) if found else Crop()
