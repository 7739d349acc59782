"""The layers for `layers = "auto"`, and what an operator would send in their place.

Layers and simulcast streams go through one search, so that neither is tuned harder. docs/layers.md has it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from layercast.layers import LayerSpec
from layercast.progress import Progress, silent
from layercast.scenario.world import World
from layercast.timeline import Timeline
from layercast.video.clip import Clip
from testbed.ladder.curve import Curve, best_point, best_scale, measure_curve
from testbed.ladder.forecast import Forecast
from testbed.ladder.splits import Split, best_splits
from testbed.ladder.trials import Trials

_CARRY = 0.25  # of a layer's rate, to the layer above; on the high side, so that trials decide
_WORTH_A_TRIAL_DB = 0.3  # under the best promise
_WORTH_A_LAYER_DB = 0.02
_MOST_BITS_PER_PIXEL = 2.0  # about what the finest quantiser spends
_BASE_STEP = 1.04
_FLOOR_MARGIN_DB = 0.01


@dataclass(frozen=True)
class Stream:
    mcs: int  # from 1
    airtime: float  # its share of the frame period
    layer: LayerSpec


class Chooser:
    def __init__(self, clip: Clip, world: World, timeline: Timeline, progress: Progress = silent) -> None:
        self._rules = world.scenario.scheduler
        self._forecast = forecast = Forecast(world, timeline, clip.fps)
        self._trials = trials = Trials(clip, timeline, progress)
        self._frames = trials.lengths[0]
        most_kbps = _MOST_BITS_PER_PIXEL * clip.width * clip.height * float(clip.fps) / 1000
        self._most_packets = forecast.packets_of(most_kbps, self._frames)
        self._single = self._best_single()
        self._single_db = trials.layered([self._single.layer], trials.wide).base_db

    def single_layer(self) -> tuple[LayerSpec, ...]:
        return (self._single.layer,)

    def ladder(self, floor_db: float) -> tuple[LayerSpec, ...]:
        return tuple(stream.layer for stream in self._search(floor_db, layered=True))

    def simulcast(self, floor_db: float) -> tuple[Stream, ...]:
        return self._search(floor_db, layered=False)

    def _best_single(self) -> Stream:
        """For the worst user whom any stream can reach: one who is beyond help must not spoil it for all."""
        forecast, trials = self._forecast, self._trials
        for mcs in forecast.used_mcs:
            # It must fit groups of every length, though each rounds to whole packets in its own way.
            room = {n: forecast.packets_in(forecast.least_airtime, mcs, n) for n in trials.lengths}
            if min(room.values()) or mcs == forecast.used_mcs[-1]:
                kbps = min(self._kbps(self._most_packets), *map(forecast.kbps_of, room.values(), room))
                layer = LayerSpec(kbps, best_point(trials, kbps, trials.wide).scale)
                groups = trials.layered([layer], trials.wide).groups
                if all(forecast.base_packets(group) <= room[group.frames] for group in groups):
                    break
        return Stream(mcs, forecast.airtime, layer)

    def _search(self, floor_db: float, *, layered: bool) -> tuple[Stream, ...]:
        trials, forecast, alone = self._trials, self._forecast, (self._single,)
        encode = trials.layered if layered else trials.separate
        fall_db = min(floor_db, trials.wide.mean(self._single_db) - self._rules.min_psnr_db)
        single_packets = forecast.packets_of(self._single.layer.kbps, self._frames)
        worst, best_mcs = self._single.mcs, forecast.used_mcs[-1]
        if fall_db <= 0 or best_mcs == worst or not 1 < single_packets < self._most_packets:
            return alone
        most = min(self._most_packets, forecast.packets_in(forecast.airtime, best_mcs, self._frames))
        curve = measure_curve(trials, self._single.layer, fall_db, (self._kbps(1), self._kbps(most)))

        def holds_floor(layers: list[LayerSpec]) -> bool:
            base = encode(layers, trials.wide, lowest=1)
            lead_db = trials.wide.at_least(base.base_db - self._single_db)
            return base.overshoot == 1 and lead_db >= _FLOOR_MARGIN_DB - fall_db

        def base_of(packets: int, start: float) -> LayerSpec:
            def ladder(scale: float) -> list[LayerSpec]:
                return [LayerSpec(self._kbps(packets), scale), LayerSpec(1)]

            scale = best_scale(
                trials.clip, trials.wide, lambda scale: encode(ladder(scale), trials.wide, lowest=1), start
            )
            return ladder(scale)[0]

        def score_db(streams: tuple[Stream, ...]) -> float:
            groups = encode([stream.layer for stream in streams], trials.narrow).groups
            mean_db = trials.narrow.mean([forecast.mean_psnr_db(group) for group in groups])
            return mean_db - _WORTH_A_LAYER_DB * len(streams)

        anchor_db = float(curve.psnr_db(np.array(self._single.layer.kbps)))
        guess = forecast.packets_of(curve.kbps_for(anchor_db - fall_db), self._frames)
        sizes = _sizes_under(single_packets)
        place = min(int(np.searchsorted(sizes, guess)), len(sizes) - 1)
        base = base_of(sizes[place], curve.scale_for(self._kbps(sizes[place])))

        def holds_at(place: int) -> bool:
            return holds_floor([LayerSpec(self._kbps(sizes[place]), base.scale), LayerSpec(1)])

        while place < len(sizes) and not holds_at(place):
            place += 1
        while 0 < place < len(sizes) and holds_at(place - 1):
            place -= 1
        for least in sizes[place:]:
            carry = _CARRY if layered else 0.0
            splits = list(
                best_splits(forecast, curve, self._frames, worst, range(least, single_packets), most, carry)
            )
            bar_db = max((split.promise_db for split in splits), default=0) - _WORTH_A_TRIAL_DB
            tried = [
                tuple(self._streams(split, curve, base.scale if split.packets[0] == least else None))
                for split in splits
                if split.promise_db >= bar_db
            ]
            best = max([alone, *tried], key=score_db)
            if best is alone or holds_floor([stream.layer for stream in best]):
                return best
        return alone

    def _streams(self, split: Split, curve: Curve, base_scale: float | None) -> Iterator[Stream]:
        rates = [self._kbps(packets) for packets in split.packets]
        scales = [curve.scale_for(kbps) for kbps in rates]
        rising = accumulate([base_scale or scales[0], *scales[1:]], max)
        for mcs, packets, kbps, scale in zip(split.mcs, split.packets, rates, rising, strict=True):
            yield Stream(mcs, self._forecast.airtime_of(packets, mcs, self._frames), LayerSpec(kbps, scale))

    def _kbps(self, packets: int) -> float:
        return self._forecast.kbps_of(packets, self._frames)


def _sizes_under(packets: int) -> list[int]:
    sizes = [1]
    while (larger := max(sizes[-1] + 1, round(sizes[-1] * _BASE_STEP))) < packets:
        sizes.append(larger)
    return sizes
