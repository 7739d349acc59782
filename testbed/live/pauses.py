"""Notices when a file stops to wait for its encoder. That delays a run, and changes none of its numbers."""

import math

from layercast.wire.signalling import LEAD_S


class Pauses:
    def __init__(self) -> None:
        self.total_s = 0.0
        self._offset_s = math.inf
        self._starved = False

    def note_starved(self) -> None:
        """The group of the next period is not encoded yet."""
        self._starved = True

    def note_sent(self, offset_s: float) -> None:
        """A period was decided that long after its time in the video."""
        waited_s, self._offset_s = offset_s - self._offset_s, offset_s
        if self._starved and waited_s > LEAD_S:
            self.total_s += waited_s
        self._starved = False
