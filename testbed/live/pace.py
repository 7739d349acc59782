"""How the stream keeps to the wall clock. A file that waits for its encoder is delayed, and no more."""

import math
from collections import deque
from fractions import Fraction

from layercast.wire.signalling import LEAD_S

LONG_WAIT_S = 20.0


class Pace:
    def __init__(self, fps: Fraction) -> None:
        self.paused_s = self.drift_ms = 0.0
        self._fps = fps
        self._offsets_s: deque[float] = deque(maxlen=25)  # of decisions from the video's time
        self._first_offset_s: float | None = None
        self._starved_s: float | None = None  # since when

    def note_starved(self, now_s: float) -> bool:
        """The group of the next period is not encoded yet. True, once, when that has lasted long."""
        if self._starved_s is None:
            self._starved_s = now_s
        if is_long := now_s - self._starved_s > LONG_WAIT_S:
            self._starved_s = math.inf
        return is_long

    def note_sent(self, period: int, now_s: float) -> None:
        offsets_s, offset_s = self._offsets_s, now_s - float(period / self._fps)
        if self._starved_s is not None and offsets_s and offset_s - offsets_s[-1] > LEAD_S:
            self.paused_s += offset_s - offsets_s[-1]
        self._starved_s = None
        offsets_s.append(offset_s)
        if len(offsets_s) == offsets_s.maxlen:  # the least of them is the one least delayed on its way here
            self._first_offset_s = self._first_offset_s or min(offsets_s)
            self.drift_ms = 1000 * (min(offsets_s) - self._first_offset_s)
