"""The layers for `layers = "auto"`, and what an operator would send instead. See docs/layers.md.

Trial encodes settle the single layer and the base layer, and correct the forecast that chooses the rest.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.progress import Progress
from layercast.scenario.types import FORECAST_AIRTIMES
from layercast.scenario.world import World
from layercast.wire.chain import chain_layers
from layercast.wire.protection import Protection
from sources.encoding.job import Settings
from sources.groups.inputs import FileInput
from sources.ladder.capacity import Capacity
from sources.ladder.caution import CautiousChoice
from sources.ladder.outlook import over_the_run
from sources.ladder.prediction import Predictor
from sources.ladder.quality import SCALES, Quality
from sources.ladder.search import MOST_LAYERS, Forecast, LadderSearch, Rung
from sources.ladder.trials import GroupSample, TrialRequest, Trials

_LAYER_DB = 0.02
_OVERSHOOT_DB = 40  # for each doubling: a base layer that does not fit freezes the picture
_BASE_STEP = 1.04  # a base layer is as small as can be to within this factor
_RESCALE_STEP = 1.2  # a layer that much larger or smaller may do better at another scale
_FLOOR_MARGIN_DB = 0.01


class AimedLayer(NamedTuple):
    mcs: int  # from 1
    layer: LayerSpec


class Chooser:
    """One search serves layers and simulcast streams, so that neither is tuned harder than the other."""

    def __init__(self, file: FileInput, world: World, settings: Settings, progress: Progress) -> None:
        self._min_psnr_db = world.scenario.scheduler.min_psnr_db
        # Groups that build on each other are judged by closed ones of a second, with few key frames.
        self._chained_frames = file.group_frames if world.scenario.video.is_chained else None
        if self._chained_frames:
            frames = min(world.scenario.video.key_frames or 0, max(file.group_frames, round(settings.fps)))
            file = replace(file, group_frames=frames)
        self._trials = Trials(file, settings, progress)
        self._frames = self._trials.usual_frames
        self._outlook, self._least_airtime = over_the_run(world, self._trials.timeline, settings.fps)
        self._protection = Protection.of(world, settings.fps).given(self._outlook.loss, self._outlook.airtime)
        self._capacity = Capacity(self._protection, settings.fps)
        self._qualities = {span: Quality(pictures) for span, pictures in self._trials.pictures.items()}
        self._find_single()

    def with_codec(self, codec: str) -> "Chooser":
        other = copy.copy(self)
        other._trials = self._trials.with_codec(codec)
        other._find_single()
        return other

    def single_layer(self) -> tuple[LayerSpec, ...]:
        return (self._for_the_run([self._single])[0].layer,)

    def ladder(self, floor_db: float) -> tuple[LayerSpec, ...]:
        return tuple(aimed.layer for aimed in self.aimed_layers(floor_db))

    def aimed_layers(self, floor_db: float) -> list[AimedLayer]:
        single = self._single
        fall_db = min(floor_db, self._trials.wide.mean(self._single_db) - self._min_psnr_db)
        least = 1
        while fall_db > 0 and self._tops and (base := self._least_base(fall_db, least)):
            search = self._corrected(base)
            bases = [base, *search.larger(base, single.packets - 1)]
            ladder = search.best(single, search.ladders_on([], bases, MOST_LAYERS))
            if len(ladder) == 1:
                break
            if self._slack_db(ladder, fall_db) >= 0:
                return self._for_the_run(ladder)
            least = ladder[0].packets + 1  # as where the layers above change the base's picture size
        return self._for_the_run([single])

    def _for_the_run(self, ladder: Sequence[Rung]) -> list[AimedLayer]:
        """In shorter groups, each layer gets whole packets, and the top one what is left."""
        if not (frames := self._chained_frames):
            layers = [self._single_layer] if len(ladder) == 1 else map(self._layer, ladder)
            return [AimedLayer(rung.mcs, layer) for rung, layer in zip(ladder, layers, strict=True)]
        capacity, found = self._capacity, list[AimedLayer]()
        left = self._least_airtime if len(ladder) == 1 else self._outlook.airtime
        for rung in ladder:
            room = capacity.packets_in(max(0.0, left), rung.mcs, frames)
            packets = (
                room if rung is ladder[-1] else min(room, math.ceil(rung.packets * frames / self._frames))
            )
            if packets or not found:
                left -= capacity.airtime_of(max(1, packets), rung.mcs, frames)
                found.append(AimedLayer(rung.mcs, rung._replace(packets=packets).layer(capacity, frames)))
        return found

    def forecast_db(self, floor_db: float) -> tuple[float, ...]:
        """The users' mean with the best layers for each of FORECAST_AIRTIMES; 0 if they leave some out."""
        base = self._least_base(floor_db, 1) if floor_db and self._tops else None
        search, means_db = self._corrected(base or self._single), []
        for airtime in FORECAST_AIRTIMES:
            at = replace(search, outlook=replace(self._outlook, airtime=airtime))
            ladder = CautiousChoice(at, floor_db, self._min_psnr_db, MOST_LAYERS).best()
            fits = at.airtime_of(ladder) <= 1.01 * airtime and ladder[0].mcs <= self._single.mcs
            means_db.append(at.scores_db(np.array([ladder]))[0] if fits else 0.0)
        return tuple(np.maximum.accumulate(np.nan_to_num(means_db, neginf=0).clip(min=0)).round(2).tolist())

    def _find_single(self) -> None:
        """For the worst user whom any stream can reach: one who is beyond help must not spoil it for all."""
        trials, capacity, weights = self._trials, self._capacity, self._outlook.weights
        predictor = Predictor((trials.clip.width, trials.clip.height), trials.settings)
        self._foretold = {
            span: predictor.scores(quality, capacity, self._frames)
            for span, quality in self._qualities.items()
        }
        self._search = search = LadderSearch(
            self._outlook,
            capacity,
            self._frames,
            self._mean_scores(trials.wide),
            predictor.independent,
            _LAYER_DB,
        )
        self._scales = range(int(predictor.possible.argmax()), len(SCALES))
        for mcs in np.flatnonzero(weights).tolist() or [1]:
            # It must fit groups of every length, though each rounds to whole packets in its own way.
            room = {
                frames: capacity.packets_in(self._least_airtime, mcs, frames) for frames in trials.lengths
            }
            if min(room.values()) or not weights[mcs + 1 :].any():
                most_kbps = capacity.kbps_of(search.most, self._frames)
                groups = self._try_single(mcs, min(most_kbps, *map(capacity.kbps_of, room.values(), room)))
                if all(chain_layers(g, self._protection)[0].layout.source <= room[g.frames] for g in groups):
                    break

    def _try_single(self, mcs: int, kbps: float) -> list[EncodedGroup]:
        search, packets = self._search, self._capacity.packets_of(kbps, self._frames)
        # A stream that most of the other users would get, and one halfway, show how the quality rises.
        aims = search.aims_above(mcs) if 1 < packets < search.most else []
        large = search.room(aims[len(aims) // 3]) if aims else 0
        sizes = {math.isqrt(packets * large), large}
        self._tops = [search.rung(size, mcs) for size in sorted(sizes) if size > packets]
        also = [TrialRequest((self._layer(top),), self._trials.narrow) for top in self._tops]

        def request(scale: int, sample: GroupSample) -> TrialRequest:
            return TrialRequest((LayerSpec(kbps, float(SCALES[scale])),), sample)

        scale = self._best_scale(int(search.scores.alone_db[:, packets].argmax()), request, *also)
        self._single, self._single_layer = Rung(packets, scale, mcs), LayerSpec(kbps, float(SCALES[scale]))
        trial = self._trials.encode(request(scale, self._trials.wide))
        self._single_db = trial.base_db
        return trial.groups

    def _least_base(self, fall_db: float, least: int) -> Rung | None:
        """The smallest that holds the floor. Each trial says, by the foretold slope, where to try next."""
        single, scores = self._single, self._search.scores
        if least >= single.packets:
            return None
        curve_db = np.maximum.accumulate(scores.layer_db[:, : single.packets].max(axis=0).clip(min=0))
        packets = int(curve_db.searchsorted(scores.alone_db[:, single.packets].max() - fall_db))
        base, found, fails, scaled_at = None, None, least - 1, list[int]()
        while fails < (most := (found or single).packets - 1):
            packets = min(max(packets, fails + 1), most)
            scale = base.scale if base else int(scores.layer_db[:, packets].argmax())
            if all(max(packets / size, size / packets) > _RESCALE_STEP for size in scaled_at):
                scaled_at.append(packets)
                scale = self._best_scale(scale, partial(self._base_request_at, packets))
                fails = fails if base and scale == base.scale else least - 1
            base = Rung(packets, scale, single.mcs)
            slack_db = self._slack_db([base], fall_db)
            found, fails = (base, fails) if slack_db >= 0 else (found, packets)
            packets = int(curve_db.searchsorted(curve_db[packets] - slack_db))
            if found and packets * _BASE_STEP >= found.packets:
                break
        return found

    def _slack_db(self, ladder: Sequence[Rung], fall_db: float) -> float:
        """By how much its base layer is surely above the floor."""
        trial = self._trials.encode(self._base_request(ladder, self._trials.wide))
        slack_db = self._trials.wide.at_least(trial.base_db - self._single_db) + fall_db - _FLOOR_MARGIN_DB
        return slack_db if trial.overshoot == 1 else min(slack_db, -math.log2(trial.overshoot))

    def _best_scale(
        self, scale: int, request: Callable[[int, GroupSample], TrialRequest], *also: TrialRequest
    ) -> int:
        """Climbs while a neighbour is better in a few groups, and then in all."""
        narrow, wide = self._trials.narrow, self._trials.wide

        def merit_db(scale: int, sample: GroupSample) -> float:
            trial = self._trials.encode(request(scale, sample))
            return sample.mean(trial.base_db) - _OVERSHOOT_DB * math.log2(trial.overshoot)

        scale = max(scale, self._scales[0])
        while True:
            near = [other for other in (scale - 1, scale + 1) if other in self._scales]
            self._trials.encode(*also, request(scale, wide), *(request(other, narrow) for other in near))
            # One that does not fit every group may well fit the few.
            samples = [narrow, wide] if self._trials.encode(request(scale, wide)).overshoot == 1 else [wide]
            near.sort(key=lambda other: -merit_db(other, narrow))
            better = (
                other for other in near if all(merit_db(other, s) > merit_db(scale, s) for s in samples)
            )
            if (best := next(better, None)) is None:
                return scale
            scale = best

    def _corrected(self, base: Rung) -> LadderSearch:
        """With the forecast moved so that it passes through the trials."""
        trials, single, (alone_db, layer_db) = self._trials, self._single, self._search.scores
        base_db = trials.wide.mean(trials.encode(self._base_request([base], trials.wide)).base_db)
        single_db = trials.wide.mean(self._single_db)
        foretold_db = self._mean_scores(trials.narrow).alone_db.max(axis=0, initial=0)

        def miss_db(layer: LayerSpec, packets: int) -> float:
            tried_db = trials.narrow.mean(trials.encode(TrialRequest((layer,), trials.narrow)).base_db)
            return tried_db - float(foretold_db[packets])

        # The larger streams were tried on few groups, so they give only the slope.
        level_db = single_db - alone_db[:, single.packets].max(initial=0)
        lift_db = level_db - miss_db(self._single_layer, single.packets)
        misses_db = {top.packets: lift_db + miss_db(self._layer(top), top.packets) for top in self._tops}
        misses_db[single.packets] = level_db
        misses_db[base.packets] = base_db - layer_db[:, base.packets].max(initial=0)
        sizes, by_size_db = zip(*sorted(misses_db.items()), strict=True)
        moved_db = np.interp(
            np.log(np.arange(layer_db.shape[1]).clip(min=1)), np.log(sizes), by_size_db
        ).round(3)
        alone_db, layer_db = alone_db + moved_db, layer_db + moved_db
        layer_db[base.scale, base.packets] = base_db
        alone_db[single.scale, single.packets] = layer_db[single.scale, single.packets] = single_db
        return replace(self._search, scores=Forecast(alone_db, layer_db))

    def _mean_scores(self, sample: GroupSample) -> Forecast:
        by_group = np.array([self._foretold[span] for span in sample.spans])
        return Forecast(*np.average(by_group, axis=0, weights=sample.shares).round(3))

    def _base_request_at(self, packets: int, scale: int, sample: GroupSample) -> TrialRequest:
        return self._base_request([Rung(packets, scale, 0)], sample)

    def _base_request(self, ladder: Sequence[Rung], sample: GroupSample) -> TrialRequest:
        """Only the sizes of the layers above it matter. Alone, it is tried under one of full size."""
        above = [LayerSpec(1, float(SCALES[rung.scale])) for rung in ladder[1:]] or [LayerSpec(1, 1.0)]
        return TrialRequest((self._layer(ladder[0]), *above), sample, lowest=1)

    def _layer(self, rung: Rung) -> LayerSpec:
        return rung.layer(self._capacity, self._frames)
