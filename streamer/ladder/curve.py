"""What one stream of this video achieves at each rate, at the picture size that suits that rate."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.layers import LayerSpec
from layercast.errors import InputError
from streamer.encoding.vp9.encoder import check_layers
from streamer.ladder.trials import Sample, Trial, Trials
from streamer.source.clip import Clip

_SCALES = (1.0, 0.75, 0.5, 0.375, 0.25, 0.1875, 0.125, 0.09375, 0.0625)
_USUAL_BITS_PER_PIXEL = 0.03  # where the search for a scale starts
_OVERSHOOT_DB = 40  # for each doubling: a base layer that does not fit freezes the picture
_RATE_STEP = 3.0

Floats = NDArray[np.float64]


class Point(NamedTuple):
    kbps: float
    scale: float
    psnr_db: float


def best_scale(
    clip: Clip, sample: Sample, trial_at: Callable[[float], Trial], start: float, most: float = 1.0
) -> float:
    """Climbs from `start` while a neighbouring scale is better."""
    scales = [scale for scale in _SCALES if scale <= most and _is_possible(clip, scale)]

    @cache
    def merit_db(place: int) -> float:
        trial = trial_at(scales[place])
        return sample.mean(trial.base_db) - _OVERSHOOT_DB * math.log2(trial.overshoot)

    place = start_place = min(range(len(scales)), key=lambda place: abs(math.log(scales[place] / start)))
    for step in (1, -1):
        while 0 <= place + step < len(scales) and merit_db(place + step) > merit_db(place):
            place += step
        if place != start_place:
            break
    return scales[place]


def best_point(trials: Trials, kbps: float, sample: Sample, least: float = 0, most: float = 1) -> Point:
    """`least` and `most` are the best scales at a lower and a higher rate, where those are known."""
    clip = trials.clip

    def trial_at(scale: float) -> Trial:
        return trials.encode([LayerSpec(kbps, scale)], sample)

    usual = math.sqrt(1000 * kbps / (clip.width * clip.height * clip.fps * _USUAL_BITS_PER_PIXEL))
    scale = most if least == most else best_scale(clip, sample, trial_at, max(usual, least), most)
    return Point(kbps, scale, sample.mean(trial_at(scale).base_db))


class Curve:
    def __init__(self, points: Sequence[Point]) -> None:
        self._points = sorted(points)
        self._log_kbps = np.log([point.kbps for point in self._points])
        self._psnr_db = np.maximum.accumulate([point.psnr_db for point in self._points])

    def psnr_db(self, kbps: Floats) -> Floats:
        return np.asarray(np.interp(np.log(kbps), self._log_kbps, self._psnr_db))

    def kbps_for(self, psnr_db: float) -> float:
        return math.exp(np.interp(psnr_db, self._psnr_db, self._log_kbps))

    def scale_for(self, kbps: float) -> float:
        log_scales = np.log([point.scale for point in self._points])
        between = np.interp(math.log(kbps), self._log_kbps, log_scales)
        return min(_SCALES, key=lambda scale: abs(math.log(scale) - between))


def measure_curve(trials: Trials, anchor: LayerSpec, fall_db: float, kbps: tuple[float, float]) -> Curve:
    """From the anchor up to the highest rate, and down to the lowest or until PSNR has fallen that far."""
    sample, (lowest, highest) = trials.narrow, kbps
    points = [best_point(trials, anchor.kbps, sample, anchor.scale, anchor.scale)]
    while points[-1].kbps > lowest and points[0].psnr_db - points[-1].psnr_db < fall_db:
        lower = max(lowest, points[-1].kbps / _RATE_STEP)
        points.append(best_point(trials, lower, sample, most=points[-1].scale))
    points.reverse()
    steps = math.ceil(math.log(max(1.0, highest / anchor.kbps), _RATE_STEP))
    for higher in np.geomspace(anchor.kbps, highest, steps + 1)[1:].tolist():
        points.append(best_point(trials, higher, sample, least=points[-1].scale))
    return Curve(points)


def _is_possible(clip: Clip, scale: float) -> bool:
    try:
        check_layers([LayerSpec(1, scale), LayerSpec(1)], clip.width, clip.height)
    except InputError:
        return False
    return True
