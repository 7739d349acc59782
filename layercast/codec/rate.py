"""Rate control: picks a layer's quantisers so that its frames just fill a budget of bytes.

A quick draft shows what each frame costs. The real pass then holds the quantiser as steady as it can:
before each frame it works out the level at which the remaining frames would use up the remaining bytes.
If it misses, it serves as the draft for another. A level is the log2 of a quantiser's step.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import framed_size

FINEST, COARSEST = 1, 63  # 0 is lossless, which is another kind of coding
FULL_ENOUGH = 0.97

# Points on VP9's table of AC steps, by libvpx's quantiser.
_STEPS = {1: 11, 2: 15, 4: 23, 8: 39, 16: 71, 24: 104, 32: 176, 40: 305, 48: 550, 56: 1007, 63: 1828}
_LEVELS = np.interp(np.arange(COARSEST + 1), list(_STEPS), np.log2(list(_STEPS.values())))

_KEY_OFFSET = -1.0  # every other frame inherits the first one's quality
_KEY_SLOPE, _SLOPE = 0.8, 1.1  # doublings of a frame's size for each level
_STEP_SLOPE = 0.6  # and on top of that, for each level that it is finer than the frame before
_DRAFT_EXCESS = 1.25  # how much larger a draft's frames are
_MEMORY = 0.85  # of how far off the forecasts were, from frame to frame
_AIM = 0.99
_MAX_PASSES = 5

Floats = NDArray[np.float64]


class Pass:
    """One run through a layer's frames: it hands out quantisers, and is told what came of them."""

    is_draft = False

    def __init__(self, frames: int) -> None:
        self.offsets = _offsets(frames)
        self.quantisers: list[int] = []
        self.sizes: list[int] = []

    def quantiser(self) -> int:
        self.quantisers.append(self._choose(len(self.sizes)))
        return self.quantisers[-1]

    def record(self, frame: bytes) -> None:
        self.sizes.append(framed_size(frame))

    def _choose(self, number: int) -> int:
        return COARSEST


class _Draft(Pass):
    is_draft = True

    def __init__(self, frames: int, bits_per_pixel: float) -> None:
        super().__init__(frames)
        self._level = float(np.clip(8.9 - math.log2(bits_per_pixel / 0.05) / _SLOPE, 4, 11))

    def _choose(self, number: int) -> int:
        return _nearest(self._level + self.offsets[number])


class _Steered(Pass):
    def __init__(self, earlier: Pass, target_bytes: float) -> None:
        super().__init__(len(earlier.sizes))
        self._target_bytes = target_bytes
        self._earlier_levels = _LEVELS[earlier.quantisers]
        self._earlier_sizes = np.array(earlier.sizes) / (_DRAFT_EXCESS if earlier.is_draft else 1)
        self._slopes = np.full(len(earlier.sizes), _SLOPE)
        self._slopes[0] = _KEY_SLOPE
        # Bytes lately spent and forecast. The start is as if two frames had been foreseen exactly.
        self._spent = self._foreseen = 2 * target_bytes / len(earlier.sizes)

    def record(self, frame: bytes) -> None:
        number = len(self.sizes)
        if number:
            forecast = self._forecast(number, _LEVELS[self.quantisers[-1:]])[0]
            self._spent = self._spent * _MEMORY + framed_size(frame)
            self._foreseen = self._foreseen * _MEMORY + forecast
        super().record(frame)

    def _choose(self, number: int) -> int:
        left = (self._target_bytes - sum(self.sizes)) * self._foreseen / self._spent
        offsets = self.offsets[number:]
        fine, coarse = _LEVELS[FINEST] - offsets.max(), _LEVELS[COARSEST] - offsets.min()
        while coarse - fine > 0.01:
            level = (fine + coarse) / 2
            levels = np.clip(level + offsets, _LEVELS[FINEST], _LEVELS[COARSEST])
            fine, coarse = (level, coarse) if self._forecast(number, levels).sum() > left else (fine, level)
        if len(offsets) == 1:  # nothing follows that could make up for rounding down
            return min(COARSEST, max(FINEST, int(np.searchsorted(_LEVELS, fine + offsets[0]))))
        return _nearest(coarse + offsets[0])

    def _forecast(self, first: int, levels: Floats) -> Floats:
        """The sizes of the frames from `first` on at these levels, going by the earlier pass."""
        span = slice(first, first + len(levels))
        finer = self._earlier_levels[span] - levels
        before = self._earlier_levels[first - 1] - _LEVELS[self.quantisers[first - 1]] if first else finer[0]
        doublings = self._slopes[span] * finer + _STEP_SLOPE * np.diff(finer, prepend=before)
        return np.asarray(self._earlier_sizes[span] * np.exp2(doublings))


def fill_budget(
    encode: Callable[[Pass], list[bytes]], frames: int, pixels: int, budget_bytes: int
) -> list[bytes]:
    """The fullest encode found within the budget, or the coarsest if even that is over it."""
    latest: Pass = _Draft(frames, 8 * max(1, budget_bytes) / (frames * pixels))
    encode(latest)
    best: list[bytes] = []
    best_bytes, aim = 0, _AIM
    tried = []
    for _ in range(_MAX_PASSES):
        latest = _Steered(latest, aim * budget_bytes)
        encoded, size = encode(latest), sum(latest.sizes)
        if best_bytes < size <= budget_bytes:
            best, best_bytes = encoded, size
        if size > budget_bytes:
            if min(latest.quantisers) == COARSEST:
                return best or encoded
            aim -= 0.005
        if best_bytes >= FULL_ENOUGH * budget_bytes:
            break
        if best and (max(latest.quantisers) == FINEST or latest.quantisers in tried):
            break
        tried.append(latest.quantisers)
    return best or _back_off(encode, latest, budget_bytes)


def _back_off(encode: Callable[[Pass], list[bytes]], latest: Pass, budget_bytes: int) -> list[bytes]:
    """Aim ever lower until the frames fit."""
    for aim in (0.93, 0.85, 0.7, 0.4):
        latest = _Steered(latest, aim * budget_bytes)
        encoded = encode(latest)
        if sum(latest.sizes) <= budget_bytes:
            return encoded
    return encode(Pass(len(latest.sizes)))


def _offsets(frames: int) -> Floats:
    """Each frame's level, relative to the group's."""
    offsets = np.zeros(frames)
    offsets[0] = _KEY_OFFSET
    return offsets


def _nearest(level: float) -> int:
    return FINEST + int(np.abs(_LEVELS[FINEST:] - level).argmin())
