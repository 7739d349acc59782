"""The size at which a picture is kept, and how it is turned upright and fitted into that size."""

import math
import struct
from dataclasses import dataclass
from fractions import Fraction

import av
import numpy as np

from layercast.codec.picture import BLACK, NEUTRAL, Picture, from_frame, planes, to_frame
from layercast.errors import InputError
from sources.video.converting.filters import Filter

MIN_SIDE = 16
MAX_WIDTH = 4096

Size = tuple[int, int]  # width, height


@dataclass(frozen=True)
class Orientation:
    """What a player does to the stored picture: mirror it left to right, then turn it clockwise."""

    mirrored: bool = False
    degrees: int = 0

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Orientation":
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d = struct.unpack_from("5i", memoryview(matrix))  # (x, y) goes to (ax + cy, bx + dy)
        return cls(mirrored=a * d < b * c, degrees=round(math.degrees(math.atan2(-c, d))) % 360)

    def extent(self, width: float, height: float) -> tuple[float, float]:
        """The box around a turned picture."""
        angle = math.radians(self.degrees)
        cos, sin = abs(round(math.cos(angle), 9)), abs(round(math.sin(angle), 9))
        return width * cos + height * sin, width * sin + height * cos


def check_height(max_height: int) -> None:
    if max_height < MIN_SIDE:
        raise InputError(f"the video's height must be at least {MIN_SIDE}, not {max_height}")


def canvas_size(shown: tuple[float, float], max_height: int) -> Size:
    """The size of a clip whose pictures are shown that large. Only tiny ones are enlarged."""
    width, height = shown
    scale = min(math.ceil(MIN_SIDE / min(shown)), max_height // 2 * 2 / height, MAX_WIDTH / width)
    return max(MIN_SIDE, _even(width * scale)), max(MIN_SIDE, _even(height * scale))


class Placement:
    """Puts pictures of one shape on the canvas: upright, as large as fits, and centred on black."""

    def __init__(self, size: Size, pixel_aspect: Fraction, orientation: Orientation, canvas: Size) -> None:
        self._orientation = orientation
        self._canvas = canvas
        self._slant: Filter | None = None
        width, height = float(size[0] * pixel_aspect), size[1]
        across, down = orientation.extent(width, height)
        # The extra pixel makes up for the canvas having been rounded to an even size.
        scale = min((canvas[0] + 1) / across, (canvas[1] + 1) / down)
        if orientation.degrees % 90:
            self.scaled_size = _even(width * scale), _even(height * scale)
        else:
            box = min(canvas[0], _even(across * scale)), min(canvas[1], _even(down * scale))
            self.scaled_size = (box[1], box[0]) if orientation.degrees % 180 else box

    def place(self, picture: Picture) -> Picture:
        """The canvas with a picture of `scaled_size` on it."""
        degrees = self._orientation.degrees
        if self._orientation == Orientation() and self.scaled_size == self._canvas:
            return picture
        parts = [part[:, ::-1] if self._orientation.mirrored else part for part in planes(picture)]
        if degrees % 90:
            return self._slanted(np.concatenate(parts, axis=None).reshape(picture.shape))
        canvas = np.empty((self._canvas[1] * 3 // 2, self._canvas[0]), np.uint8)
        for part, plane, blank in zip(parts, planes(canvas), (BLACK, NEUTRAL, NEUTRAL), strict=True):
            turned = np.rot90(part, -degrees // 90)
            step = 2 if blank == BLACK else 1  # luma moves by whole chroma samples
            top, left = np.subtract(plane.shape, turned.shape) // (2 * step) * step
            plane[:] = blank
            plane[top : top + turned.shape[0], left : left + turned.shape[1]] = turned
        return canvas

    def _slanted(self, picture: Picture) -> Picture:
        frame = to_frame(picture)
        if self._slant is None:
            width, height = self._canvas
            self._slant = Filter(frame, "rotate", f"{self._orientation.degrees}*PI/180:{width}:{height}")
        [turned] = self._slant.feed(frame)
        return from_frame(turned)


def _even(length: float) -> int:
    """The nearest even length; an odd one loses a pixel."""
    return max(2, 2 * math.ceil(round(length, 6) / 2 - 0.5))
