"""Rate control in one pass, for a layer whose frames cannot be coded again as later groups build on them.

Each group has a budget. What overshoots it is late, and counts against the next one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sources.encoding.spectrum import spectra
from sources.encoding.vp9.rate import COARSEST, FINEST, KEY_SLOPE, LEVELS, SLOPE, Floats, usual_level

_QUANTISERS = np.arange(FINEST, COARSEST + 1)
# Of a frame's forecast, held in reserve: a late frame costs far more than a few unused bytes.
_DOUBT, _DOUBT_BELOW = 0.45, 1.2  # the second for a layer that would hold up others
_KEY_SHARE, _KEY_BOOST = 0.75, 0.5  # of its group's bytes at most; and levels finer than the frames before
_HEADER_BYTES = 20.0
_DEAD_ZONE, _MENDING_BYTES = 0.1, 0.8  # an error above this share of the step is coded, at about this cost
_SIDE, _BLOCKS = 16, 160  # in which the errors are sampled
_FADING = 0.3  # of the way to a coarser frame's level, that the picture goes with that frame
_CHANGE_POWER, _LEAST_CHANGE = 0.7, 0.3
_LEARNING = 0.5
_FIRST_SHARE = 0.2  # of a key frame, that the next frame is taken to cost before any has been seen


class Steering:
    """A frame pays for its change from the one before, and for the old errors that a finer step mends."""

    def __init__(self, pixels: int, *, is_top: bool) -> None:
        self._pixels, self._doubt = pixels, _DOUBT if is_top else _DOUBT_BELOW
        self._errors, self._mending_bytes = np.zeros(0), _MENDING_BYTES  # sorted
        self._left_bytes, self._left_frames = 0.0, 0
        self._level: float | None = None  # of the picture that the next frame predicts from
        self._usual = math.inf  # change; it follows a rise slowly, as a cut does not last
        self._key_bytes = 0.0  # at level 0, like the next
        self._frame_bytes: float | None = None  # for a change of 1

    def begin(self, budget_bytes: int, frames: int, *, is_key: bool) -> None:
        """A key frame makes any late ones before it needless."""
        self._left_bytes = budget_bytes + (0 if is_key else min(0, self._left_bytes))
        self._left_frames = frames
        if self._level is None:
            self._level = usual_level(8 * max(1, budget_bytes) / frames / self._pixels)

    @property
    def is_due(self) -> bool:
        """For the next group's budget."""
        return not self._left_frames

    def key_quantiser(self, tried: dict[int, int]) -> int | None:
        """Given the sizes at those tried so far; None once the last will do."""
        assert self._level is not None
        most_bytes = max(1, self._left_bytes) * (_KEY_SHARE if self._left_frames > 1 else 1)
        for quantiser, size in list(tried.items())[-1:]:
            if size <= most_bytes or quantiser == COARSEST or len(tried) > 2:
                return None
            self._key_bytes = size * 2 ** (KEY_SLOPE * LEVELS[quantiser])
        fits = self._key_size(LEVELS[_QUANTISERS]) <= 0.92 * most_bytes
        return self._finest(fits & (LEVELS[_QUANTISERS] >= self._level - _KEY_BOOST))

    def record_key(self, quantiser: int, size: int) -> None:
        self._level = float(LEVELS[quantiser])
        self._key_bytes = size * 2 ** (KEY_SLOPE * self._level)
        self._spend(size)

    def quantiser(self, change: float) -> int:
        """`change` is the mean difference from the picture before."""
        assert self._level is not None
        if self._frame_bytes is None:
            usual_bytes = _FIRST_SHARE * float(self._key_size(np.array(self._level)))
            self._frame_bytes = usual_bytes * 2 ** (SLOPE * self._level) / _weight(change)
        self._usual = min(change, self._usual * 1.5 + _LEAST_CHANGE)
        levels, others = LEVELS[_QUANTISERS], self._left_frames - 1
        now, later = self._size(levels, change) + self._mending(levels), self._size(levels, self._usual)
        reserve = self._doubt * np.sqrt(now**2 + others * later**2)
        return self._finest(now + others * later + reserve <= self._left_bytes)

    def record(self, quantiser: int, size: int, change: float) -> None:
        assert self._level is not None and self._frame_bytes is not None
        level = float(LEVELS[quantiser])
        own, mending = float(self._size(np.array(level), change)), float(self._mending(np.array(level)))
        error, share = float(np.clip(size / (own + mending), 0.25, 4)) ** _LEARNING, mending / (own + mending)
        self._frame_bytes *= error ** (1 - share)
        self._mending_bytes *= error ** (share / 2)
        self._level = min(level, self._level + _FADING * (level - self._level))
        self._spend(size)

    def record_errors(self, errors: Floats) -> None:
        """The latest picture as decoded, less its source."""
        side = min(_SIDE, *errors.shape)
        rows, columns = (length // side for length in errors.shape)
        blocks = errors[: rows * side, : columns * side].reshape(rows, side, columns, side).swapaxes(1, 2)
        sample = blocks.reshape(-1, side, side)[:: max(1, rows * columns // _BLOCKS)]
        self._errors = np.sort(np.abs(spectra(sample)), axis=None).round(3)

    def _size(self, levels: Floats, change: float) -> Floats:
        assert self._frame_bytes is not None
        return np.asarray(_HEADER_BYTES + self._frame_bytes * _weight(change) * np.exp2(-SLOPE * levels))

    def _mending(self, levels: Floats) -> Floats:
        assert self._level is not None
        left, before = (
            self._errors.searchsorted(_DEAD_ZONE * np.exp2(each)) for each in (levels, self._level)
        )
        return np.asarray(
            self._mending_bytes * self._pixels * np.maximum(before - left, 0) / len(self._errors)
        )

    def _key_size(self, levels: Floats) -> Floats:
        return np.asarray(self._key_bytes * np.exp2(-KEY_SLOPE * levels))

    def _spend(self, size: int) -> None:
        self._left_bytes, self._left_frames = self._left_bytes - size, self._left_frames - 1

    @staticmethod
    def _finest(allowed: NDArray[np.bool_]) -> int:
        return int(_QUANTISERS[allowed.argmax()]) if allowed.any() else COARSEST


def _weight(change: float) -> float:
    return math.pow(change + _LEAST_CHANGE, _CHANGE_POWER)
