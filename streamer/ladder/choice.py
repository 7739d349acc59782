"""The layers for `layers = "auto"`, and what an operator would send instead. See docs/layers.md."""

import copy

from layercast.codec.layers import LayerSpec
from layercast.progress import Progress, silent
from layercast.scenario.world import World
from streamer.encoding.job import Settings
from streamer.ladder.curve import best_point
from streamer.ladder.forecast import BestUtility, Forecast
from streamer.ladder.search import Search, Stream
from streamer.ladder.trials import Trials
from streamer.pipeline.playback import Playback

_MOST_BITS_PER_PIXEL = 2.0  # about what the finest quantiser spends


class Chooser:
    def __init__(
        self,
        playback: Playback,
        world: World,
        settings: Settings,
        best_utility: BestUtility,
        progress: Progress = silent,
    ) -> None:
        clip = playback.clip
        self._min_psnr_db = world.scenario.scheduler.min_psnr_db
        self._trials = Trials(playback, settings, progress)
        self._forecast = Forecast(world, self._trials.timeline, clip.fps, best_utility)
        most_kbps = _MOST_BITS_PER_PIXEL * clip.width * clip.height * float(clip.fps) / 1000
        self._most_packets = self._forecast.packets_of(most_kbps, self._trials.usual_frames)
        self._single = self._best_single()

    def with_codec(self, codec: str) -> "Chooser":
        other = copy.copy(self)
        other._trials = self._trials.with_codec(codec)
        other._single = other._best_single()
        return other

    def single_layer(self) -> tuple[LayerSpec, ...]:
        return (self._single.layer,)

    def ladder(self, floor_db: float) -> tuple[LayerSpec, ...]:
        return tuple(stream.layer for stream in self.streams(floor_db))

    def streams(self, floor_db: float) -> tuple[Stream, ...]:
        """The ladder, with the MCS that each layer is aimed at."""
        trials, single = self._trials, self._single
        single_db = trials.wide.mean(trials.encode([single.layer], trials.wide).base_db)
        fall_db = min(floor_db, single_db - self._min_psnr_db)
        return Search(self._forecast, trials, single, self._most_packets, fall_db).best()

    def _best_single(self) -> Stream:
        """For the worst user whom any stream can reach: one who is beyond help must not spoil it for all."""
        forecast, trials = self._forecast, self._trials
        most_kbps = forecast.kbps_of(self._most_packets, trials.usual_frames)
        for mcs in forecast.used_mcs:
            # It must fit groups of every length, though each rounds to whole packets in its own way.
            room = {n: forecast.packets_in(forecast.least_airtime, mcs, n) for n in trials.lengths}
            if min(room.values()) or mcs == forecast.used_mcs[-1]:
                kbps = min(most_kbps, *map(forecast.kbps_of, room.values(), room))
                layer = LayerSpec(kbps, best_point(trials, kbps, trials.wide).scale)
                groups = trials.encode([layer], trials.wide).groups
                if all(forecast.base_packets(group) <= room[group.frames] for group in groups):
                    break
        return Stream(mcs, layer)
