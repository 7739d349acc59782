"""One search for layers and for simulcast streams, so that neither is tuned harder than the other."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from layercast.codec.layers import LayerSpec
from streamer.ladder.curve import Curve, best_scale, measure_curve
from streamer.ladder.forecast import Forecast
from streamer.ladder.splits import Split, best_splits
from streamer.ladder.trials import Trial, Trials

_CARRY = 0.25  # of a layer's rate, to the layer above; on the high side, so that trials decide
_WORTH_A_TRIAL_DB = 0.3  # under the best promise
_WORTH_A_LAYER_DB = 0.02
_BASE_STEP = 1.04
_FLOOR_MARGIN_DB = 0.01


@dataclass(frozen=True)
class Stream:
    mcs: int  # from 1
    layer: LayerSpec


@dataclass(frozen=True)
class Search:
    """Sizes are source packets in a group of the usual length."""

    forecast: Forecast
    trials: Trials
    single: Stream  # the best one for the worst user
    most_packets: int  # that the video can use
    fall_db: float  # how far the base layer may be under the single one

    def best(self) -> tuple[Stream, ...]:
        forecast, frames, alone = self.forecast, self.trials.usual_frames, (self.single,)
        single_packets = forecast.packets_of(self.single.layer.kbps, frames)
        worst, best_mcs = self.single.mcs, forecast.used_mcs[-1]
        if self.fall_db <= 0 or best_mcs == worst or not 1 < single_packets < self.most_packets:
            return alone
        most = min(self.most_packets, forecast.packets_in(forecast.airtime, best_mcs, frames))
        curve = measure_curve(self.trials, self.single.layer, self.fall_db, (self._kbps(1), self._kbps(most)))
        base_scale, base_sizes = self._bases(curve, single_packets)
        for least in base_sizes:  # the first, unless the layers above it change the base layer's picture size
            bases, carry = range(least, single_packets), _CARRY if self.trials.layered else 0.0
            splits = list(best_splits(forecast, curve, frames, worst, bases, most, carry))
            bar_db = max((split.promise_db for split in splits), default=0) - _WORTH_A_TRIAL_DB
            promising = [
                tuple(self._streams(split, curve, base_scale if split.packets[0] == least else None))
                for split in splits
                if split.promise_db >= bar_db and (self.trials.layered or _rise(split.packets))
            ]
            best = max([alone, *promising], key=self._score_db)
            if best is alone or self._holds_floor(self._base_trial([stream.layer for stream in best])):
                return best
        return alone

    def _bases(self, curve: Curve, single_packets: int) -> tuple[float, list[int]]:
        """The scale for the smallest base layer that holds the floor, and the sizes from that one up."""
        sizes = [1]
        while (larger := max(sizes[-1] + 1, round(sizes[-1] * _BASE_STEP))) < single_packets:
            sizes.append(larger)

        def trial(place: int, scale: float) -> Trial:
            return self._base_trial([LayerSpec(self._kbps(sizes[place]), scale), LayerSpec(1)])

        kbps = curve.kbps_for(float(curve.psnr_db(np.array(self.single.layer.kbps))) - self.fall_db)
        guess = min(bisect_left(sizes, kbps, key=self._kbps), len(sizes) - 1)
        start = curve.scale_for(self._kbps(sizes[guess]))
        scale = best_scale(self.trials.clip, self.trials.wide, lambda scale: trial(guess, scale), start)
        first = _first_true(lambda place: self._holds_floor(trial(place, scale)), guess, len(sizes))
        return scale, sizes[first:]

    def _holds_floor(self, base: Trial) -> bool:
        wide = self.trials.wide
        lead_db = wide.at_least(base.base_db - self.trials.encode([self.single.layer], wide).base_db)
        return base.overshoot == 1 and lead_db >= _FLOOR_MARGIN_DB - self.fall_db

    def _score_db(self, streams: tuple[Stream, ...]) -> float:
        narrow = self.trials.narrow
        groups = self.trials.encode([stream.layer for stream in streams], narrow).groups
        return narrow.mean(list(map(self.forecast.mean_psnr_db, groups))) - _WORTH_A_LAYER_DB * len(streams)

    def _streams(self, split: Split, curve: Curve, base_scale: float | None) -> Iterator[Stream]:
        rates = [self._kbps(packets) for packets in split.packets]
        scales = [curve.scale_for(kbps) for kbps in rates]
        rising = accumulate([base_scale or scales[0], *scales[1:]], max)
        for mcs, kbps, scale in zip(split.mcs, rates, rising, strict=True):
            yield Stream(mcs, LayerSpec(kbps, scale))

    def _base_trial(self, layers: Sequence[LayerSpec]) -> Trial:
        return self.trials.encode(layers, self.trials.wide, lowest=1)

    def _kbps(self, packets: int) -> float:
        return self.forecast.kbps_of(packets, self.trials.usual_frames)


def _rise(packets: Sequence[int]) -> bool:
    """A user shows the highest stream that it holds, so each must be the better one."""
    return all(lower < upper for lower, upper in pairwise(packets))


def _first_true(holds: Callable[[int], bool], guess: int, count: int) -> int:
    """Of places that fail and then hold; `count` if none holds. It asks least when the guess is near."""
    low, high, place, step = 0, count, guess, 1
    while low <= place < high:
        low, high, place = (low, place, place - step) if holds(place) else (place + 1, high, place + step)
        step *= 2
    return bisect_left(range(count), True, low, high, key=holds)
