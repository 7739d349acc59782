"""Corrects the foretold quality by what the last groups really cost and scored."""

from collections import deque

import numpy as np

from layercast.scenario.link_budget import Floats
from sources.ladder.quality import HEADER_BITS

_GROUPS = 10
_STIFFNESS = (0.5, 2.0)  # holds the slope and the bend at 0 until layers of unlike rates have been seen
_FIRST_DOUBT_DB = 1.0
_LEAST_FRAME_BITS, _LEAST_PIXEL_BITS = 230, 0.015  # what the coarsest quantiser spends on lively video
_OVERSHOOT_MARGIN = 1.25


class Corrections:
    def __init__(self) -> None:
        self._misses: deque[tuple[Floats, Floats]] = deque(maxlen=_GROUPS)
        self._pixel_bits: deque[float] = deque(maxlen=_GROUPS)

    def note_scores(self, frame_bits: Floats, above_foretold_db: Floats) -> None:
        """Of each layer of a group."""
        self._misses.append((np.log(frame_bits), above_foretold_db))

    def note_overshoot(self, frame_bits: float, pixels: float) -> None:
        """What a layer took that could not keep to its rate; 0 bits for a group whose layers all did."""
        self._pixel_bits.append(_OVERSHOOT_MARGIN * (frame_bits - HEADER_BITS) / pixels)

    def least_frame_bits(self, pixels: Floats) -> Floats:
        return _LEAST_FRAME_BITS + max([_LEAST_PIXEL_BITS, *self._pixel_bits]) * pixels

    def above_foretold_db(self, frame_bits: Floats) -> Floats:
        """A parabola in log rate. Its shape comes from within groups, so no change of scene bends it."""
        if not self._misses:
            return np.zeros_like(frame_bits)
        seen, misses = map(np.concatenate, zip(*self._misses, strict=True))

        def terms(log_bits: Floats) -> Floats:
            along = log_bits.clip(seen.min(), seen.max()) - (seen.min() + seen.max()) / 2
            return np.stack([along, along**2], axis=-1)

        within = np.concatenate([terms(rates) - terms(rates).mean(axis=0) for rates, _ in self._misses])
        shape = np.linalg.solve(within.T @ within + np.diag(_STIFFNESS), within.T @ misses)
        above_db: Floats = misses.mean() + (terms(np.log(frame_bits)) - terms(seen).mean(axis=0)) @ shape
        return above_db.round(3)

    def doubt_db(self) -> float:
        """By how much a group tends to miss what was foretold."""
        if len(self._misses) < 2:
            return _FIRST_DOUBT_DB
        return round(float(np.std([misses.mean() for _, misses in self._misses], ddof=1)), 2)
