"""The PSNR that a group will have at each rate and scale, foretold from its pictures without encoding them.

A sample of blocks gives the power in each band of spatial frequency, in a picture and in its change from the
one before. A smaller picture loses the bands above its scale. The others are coded by reverse water-filling:
at a level θ, a band of power v costs about log(1 + v / θ) bits and keeps an error of vθ / (v + θ).
The constants were fitted to real encodes of twenty groups from six videos, at 8 to 900 kb/s.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from layercast.codec.picture import Picture, luma
from layercast.scenario.link_budget import Floats
from sources.encoding.spectrum import spectra

SCALES = np.array([0.09375, 0.125, 0.1875, 0.25, 0.375, 0.5, 0.75, 1.0])  # no step that VP9 forbids
HEADER_BITS = 150  # of a frame that codes nothing

_SIDE, _BLOCKS = 32, 240
_LEVELS = np.geomspace(3e7, 0.3, 18)[:, None, None]
_FIRST_COST, _LATER_COST, _LATER_POWER = 2.01, 0.713, 0.639
_UNPREDICTED = 0.044  # of the change between pictures, once motion is followed
_MOTION_COST, _MOTION_POWER, _MOTION_SCALING = 1.11e-5, 0.9, 0.38
_LEVEL_ERROR, _SCALING_ERROR, _LEAST_ERROR = 0.309, 1.37, 0.378
_PEAK = 1.26 * 255**2  # a mean of decibels is above the decibels of the mean
_FILTER_EDGE = 0.818  # of a scale's highest frequency, where scaling halves the amplitude

_WAVES = np.arange(_SIDE)
_IN_BAND = np.eye(len(SCALES))[np.searchsorted(SCALES * _SIDE, np.maximum.outer(_WAVES, _WAVES).ravel() + 1)]
_BAND_SHARES = _IN_BAND.mean(axis=0)
_PASSED = np.where(SCALES[:, None] < 1, 1 / (1 + (_WAVES / (_SIDE * SCALES[:, None] * _FILTER_EDGE)) ** 8), 1)
_LOST = ((1 - _PASSED[:, :, None] * _PASSED[:, None]) ** 2).reshape(len(SCALES), -1) / _SIDE**2


class Quality:
    def __init__(self, pictures: Sequence[Picture], key_frames: int | None = None) -> None:
        frames, pixels = key_frames or len(pictures), luma(pictures[0]).size
        before, blocks = _sample(pictures)
        powers = _power(blocks - blocks.mean(axis=(1, 2), keepdims=True))
        detail, change = (
            power @ _IN_BAND / _IN_BAND.sum(axis=0) for power in (powers, _power(blocks - before))
        )
        unpredicted = np.minimum(detail, _UNPREDICTED * change)

        first = _FIRST_COST * np.log2(1 + detail / _LEVELS)
        later = _LATER_COST * np.log2(1 + (unpredicted / _LEVELS) ** _LATER_POWER)
        motion = _MOTION_COST * (change @ _BAND_SHARES).mean() ** _MOTION_POWER * SCALES**_MOTION_SCALING
        bits = pixels * (_up_to_each_scale(first + (frames - 1) * later) / frames + motion) + HEADER_BITS
        kept = _LEVEL_ERROR * _LEVELS
        errors = _up_to_each_scale(detail * kept / (detail + kept)) + _SCALING_ERROR * _LOST @ powers.mean(0)
        # Rounded, so that the last bits of one processor's sums choose no other layers than another's.
        self._log_bits = np.log(bits).T.round(4)
        self._psnr_db = (10 * np.log10(_PEAK / (errors + _LEAST_ERROR))).T.round(3)

    def psnr_db(self, frame_bits: Floats) -> Floats:
        """[scale, rate], for a stream of its own. The rates may differ from scale to scale."""
        asked = np.broadcast_to(np.log(frame_bits), (len(SCALES), frame_bits.shape[-1]))
        return np.array(
            [np.interp(*curve) for curve in zip(asked, self._log_bits, self._psnr_db, strict=True)]
        )


def _sample(pictures: Sequence[Picture]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Blocks spread evenly over place and time: as they were a picture earlier, and as they are."""
    height, width = luma(pictures[0]).shape
    number = np.arange(_BLOCKS)
    later = np.minimum(1 + number * (len(pictures) - 1) // _BLOCKS, len(pictures) - 1)
    # Steps of the plastic number's powers leave no part of the picture out.
    tops, lefts = (
        (number * step % 1 * max(1, side - _SIDE + 1)).astype(int)
        for step, side in ((0.7548776662, height), (0.5698402910, width))
    )

    def cut(frames: NDArray[np.intp]) -> NDArray[np.float64]:
        places = zip(frames.tolist(), tops.tolist(), lefts.tolist(), strict=True)
        blocks = np.array(
            [luma(pictures[frame])[y : y + _SIDE, x : x + _SIDE] for frame, y, x in places], float
        )
        return np.pad(blocks, [(0, 0), *((0, _SIDE - side) for side in blocks.shape[1:])], "symmetric")

    return cut(np.maximum(later - 1, 0)), cut(later)


def _power(blocks: Floats) -> Floats:
    power: Floats = np.square(spectra(blocks))
    return power.reshape(len(blocks), -1)


def _up_to_each_scale(by_band: Floats) -> Floats:
    """From [level, block, band] to [level, scale], for each pixel of the full picture."""
    return np.cumsum(by_band.mean(axis=1) * _BAND_SHARES, axis=1)
