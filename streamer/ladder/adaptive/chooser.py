"""The layers for `layers = "adaptive"`. See docs/adaptive.md.

Its choices depend on nothing but the calls that it gets, so a simulation makes those of a live run.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import frame_ends
from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.model.timeline import Span
from layercast.scenario.link_budget import Floats
from layercast.scenario.world import World
from streamer.ladder.adaptive.experience import Experience
from streamer.ladder.adaptive.outlook import Watch
from streamer.ladder.adaptive.quality import SCALES, Quality
from streamer.ladder.adaptive.search import Rung, Search, effective
from streamer.ladder.capacity import MAX_LAYER_PACKETS, Capacity
from streamer.packets.protection import Protection

_MOST_BITS_PER_PIXEL = 2.0  # about what the finest quantiser spends
_LEAST_SIDE = 10  # the encoder's least, and room for rounding at each layer
_FLOOR_MARGIN = 0.08  # of floor_db, for the error in the foretold slope
_LAYERING_BITS = 0.0033  # for each pixel of a frame, that a layer spends more than a stream of its own
_HASTE_BITS = 0.006  # likewise, that VP9 spends more with effort = "fast"
_HASTE_KNEE_BITS, _HASTE_POWER = 0.1, 0.7  # above so many for each pixel, it also gains less from more
_RECALLED_GROUPS = 20
_AWAITED_GROUPS = 256  # groups of one frame are learnt from over a second later


class Choice(NamedTuple):
    layers: tuple[LayerSpec, ...]
    min_layers: int  # 2 if there is a spare base, or the scheduler would leave the worst users with only that


class AdaptiveLadder:
    """`most_layers=1` gives a single layer, and a codec of independent streams gives simulcast."""

    def __init__(
        self,
        world: World,
        width: int,
        height: int,
        fps: Fraction,
        *,
        codec: str = "vp9",
        most_layers: int = 4,
    ) -> None:
        self._world, self._fps = world, fps
        self._most_layers, self._independent = most_layers, codec_named(codec).independent
        self._pixels = width * height * SCALES**2
        self._hasty = world.scenario.video.effort == "fast" and codec.startswith("vp9")
        self._alone_bits = (
            self._pixels * _HASTE_BITS * self._hasty
        )  # by scale: what a frame spends to no avail
        self._layer_bits = self._alone_bits + self._pixels * (0 if self._independent else _LAYERING_BITS)
        self._possible = (SCALES * min(width, height) >= _LEAST_SIDE) | (SCALES == 1)
        self._watch, self._experience = Watch(world, fps), Experience()
        self._protection = Protection.of(world, fps)
        self._awaited: dict[int, Quality] = {}  # by group
        self._airtime = world.scenario.cell.airtime
        self._chosen: list[tuple[Span, list[Rung]]] = []  # for the last groups

    def update(self, world: World) -> None:
        """Go on in a world that has gained events."""
        self._world = world
        self._watch.update(world)

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float) -> None:
        """Every user's reported MCS, or 0. Periods must ascend, but may skip."""
        self._watch.hear(period, mcs, loss)

    def learn(self, span: Span, layers: tuple[LayerSpec, ...], group: EncodedGroup) -> None:
        """From what an earlier group cost and scored."""
        quality = self._awaited.pop(span.group, None)
        if quality is None:
            return
        scales = np.array([layer.scale for layer in layers])
        places = np.abs(SCALES - scales[:, None]).argmin(axis=1)
        given = np.array([float(1000 * layer.kbps / self._fps) for layer in layers])
        spent = np.array([8 * frame_ends(frames)[-1] / span.frames for frames in group.data])
        worth = given if self._independent else effective(given, scales)
        worth = self._worth(worth, (self._layer_bits if len(layers) > 1 else self._alone_bits)[places])
        foretold_db = quality.psnr_db(worth)[places, np.arange(len(layers))]
        self._experience.note_scores(worth, np.mean(group.psnr_db, axis=1) - foretold_db)
        self._experience.note_overshoot(spent[0] if spent[0] > given[0] + 1 else 0, self._pixels[places[0]])

    def choose(self, span: Span, pictures: Sequence[Picture]) -> Choice:
        """Asked again for the same group, as when a feed's end has joined it, it forgets its answer."""
        scenario, outlook = self._world.scenario, self._watch.outlook()
        capacity = Capacity(self._protection.given(outlook.loss, outlook.airtime), self._fps)
        quality = self._awaited[span.group] = Quality(pictures)
        self._awaited.pop(span.group - _AWAITED_GROUPS, None)
        if outlook.airtime != self._airtime:  # the old ladders are then no guide
            self._airtime, self._chosen = outlook.airtime, []
        before = [(earlier, rungs) for earlier, rungs in self._chosen if earlier.group != span.group][
            -_RECALLED_GROUPS:
        ]
        last = [
            rung._replace(packets=max(1, rung.packets * span.frames // earlier.frames))
            for earlier, rungs in before[-1:]
            for rung in rungs
        ]
        sizes = [[rung.scale for rung in rungs] for _, rungs in before]
        min_psnr_db = scenario.scheduler.min_psnr_db
        alone_db, layer_db = self._psnr_db(quality, capacity, span.frames)
        ladder = Search(
            outlook=outlook,
            capacity=capacity,
            frames=span.frames,
            alone_db=alone_db,
            psnr_db=layer_db,
            floor_db=scenario.video.floor_db * (1 - _FLOOR_MARGIN),
            min_psnr_db=min_psnr_db and min_psnr_db + self._experience.doubt_db(),
            most_layers=self._most_layers,
            independent=self._independent,
            last=last,
            changes=sum(one != other for one, other in pairwise(sizes)),
        ).best()
        self._chosen = [*before, (span, ladder)]
        layers = tuple(
            LayerSpec(capacity.kbps_of(rung.packets, span.frames), float(SCALES[rung.scale]))
            for rung in ladder
        )
        return Choice(layers, 2 if len(ladder) > 1 and ladder[1].mcs == ladder[0].mcs else 0)

    def _psnr_db(self, quality: Quality, capacity: Capacity, frames: int) -> list[Floats]:
        """[scale, packets] for a lone layer, and for one of several; −inf where none can be made."""
        packet_bits = float(1000 * capacity.kbps_of(1, frames) / self._fps)  # for each frame
        least_bits = np.where(self._possible, self._experience.least_frame_bits(self._pixels), np.inf)
        most_bits = max(_MOST_BITS_PER_PIXEL * self._pixels[-1], least_bits[-1])
        frame_bits = packet_bits * np.arange(min(MAX_LAYER_PACKETS, int(most_bits / packet_bits) + 1) + 1)
        least_bits[self._possible.argmax()] = min(least_bits.min(), frame_bits[-1])
        alone, layer = (
            self._worth(frame_bits.clip(min=1), bits[:, None])
            for bits in (self._alone_bits, self._layer_bits)
        )
        above_db = self._experience.above_foretold_db
        # The floor is measured from a lone layer, so what top layers fall short by must not lower that.
        alone_db = quality.psnr_db(alone) + np.maximum.accumulate(above_db(alone), axis=1)
        layer_db = quality.psnr_db(layer) + above_db(layer)
        return [np.where(frame_bits >= least_bits[:, None], db, -np.inf) for db in (alone_db, layer_db)]

    def _worth(self, frame_bits: Floats, overhead_bits: Floats) -> Floats:
        """The bits of a stream of its own, at full effort, that is as good."""
        worth = frame_bits**2 / (frame_bits + overhead_bits)  # near the difference, but never under 0
        knee = _HASTE_KNEE_BITS * self._pixels[-1]
        return np.minimum(worth, knee * (worth / knee) ** _HASTE_POWER) if self._hasty else worth
