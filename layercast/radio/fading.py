"""Fast fading, as a function of each user's keys and of time alone.

Each path's complex gain has two parts, and each part is a sum of sinusoids with random phases. Their
frequencies are f·cos(angle), for the Doppler shift f and angles that divide a quarter turn evenly, from a
random start. So the gain is nearly Gaussian and correlates over a time τ as J0(2π·f·τ). The power is the mean
over the paths, and its own mean is 1.

Every sum here adds in a fixed order, so that a user's gain does not depend on who shares its process.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layercast.radio.draws import Indices, Keys, branch, uniform
from layercast.scenario.link_budget import Floats
from layercast.scenario.types import Cell
from layercast.scenario.world import World

STANDING_KMH = 3.0  # around a user who stands, other things move
_LIGHT_MPS = 299_792_458
_SINUSOIDS = 16  # deep fades are then 2% rarer than a Gaussian gain's
_VALUES_AT_ONCE = 2**15  # so that they stay within the processor's cache


def doppler_hz(world: World, users: Indices, speed_mps: Floats) -> Floats:
    """A group's own `doppler_hz`, or else the cell's, or else that of the user's speed."""
    groups, cell = world.groups(), world.scenario.cell
    by_group = [cell.doppler_hz if group.doppler_hz is None else group.doppler_hz for group in groups]
    given = np.repeat(np.array(by_group, np.float64), [world.size_of(group) for group in groups])[users]
    wavelength_m = _LIGHT_MPS / (world.link_budget().carrier_ghz * 1e9)
    return np.where(
        np.isnan(given), np.where(speed_mps > 0, speed_mps, STANDING_KMH / 3.6) / wavelength_m, given
    )


class Paths:
    def __init__(self, keys: Keys, cell: Cell) -> None:
        k = 10 ** (cell.rice_k_db / 10) if cell.fading == "rice" else 0.0
        self._steady, self._amplitude = math.sqrt(k / (k + 1)), math.sqrt(1 / (k + 1) / _SINUSOIDS)
        parts = branch(keys, np.arange(2 * cell.fading_paths)[:, None])
        start = uniform(parts, _SINUSOIDS)
        # Both are [sinusoid, part, user].
        self._cosines = np.empty((_SINUSOIDS, *parts.shape), np.float32)
        self._phase_turns = np.empty_like(self._cosines)
        for index in range(_SINUSOIDS):
            self._cosines[index] = np.cos(np.pi / 2 * (index + start) / _SINUSOIDS)
            self._phase_turns[index] = uniform(parts, index)

    def power(self, doppler_hz: Floats, seconds: float, offsets_s: Floats) -> Floats:
        """[moment, user], at each of the short offsets from that time."""
        power = np.empty((len(offsets_s), len(doppler_hz)))
        offsets = offsets_s.astype(np.float32)[:, None]
        block = _VALUES_AT_ONCE // (_SINUSOIDS * self._cosines.shape[1])
        for first in range(0, len(doppler_hz), block):
            users = slice(first, first + block)
            # Whole turns go in double precision, and the rest in single, whose cosine is far faster.
            hertz = self._cosines[:, :, None, users] * doppler_hz[users]
            turns = hertz * seconds + self._phase_turns[:, :, None, users]
            turns -= np.rint(turns)
            phase, pace = (np.float32(2 * np.pi) * each.astype(np.float32) for each in (turns, hertz))
            moments = _VALUES_AT_ONCE // phase.size
            for moment in range(0, len(offsets), moments):
                angles = pace * offsets[moment : moment + moments]
                angles += phase
                power[moment : moment + moments, users] = self._power_of(angles)
        return power

    def _power_of(self, angles: NDArray[np.float32]) -> NDArray[np.float32]:
        parts = self._amplitude * np.cos(angles, out=angles).sum(axis=0)
        parts[::2] += self._steady
        parts *= parts
        power: NDArray[np.float32] = sum(parts[1:], parts[0]) / (len(parts) // 2)
        return power


@dataclass(frozen=True)
class Fades:
    """The fading of some users around the start of one period. Any thread may ask it, at any time."""

    paths: Paths
    doppler_hz: Floats
    seconds: float

    def gain_db(self, offsets_s: Floats) -> Floats:
        """[moment, user]"""
        return _decibels(self.paths.power(self.doppler_hz, self.seconds, offsets_s))

    def mean_gain_db(self, offsets_s: Floats) -> Floats:
        """Of each user's mean power at those moments."""
        power = self.paths.power(self.doppler_hz, self.seconds, offsets_s)
        return _decibels(sum(power[1:], power[0]) / len(power))


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-20))
