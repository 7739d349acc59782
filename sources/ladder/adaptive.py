"""The layers for `layers = "adaptive"`, or by a user's rule. See docs/layers.md.

A choice goes by exactly what may be known at its group, however far ahead the run has got. So a simulation
makes the same one, and a slow computer can delay a run but not change its numbers.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import asdict
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.model.timeline import Span
from layercast.scenario.world import World
from layercast.wire.protection import Protection
from sources.encoding.job import Settings
from sources.ladder.capacity import Capacity
from sources.ladder.caution import CautiousChoice
from sources.ladder.interface import Choice, Ladder
from sources.ladder.outlook import Outlook, ReportHistory
from sources.ladder.prediction import MOST_BITS_PER_PIXEL, Predictor
from sources.ladder.quality import Quality
from sources.ladder.rule import Facts, load_rule
from sources.ladder.search import MOST_LAYERS, Forecast, LadderSearch, Rung

_VERSION_1_BITS_PER_PIXEL = 2.0  # the most for a layer, which a scenario of that version keeps
_FLOOR_MARGIN = 0.08  # of floor_db, for the error in the foretold slope
_LAYER_DB = 0.1
_RECALLED_GROUPS = 20


class AdaptiveLadder(Ladder):
    """`most_layers=1` gives a single layer, and a codec of independent streams gives simulcast."""

    repeats = False

    def __init__(
        self, world: World, size: tuple[int, int], settings: Settings, most_layers: int = MOST_LAYERS
    ) -> None:
        self._world, self._fps, self._most_layers = world, settings.fps, most_layers
        most_bits = _VERSION_1_BITS_PER_PIXEL if world.scenario.version == 1 else MOST_BITS_PER_PIXEL
        self._reports, self._predictor = ReportHistory(world, self._fps), Predictor(size, settings, most_bits)
        self._protection = Protection.of(world, self._fps)
        self._second_frames = round(self._fps)
        video = world.scenario.video
        # After a key frame that had to fit a short group, the picture takes about a second to get sharp.
        self._key_frames = min(video.key_frames or 0, self._second_frames) if video.is_chained else None
        # The time to encode, beyond the group's own. It is short where each picture is encoded as it comes.
        spare_periods = math.ceil(self._fps / 5) if video.is_chained else self._second_frames
        self._lag_periods = (video.group_frames or self._second_frames) + spare_periods
        self._key_period = self._wanted_period = 0  # of the latest key frame, and the latest wish for one
        self._latest: tuple[Quality, Choice] | None = None
        self._situation: tuple[float, ...] = ()  # in which it was chosen
        self._heard_period = -1
        self._heard: deque[tuple[int, NDArray[np.uint8], float, bool]] = deque()  # and too new to count yet
        self._awaited: dict[int, tuple[Span, Quality]] = {}  # by group: chosen, and still with an encoder
        self._results: deque[tuple[Span, Quality, EncodedGroup]] = deque()
        self._airtime = world.scenario.cell.airtime
        self._chosen: list[tuple[Span, list[Rung]]] = []  # for the last groups
        self._size, self._rule = size, (rule := world.scenario.video.rule) and load_rule(rule)

    def close(self) -> None:
        if self._rule:
            self._rule.close()

    def update(self, world: World) -> None:
        self._world = world
        self._reports.update(world)

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float, wants_key: bool = False) -> None:
        if period > self._heard_period:
            self._heard_period = period
            self._heard.append((period, mcs, loss, wants_key))

    def learn(self, span: Span, group: EncodedGroup | None) -> None:
        if (awaited := self._awaited.pop(span.group, None)) and group is not None:
            self._results.append((*awaited, group))

    def is_informed(self, span: Span) -> bool:
        awaits = any(self._counts(earlier, span) for earlier, _ in self._awaited.values())
        return self._heard_period >= self._last_report(span) and not awaits

    def choose(self, span: Span, pictures: Sequence[Picture], *, is_key: bool = True) -> Choice:
        """Asked again for the same group, as when a feed's end has joined it, it forgets its answer."""
        while self._results and self._counts(self._results[0][0], span):
            self._predictor.learn(*self._results.popleft()[1:])
        # A process that has just taken over has only reports that are too new, and is glad of them.
        while self._heard and (self._heard[0][0] <= self._last_report(span) or self._reports.is_empty):
            period, mcs, loss, wants_key = self._heard.popleft()
            self._reports.hear(period, mcs, loss)
            self._wanted_period = period if wants_key else self._wanted_period
        is_key = is_key or self._wanted_period > self._key_period
        outlook, seconds = self._reports.outlook(), span.first // max(1, self._second_frames)
        # Between key frames a change may cost one. So the layers stay, unless the base must change, or they
        # were chosen from the first picture alone, or a rule wants its say.
        grounds = int(outlook.weights.nonzero()[0].min(initial=255)), outlook.airtime, round(outlook.loss, 2)
        if (situation := (*grounds, seconds if self._rule else min(1, seconds))) != self._situation or is_key:
            quality = Quality(pictures, self._key_frames)
            if self._key_frames and is_key:  # the last choice is seconds old, and no guide
                self._chosen = []
            choice = self._choose_afresh(span, quality, outlook)
            before = self._latest[1].layers if self._latest else ()
            is_key = is_key or [layer.scale for layer in choice.layers] != [layer.scale for layer in before]
            self._latest, self._situation = (quality, choice), situation
        assert self._latest
        quality, choice = self._latest
        self._awaited[span.group] = span, quality
        self._key_period = span.first if is_key else self._key_period
        return choice._replace(is_key=is_key)

    def _choose_afresh(self, span: Span, quality: Quality, outlook: Outlook) -> Choice:
        scenario = self._world.scenario
        capacity = Capacity(self._protection.given(outlook.loss, outlook.airtime), self._fps)
        if outlook.airtime != self._airtime:  # the old ladders are then no guide
            self._airtime, self._chosen = outlook.airtime, []
        before = [chosen for chosen in self._chosen if chosen[0].group != span.group][-_RECALLED_GROUPS:]
        last = [
            rung._replace(packets=max(1, rung.packets * span.frames // earlier.frames))
            for earlier, rungs in before[-1:]
            for rung in rungs
        ]
        sizes = [[rung.scale for rung in rungs] for _, rungs in before]
        predictor, min_psnr_db = self._predictor, scenario.scheduler.min_psnr_db
        scores = predictor.scores(quality, capacity, span.frames)
        changes = sum(one != other for one, other in pairwise(sizes))
        ladder = CautiousChoice(
            LadderSearch(
                outlook, capacity, span.frames, scores, predictor.independent, _LAYER_DB, last, changes
            ),
            floor_db=scenario.video.floor_db * (1 - _FLOOR_MARGIN),
            min_psnr_db=min_psnr_db and min_psnr_db + predictor.corrections.doubt_db(),
            most_layers=self._most_layers,
        ).best()
        self._chosen = [*before, (span, ladder)]
        layers = tuple(rung.layer(capacity, span.frames) for rung in ladder)
        if self._rule and (own := self._rule(self._facts(span, outlook, capacity, scores, layers))) != layers:
            return Choice(own)
        return Choice(layers, 2 if len(ladder) > 1 and ladder[1].mcs == ladder[0].mcs else 0)

    def _facts(
        self,
        span: Span,
        outlook: Outlook,
        capacity: Capacity,
        scores: Forecast,
        layers: tuple[LayerSpec, ...],
    ) -> Facts:
        rooms = (
            capacity.packets_in(outlook.airtime, mcs, span.frames) for mcs in range(1, len(outlook.weights))
        )
        return Facts(
            *(span.group, span.frames, float(self._fps), *self._size, self._world.scenario.video.codec),
            *(outlook.airtime, outlook.loss, outlook.weights[1:], outlook.best_weights[1:]),
            kbps=np.array([packets and capacity.kbps_of(packets, span.frames) for packets in rooms], float),
            adaptive=list(map(asdict, layers)),
            _packet_kbps=capacity.kbps_of(1, span.frames),
            _psnr_db=scores.alone_db,
        )

    def _last_report(self, span: Span) -> int:
        """The period of the last report that counts. It leaves time to encode."""
        return max(0, span.first - self._lag_periods)

    def _counts(self, earlier: Span, span: Span) -> bool:
        """Later groups may still be with the other encoders."""
        return earlier.end <= span.first - self._second_frames
