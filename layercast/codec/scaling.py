"""The size of each layer, and the filter that takes pictures between sizes."""

import threading
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from av import VideoFrame
from av.video.reformatter import Interpolation, VideoReformatter

from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture, from_frame, to_frame

# The last two flags make every processor give the same pixels.
_FILTER = Interpolation.LANCZOS | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


class Shape(NamedTuple):
    width: int
    height: int
    below: Fraction | None  # the size of the layer under it, as a share of this one's


def layer_shapes(layers: Sequence[LayerSpec], width: int, height: int) -> list[Shape]:
    """From the base up. Each size follows from the one above it, as libvpx would work it out."""
    ratios = [_ratio(lower.scale / upper.scale) for lower, upper in pairwise(layers)]
    shapes = []
    for to_this, below in zip([_ratio(layers[-1].scale), *ratios[::-1]], [*ratios[::-1], None], strict=True):
        width, height = _scaled(width, to_this), _scaled(height, to_this)
        shapes.append(Shape(width, height, below))
    return shapes[::-1]


def resize(picture: Picture, width: int, height: int) -> Picture:
    if picture.shape == (height * 3 // 2, width):
        return picture
    return resize_frame(to_frame(picture), width, height)


def resize_frame(frame: VideoFrame, width: int, height: int) -> Picture:
    scaler = _scaler(threading.get_ident(), (frame.width, frame.height), (width, height))
    return from_frame(scaler.reformat(frame, width, height, interpolation=_FILTER, threads=1))


@lru_cache(maxsize=64)
def _scaler(thread: int, before: tuple[int, int], after: tuple[int, int]) -> VideoReformatter:
    """Each keeps its filter's tables, which take a third of the time to make. Threads cannot share one."""
    return VideoReformatter()


def _ratio(share: float) -> Fraction:
    return Fraction(share).limit_denominator(64)  # so that 0.333 is a third


def _scaled(side: int, ratio: Fraction) -> int:
    scaled = int(side * ratio)
    return scaled + scaled % 2
