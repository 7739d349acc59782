"""Where users are after covering a distance. A position is x + iy, in metres from the station."""

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats

Points = NDArray[np.complex128]


class Roaming:
    """Straight lines, reflected at the cell's edge. Users who start evenly spread stay evenly spread.

    In a circle each chord is the one before it, turned about the centre, so no step needs simulating.
    """

    def __init__(self, start: Points, heading: Points, radius_m: float) -> None:
        self._heading = heading
        self._start = start / heading  # seen so that the first chord runs along x
        edge_m = np.maximum(radius_m, np.abs(start))  # whoever starts outside turns at that distance
        self._half_chord_m = np.sqrt(np.maximum(edge_m**2 - self._start.imag**2, 1e-6))
        self._turn = -2 * np.arctan2(self._half_chord_m, self._start.imag)
        # Turning is the costly part, and few users reach the edge between two calls.
        self._chords, self._direction = np.zeros(len(start)), heading.copy()

    def after(self, covered_m: Floats) -> Points:
        from_middle_m, chord_m = self._start.real + covered_m, 2 * self._half_chord_m
        chords = np.floor(from_middle_m / chord_m + 0.5)
        turned = np.flatnonzero(chords != self._chords)
        self._direction[turned] = self._heading[turned] * np.exp(1j * self._turn[turned] * chords[turned])
        self._chords = chords
        position: Points = (from_middle_m - chords * chord_m + 1j * self._start.imag) * self._direction
        return position


class Route:
    """Along the points and back again, for ever. A route that ends where it began is a loop instead."""

    def __init__(self, points: tuple[tuple[float, float], ...]) -> None:
        lap = points if points[0] == points[-1] else points + points[-2::-1]
        self._points = np.array([complex(x_m, y_m) for x_m, y_m in lap])
        self._reached_m = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(self._points)))])
        self.lap_m = float(self._reached_m[-1])

    def after(self, covered_m: Floats) -> Points:
        position: Points = np.interp(covered_m % self.lap_m, self._reached_m, self._points)
        return position
