"""Finds the constant rate factor (CRF) at which a group just fits its bytes, in about two passes' time.

The logarithm of a group's size falls with CRF along much the same curve for any video. The pictures' detail
and motion place that curve to within 14%, a draft at a quarter of a pass's cost to within 6%, and each real
pass then corrects it. The figures here are means over 40 groups of five clips, at several sizes.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from layercast.codec.framing import frame_ends
from layercast.codec.picture import Picture, luma

FINEST, COARSEST = 1.0, 70.0
_STEP = 0.25
_CRFS = (FINEST, 4, 12, 20, 28, 36, 44, 52, 58, 61, 63, 66, COARSEST)
_LOG_SIZES = (3.2, 2.6, 1.68, 1.22, 0.81, 0.39, 0, -0.38, -0.74, -1.03, -1.41, -1.72, -2.06)
_DRAFT_CRFS, _LOG_OVER_DRAFT = (12, 28, 44, 58, 63), (-0.2, -0.185, -0.09, -0.02, 0.025)
_HEADER_BYTES = 16  # of each frame, whatever the CRF
_MISSES = 3
_PAIRS = 8  # of pictures, from which detail and motion are measured

Encode = Callable[[float], list[bytes]]  # at a CRF


class Fills(NamedTuple):
    """Shares of the budget."""

    aim: float
    good: tuple[float, ...]  # after the first pass, the second, and so on; then any that fits


CLOSE = Fills(0.982, (0.955, 0.95, 0.93, 0.85))
HASTY = Fills(0.93, (0.84, 0.78, 0.6))  # a live source has no time for many passes


def usual_log_size(pictures: Sequence[Picture]) -> float:
    """Of a frame's bytes beyond its header, where the curve is 0."""
    step = max(1, len(pictures) // _PAIRS)
    now = np.array([luma(picture) for picture in pictures[::step]], np.int16)
    later = np.array([luma(picture) for picture in pictures[1::step] or pictures], np.int16)
    detail = sum(float(np.abs(np.diff(now, axis=axis)).mean()) for axis in (1, 2))
    motion = float(np.abs(later - now[: len(later)]).mean())
    return (
        -6.21
        + 0.937 * math.log(now[0].size)
        + 0.835 * math.log(detail + 0.01)
        + 0.236 * math.log(motion + 0.1)
    )


def fill_budget(
    encode: Encode, draft: Encode | None, usual: float, frames: int, budget_bytes: int, fills: Fills = CLOSE
) -> list[bytes]:
    """The fullest pass that fits, or the coarsest if none does."""
    aim = _log_size(fills.aim * budget_bytes, frames)
    crf = _crf_at(aim - usual)
    if draft is not None:
        drafted = _log_size(_size(draft(crf)), frames) + float(np.interp(crf, _DRAFT_CRFS, _LOG_OVER_DRAFT))
        crf = _crf_at(_curve(crf) + aim - drafted)
    points: list[tuple[float, float]] = []  # the curve and the truth, in each pass
    finest, coarsest = FINEST, COARSEST  # that are still worth a pass
    best: list[bytes] = []
    while True:
        coded = encode(crf)
        size = _size(coded)
        if size > budget_bytes:
            finest = crf + _STEP
        else:
            coarsest = crf - _STEP
            best = max(best, coded, key=_size)
        good = fills.good[len(points)] if len(points) < len(fills.good) else 0.0
        if finest > coarsest or (best and _size(best) >= good * budget_bytes):
            return best or coded
        points.append((_curve(crf), _log_size(size, frames)))
        # After many misses the size is hardly moving, and only ever longer strides will end the search.
        stride = 2 ** max(0, len(points) - _MISSES)
        wanted = _curve(crf) + stride * (aim - points[-1][1]) / _slope(points)
        crf = min(max(_crf_at(wanted), finest), coarsest)


def _slope(points: Sequence[tuple[float, float]]) -> float:
    """Of the truth against the curve. Passes that are close together tell only noise."""
    if len(points) < 2 or abs(run := points[-1][0] - points[-2][0]) < 0.04:
        return 1.0
    return min(max((points[-1][1] - points[-2][1]) / run, 0.3), 2.5)


def _size(coded: list[bytes]) -> int:
    return frame_ends(coded)[-1] if coded else 0


def _log_size(size_bytes: float, frames: int) -> float:
    per_frame = max(size_bytes, 1) / frames
    return math.log(max(per_frame - _HEADER_BYTES, per_frame / 4))


def _curve(crf: float) -> float:
    return float(np.interp(crf, _CRFS, _LOG_SIZES))


def _crf_at(log_size: float) -> float:
    return round(float(np.interp(log_size, _LOG_SIZES[::-1], _CRFS[::-1])) / _STEP) * _STEP
