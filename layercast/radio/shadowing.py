"""Correlated shadowing: each user's values x metres apart correlate by exp(−x / decorrelation distance).

Stepping s' = R·s + √(1 − R²)·N would make period n cost n steps. The same process is built here by
bisection instead: given the values a and b that lie h periods either side, and r = R^h, the value between
them is normal with mean r(a + b) / (1 + r²) and variance (1 − r²) / (1 + r²). So any period takes at most
32 draws, the next one takes one on average, and no value depends on which were asked for before.
"""

import numpy as np

from layercast.radio.draws import Keys, normal
from layercast.scenario.link_budget import Floats

_PERIODS = 2**32  # over two years at 60 frames a second


class Shadowing:
    def __init__(self, keys: Keys, steps: Floats) -> None:
        """`steps` is how far each user moves in a period, in decorrelation distances."""
        self._keys, self._steps = keys, steps
        first, r = normal(keys, 0), np.exp(-steps * _PERIODS)
        self._ends = first, r * first + np.sqrt(1 - r * r) * normal(keys, _PERIODS)
        self._path: dict[int, Floats] = {}  # the midpoints that led to the last period asked for

    def at(self, period: int) -> Floats:
        """In standard deviations."""
        period %= _PERIODS
        (before, after), start, half = self._ends, 0, _PERIODS // 2
        path = {}
        while start != period:
            middle = start + half
            value = self._path.get(middle)
            if value is None:
                r = np.exp(-self._steps * half)
                spread = np.sqrt((1 - r * r) / (1 + r * r))
                value = r * (before + after) / (1 + r * r) + spread * normal(self._keys, middle)
            path[middle] = value
            if period >= middle:
                before, start = value, middle
            else:
                after = value
            half //= 2
        self._path = path
        return before
