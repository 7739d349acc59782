"""Rate control: picks a layer's quantisers so that its frames just fill a budget of bytes.

A quick draft shows what each frame costs. The real pass then holds the quantiser as steady as it can:
before each frame it works out the level at which the remaining frames would use up the remaining bytes.
If it misses, it serves as the draft for another. A level is the log2 of a quantiser's step.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import framed_size
from sources.encoding.vp9.effort import EffortSettings

FINEST, COARSEST = 1, 63  # 0 is lossless, which is another kind of coding

# Points on VP9's table of AC steps, by libvpx's quantiser.
_STEPS = {1: 11, 2: 15, 4: 23, 8: 39, 16: 71, 24: 104, 32: 176, 40: 305, 48: 550, 56: 1007, 63: 1828}
LEVELS = np.interp(np.arange(COARSEST + 1), list(_STEPS), np.log2(list(_STEPS.values())))
_TRIED_LEVELS = np.arange(LEVELS[FINEST] - 1, LEVELS[COARSEST] + 3, 0.04)[:, None]

KEY_SLOPE, SLOPE = 0.8, 1.05  # doublings of a frame's size for each level
_STEP_SLOPE = 0.6  # and on top of that, for each level that it is finer than the frame before
_REFINING_SLOPE, _LEAST_FINER = 1.6, 0.2  # the same for a layer and the one below it together; in levels
_MEMORY = 0.8  # of how far off the forecasts were, from frame to frame
_BOOST = 0.33  # levels finer, for each doubling of the first frame's size over the usual one
_TAPER = 0.2  # levels coarser by the last frame, from which nothing predicts
_MAX_KEY_ERROR = 4  # beyond this factor, it says nothing more about the other frames
_LAST_RESORT_DOUBT = 0.5

Floats = NDArray[np.float64]


def usual_level(bits_per_pixel: float) -> float:
    """That ordinary video needs."""
    return float(np.clip(8.4 - math.log2(bits_per_pixel / 0.05) / SLOPE, 4.5, 10))


class Costs(NamedTuple):
    """What each frame takes, in bytes, at a level."""

    levels: Floats
    sizes: Floats


class Pass:
    """One run through a layer's frames: it hands out quantisers, and is told what came of them."""

    def __init__(self) -> None:
        self.quantisers: list[int] = []
        self.sizes: list[int] = []
        self.abandoned = False  # the rest of the frames are not wanted

    def quantiser(self) -> int:
        self.quantisers.append(self._choose(len(self.sizes)))
        return self.quantisers[-1]

    def record(self, frame: bytes) -> None:
        self.sizes.append(framed_size(frame))

    def costs(self, factor: float = 1) -> Costs:
        return Costs(LEVELS[self.quantisers], factor * np.array(self.sizes, np.float64))

    def _choose(self, number: int) -> int:
        return COARSEST


class Draft(Pass):
    """At one level for the first frame, and one for the others."""

    def __init__(self, first_level: float, level: float) -> None:
        super().__init__()
        self._levels = first_level, level

    @classmethod
    def for_density(cls, bits_per_pixel: float) -> "Draft":
        level = usual_level(bits_per_pixel)
        return cls(level - 1, level)

    @classmethod
    def finer_than(cls, below: Costs, budget_bytes: int) -> "Draft":
        """For a layer that refines another. At that one's levels it would code nothing, and learn nothing."""
        finer = max(_LEAST_FINER, math.log2(1 + budget_bytes / below.sizes.sum()) / _REFINING_SLOPE)
        return cls(below.levels[0] - finer, float(np.median(below.levels)) - finer)

    def _choose(self, number: int) -> int:
        return _nearest(self._levels[number > 0])


class _Steered(Pass):
    def __init__(
        self, earlier: Costs, offsets: Floats, target_bytes: float, doubt: float, key_surprise: float
    ) -> None:
        super().__init__()
        self._earlier, self._offsets, self._target_bytes = earlier, offsets, target_bytes
        self._slopes = np.array([KEY_SLOPE, *[SLOPE] * (len(offsets) - 1)])
        self._doubts = np.array([0, *[doubt] * (len(offsets) - 1)])  # a key frame is soon coded again
        # Bytes lately spent and forecast. The start is as if one frame had been foreseen exactly.
        self._spent = self._foreseen = target_bytes / len(offsets) / 2
        self._key_error = 1.0
        self._key_surprise = key_surprise if len(offsets) > 1 else math.inf

    def record(self, frame: bytes) -> None:
        number, size = len(self.sizes), framed_size(frame)
        forecast = float(self._forecast(number, LEVELS[None, self.quantisers[-1:]])[0, 0])
        if number:
            self._spent = self._spent * _MEMORY + size
            self._foreseen = self._foreseen * _MEMORY + forecast
        else:
            self._key_error = float(np.clip(size / forecast, 1 / _MAX_KEY_ERROR, _MAX_KEY_ERROR))
            self._spent *= math.sqrt(self._key_error)  # the other frames tend to err the same way
            can_move = self.quantisers[0] != (COARSEST if size > forecast else FINEST)
            surprise = abs(size - forecast) / self._target_bytes
            self.abandoned = can_move and surprise > self._key_surprise
        super().record(frame)

    def costs(self, factor: float = 1) -> Costs:
        if not self.abandoned:
            return super().costs(factor)
        levels, sizes = self._earlier.levels.copy(), self._earlier.sizes * math.sqrt(self._key_error)
        levels[0], sizes[0] = LEVELS[self.quantisers[0]], self.sizes[0]
        return Costs(levels, factor * sizes)

    def _choose(self, number: int) -> int:
        left = (self._target_bytes - sum(self.sizes)) * self._foreseen / self._spent
        levels = (_TRIED_LEVELS + self._offsets[number:]).clip(LEVELS[FINEST], LEVELS[COARSEST])
        sizes = self._forecast(number, levels)
        fits = sizes.sum(axis=1) + np.linalg.norm(sizes * self._doubts[number:], axis=1) <= left
        if not fits.any():
            return COARSEST
        level = levels[fits.argmax(), 0]
        if number + 1 == len(self._offsets):  # nothing follows that could make up for rounding down
            return int(np.searchsorted(LEVELS, level - 0.02).clip(FINEST, COARSEST))
        return _nearest(level)

    def _forecast(self, first: int, levels: Floats) -> Floats:
        """The sizes of the frames from `first` on, for each row of levels, going by the earlier pass."""
        span = slice(first, first + levels.shape[1])
        finer = self._earlier.levels[span] - levels
        before = np.roll(finer, 1, axis=1)
        before[:, 0] = (
            self._earlier.levels[first - 1] - LEVELS[self.quantisers[first - 1]] if first else finer[:, 0]
        )
        doublings = self._slopes[span] * finer + _STEP_SLOPE * (finer - before)
        return np.asarray(self._earlier.sizes[span] * np.exp2(doublings))


def fill_budget(
    encode: Callable[[Pass], list[bytes]],
    draft: Costs,
    budget_bytes: int,
    effort: EffortSettings,
    *,
    refines: bool,
) -> tuple[list[bytes], Costs]:
    """The fullest encode found within the budget, or the coarsest if even that is over it."""
    offsets, costs = _offsets(draft, refines), draft
    best: tuple[list[bytes], Costs] | None = None
    best_bytes, tried = 0, []
    last_resorts = ((share, _LAST_RESORT_DOUBT) for share in effort.last_resorts)
    for number, (share, doubt) in enumerate((*effort.passes, *last_resorts)):
        if best and number >= len(effort.passes):
            break
        for key_surprise in (effort.key_surprise, effort.key_surprise, math.inf):
            latest = _Steered(costs, offsets, max(1, share * budget_bytes), doubt, key_surprise)
            encoded, costs = encode(latest), latest.costs()
            if not latest.abandoned:
                break
        size = sum(latest.sizes)
        if best_bytes < size <= budget_bytes:
            best, best_bytes = (encoded, costs), size
        if size > budget_bytes and min(latest.quantisers) == COARSEST:
            return best or (encoded, costs)
        settled = max(latest.quantisers) == FINEST or latest.quantisers in tried
        if best_bytes >= effort.full_enough * budget_bytes or (best and settled):
            break
        tried.append(latest.quantisers)
    coarsest = Pass()
    return best or (encode(coarsest), coarsest.costs())


def _offsets(draft: Costs, refines: bool) -> Floats:
    """Each frame's level, relative to the group's. The more that later frames copy, the finer the first."""
    frames = len(draft.sizes)
    offsets = _TAPER * (np.arange(frames) / frames) ** 2
    if frames > 1 and refines:  # as in the layer below
        offsets[0] = draft.levels[0] - draft.levels[1]
    elif frames > 1:
        first_size = draft.sizes[0] * 2 ** (KEY_SLOPE * (draft.levels[0] - draft.levels[1]))
        offsets[0] = -_BOOST * math.log2(1 + min(first_size / np.median(draft.sizes[1:]), frames - 1))
    return offsets


def _nearest(level: float) -> int:
    return FINEST + int(np.abs(LEVELS[FINEST:] - level).argmin())
