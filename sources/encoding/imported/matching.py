"""Whether a reference is the video that a stream was made from, frame for frame.

Pictures are compared as the means of 8×8 blocks. Coding errors mostly cancel within a block, and
differences of content do not: libvpx at its coarsest keeps these means above 31 dB, and 6 dB above the PSNR.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from layercast.codec.picture import BLACK, Picture, luma

Blocks = NDArray[np.float32]

_BLOCK = 8
_UNLIKE_DB, _DOUBTFUL_DB, _CANCELLED_DB = 22.0, 30.0, 5.0
_MAX_SHIFT = 12
_MIN_PAIRS = 3
_SHIFT_GAIN_DB = 1.0  # a coarse stream lags behind its source, which gains a shift up to 0.2 dB
_RANGE_GAIN_DB = 3.0
_VIDEO_RANGE = 219 / 255
_LEAST_ERROR = 0.05  # so that rounding decides nothing


def block_means(picture: Picture) -> Blocks:
    plane = luma(picture)
    rows, columns = plane.shape[0] // _BLOCK, plane.shape[1] // _BLOCK
    bands = plane[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, -1).sum(axis=1, dtype=np.uint16)
    return np.asarray(bands.reshape(-1, _BLOCK).sum(axis=1) / _BLOCK**2, np.float32)


def mismatch(
    decoded: Sequence[Blocks], psnr_db: Sequence[float], reference: Sequence[Blocks], first: int
) -> str | None:
    """What is wrong with a group's reference, in words that follow its name. `first` numbers the group."""
    ours, theirs = np.array(decoded), np.array(reference)
    likeness_db = _likeness_db(ours, theirs)
    if shift := _shift(ours, theirs, likeness_db):
        frame = first + max(0, -shift)
        return (
            f"is shifted by {abs(shift)} frame{'s' * (abs(shift) > 1)}: the stream's frame {frame} is "
            f"its frame {frame + shift}. Frames pair by number, so both must start together and drop none"
        )
    for stretched in (ours * _VIDEO_RANGE + BLACK, (ours - BLACK) / _VIDEO_RANGE):
        if np.min(_likeness_db(stretched, theirs) - likeness_db) > _RANGE_GAIN_DB:
            return "has another range of brightness: one of the two is full-range video, but is not marked so"
    uncancelled = likeness_db - np.array(psnr_db) < _CANCELLED_DB
    unlike = np.flatnonzero((likeness_db < _UNLIKE_DB) | (likeness_db < _DOUBTFUL_DB) & uncancelled)
    if not len(unlike):
        return None
    frame, score = first + unlike[0], f"{psnr_db[unlike[0]]:.1f} dB"
    if frame == 0 or len(unlike) == len(ours):
        return f"is another video, or starts elsewhere: frame {frame} of the stream scores {score} against it"
    return (
        f"and the stream part at frame {frame}, which scores {score}: the stream is damaged there, "
        "or one of them lacks frames"
    )


def _shift(ours: Blocks, theirs: Blocks, unshifted_db: NDArray[np.float64]) -> int:
    """The shift of the reference that is clearly better than none, for nearly all frames."""
    best, best_db, frames = 0, _SHIFT_GAIN_DB, np.arange(len(ours))
    for shift in range(-_MAX_SHIFT, _MAX_SHIFT + 1):
        paired = (frames + shift >= 0) & (frames + shift < len(theirs))
        if paired.sum() >= max(_MIN_PAIRS, len(frames) / 2):
            shifted_db = _likeness_db(ours[paired], theirs[frames[paired] + shift])
            gains_db = shifted_db - unshifted_db[paired]
            alike = np.median(shifted_db) > _DOUBTFUL_DB
            if alike and gains_db.mean() > best_db and np.quantile(gains_db, 0.2) > -0.1:
                best, best_db = shift, gains_db.mean()
    return best


def _likeness_db(ours: NDArray[np.floating], theirs: Blocks) -> NDArray[np.float64]:
    errors = np.square(ours - theirs).mean(axis=1, dtype=np.float64)
    return np.asarray(10 * np.log10(255**2 / (errors + _LEAST_ERROR)))
