"""What each layer that could be made of some pictures will score, without encoding them."""

from fractions import Fraction

import numpy as np

from layercast.codec.framing import frame_ends
from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.scenario.link_budget import Floats
from sources.encoding.job import Settings
from sources.ladder.capacity import MAX_LAYER_PACKETS, Capacity
from sources.ladder.corrections import Corrections
from sources.ladder.quality import SCALES, Quality
from sources.ladder.search import Forecast, effective

MOST_BITS_PER_PIXEL = 4.0  # of the full picture; the finest quantiser spends under 3 on camera video

_PASSING_FRAMES = 5  # the overshoot, or else a whole group's, that later groups make good if they build on it
_LEAST_SIDE = 10  # the encoder's least, and room for rounding at each layer
_LAYERING_BITS = 0.0033  # for each pixel of a frame, that a layer spends more than a stream of its own
_HASTE_BITS = 0.006  # likewise, that VP9 spends more with effort = "fast"
_HASTE_KNEE_BITS, _HASTE_POWER = 0.1, 0.7  # above so many for each pixel, it also gains less from more


class Predictor:
    def __init__(
        self, size: tuple[int, int], settings: Settings, most_bits_per_pixel: float = MOST_BITS_PER_PIXEL
    ) -> None:
        self.independent = codec_named(settings.codec).independent
        self.possible = (SCALES * min(size) >= _LEAST_SIDE) | (SCALES == 1)
        self.corrections = Corrections()
        self._fps: Fraction = settings.fps
        self._pixels = size[0] * size[1] * SCALES**2
        self._most_bits = most_bits_per_pixel * self._pixels[-1]
        self._hasty = settings.effort == "fast" and settings.codec.startswith("vp9")
        # By scale: what a frame spends to no avail.
        self._alone_bits = self._pixels * _HASTE_BITS * self._hasty
        self._layer_bits = self._alone_bits + self._pixels * (0 if self.independent else _LAYERING_BITS)

    def learn(self, quality: Quality, group: EncodedGroup) -> None:
        """From what a group of those pictures cost and scored."""
        layers = group.layers
        scales = np.array([layer.scale for layer in layers])
        places = np.abs(SCALES - scales[:, None]).argmin(axis=1)
        given = np.array([float(1000 * layer.kbps / self._fps) for layer in layers])
        spent = 8 * frame_ends(group.data[0])[-1] / group.frames
        worth = given if self.independent else effective(given, scales)
        worth = self._worth(worth, (self._layer_bits if len(layers) > 1 else self._alone_bits)[places])
        foretold_db = quality.psnr_db(worth)[places, np.arange(len(layers))]
        self.corrections.note_scores(worth, np.mean(group.psnr_db, axis=1) - foretold_db)
        overshoot = 1 + max(1, _PASSING_FRAMES / group.frames) if group.quota_bytes else 1
        self.corrections.note_overshoot(
            spent if spent > overshoot * given[0] + 1 else 0, self._pixels[places[0]]
        )

    def scores(self, quality: Quality, capacity: Capacity, frames: int) -> Forecast:
        packet_bits = float(1000 * capacity.kbps_of(1, frames) / self._fps)  # for each frame
        least_bits = np.where(self.possible, self.corrections.least_frame_bits(self._pixels), np.inf)
        most_bits = max(self._most_bits, least_bits[-1])
        frame_bits = packet_bits * np.arange(min(MAX_LAYER_PACKETS, int(most_bits / packet_bits) + 1) + 1)
        least_bits[self.possible.argmax()] = min(least_bits.min(), frame_bits[-1])
        alone, layer = (
            self._worth(frame_bits.clip(min=1), bits[:, None])
            for bits in (self._alone_bits, self._layer_bits)
        )
        above_db = self.corrections.above_foretold_db
        # The floor is measured from a lone layer, so what top layers fall short by must not lower that.
        alone_db = quality.psnr_db(alone) + np.maximum.accumulate(above_db(alone), axis=1)
        layer_db = quality.psnr_db(layer) + above_db(layer)
        can_be_made = frame_bits >= least_bits[:, None]
        return Forecast(np.where(can_be_made, alone_db, -np.inf), np.where(can_be_made, layer_db, -np.inf))

    def _worth(self, frame_bits: Floats, overhead_bits: Floats) -> Floats:
        """The bits of a stream of its own, at full effort, that is as good."""
        worth = frame_bits**2 / (frame_bits + overhead_bits)  # near the difference, but never under 0
        knee = _HASTE_KNEE_BITS * self._pixels[-1]
        return np.minimum(worth, knee * (worth / knee) ** _HASTE_POWER) if self._hasty else worth
