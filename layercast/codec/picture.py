"""The one form that pictures take here, and how two of them are compared."""

import math

import av
import numpy as np
from av.video.reformatter import ColorRange, Interpolation
from numpy.typing import NDArray

# 8-bit I420 in video range, of shape (height * 3 // 2, width): the luma plane, then U, then V.
# Width and height are even.
Picture = NDArray[np.uint8]

BLACK, NEUTRAL = 16, 128  # in luma, and in chroma
MAX_PSNR_DB = 100.0

# Without the last two flags, the result of scaling depends on the processor.
EXACT_SCALING = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


def luma(picture: Picture) -> NDArray[np.uint8]:
    """A view of the luma plane, of shape (height, width)."""
    return picture[: len(picture) * 2 // 3]


def planes(picture: Picture) -> list[NDArray[np.uint8]]:
    """Views of the Y, U and V planes."""
    y = luma(picture)
    return [y, *picture[len(y) :].reshape(2, len(y) // 2, -1)]


def grey_picture(width: int, height: int) -> Picture:
    """What a user sees before the first frame arrives."""
    return np.full((height * 3 // 2, width), NEUTRAL, np.uint8)


def psnr_db(picture: Picture, reference: Picture) -> float:
    """Luma PSNR, 10 log10(255² / mean squared error), capped at 100 dB."""
    if picture.shape != reference.shape:
        raise ValueError(f"cannot compare pictures of shapes {picture.shape} and {reference.shape}")
    ours, theirs = luma(picture), luma(reference)
    distance = np.maximum(ours, theirs)
    distance -= np.minimum(ours, theirs)
    squares = distance.astype(np.uint16)
    squares *= squares
    # Narrow sums are the fast ones, and 32 bits hold a column of 66,000 squares.
    error = int(squares.sum(axis=0, dtype=np.uint32).sum(dtype=np.uint64))
    return min(MAX_PSNR_DB, 10 * math.log10(255**2 * ours.size / error)) if error else MAX_PSNR_DB


def to_frame(picture: Picture) -> av.VideoFrame:
    """A copy of the picture for PyAV."""
    return av.VideoFrame.from_ndarray(picture, format="yuv420p")


def from_frame(frame: av.VideoFrame) -> Picture:
    """A copy of a frame, without the padding of its planes or an odd last row or column."""
    if frame.format.name != "yuv420p":
        frame = frame.reformat(
            format="yuv420p", dst_color_range=ColorRange.MPEG, interpolation=EXACT_SCALING, threads=1
        )
    picture = np.empty((frame.height // 2 * 3, frame.width // 2 * 2), np.uint8)
    for ours, theirs in zip(planes(picture), frame.planes, strict=True):
        rows = np.frombuffer(memoryview(theirs), np.uint8).reshape(theirs.height, -1)
        top_down = rows if theirs.line_size > 0 else rows[::-1]
        ours[:] = top_down[: ours.shape[0], : ours.shape[1]]
    return picture
