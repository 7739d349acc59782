"""When each group of a live source is due on the air. The caller passes the time.

The first group fixes the delay for the whole run. A later one may be late by its own length, as the streamer
then catches up. Past that it is lost.
"""

import math
from fractions import Fraction

from layercast.model.timeline import Span

_LEAST_S, _SHARE_OF_A_GROUP = 0.25, 0.6  # together, the time that encoding is given
_ROOM_OVER_FIRST = 1.3  # or this many times what the first group took, if that is more
_LAST_PICTURE_S, _LEAST_GRACE_S = 0.04, 0.9  # where each picture is encoded as it comes


class Deadlines:
    def __init__(self, group_frames: int, fps: Fraction, *, by_picture: bool = False) -> None:
        self._fps, self._by_picture = float(fps), by_picture
        self._usual_s = _LEAST_S + _SHARE_OF_A_GROUP * group_frames / self._fps
        self._origin_s = math.inf

    def settle(self, span: Span, *, cut_s: float, ready_s: float) -> float:
        """When this group is due. Groups must come in order."""
        if self._origin_s == math.inf:
            due_s = cut_s + max(self._usual_s, _ROOM_OVER_FIRST * (ready_s - cut_s))
            due_s = cut_s + _LAST_PICTURE_S if self._by_picture else due_s
            self._origin_s = due_s - span.first / self._fps
        return self._origin_s + span.first / self._fps

    def last_chance_s(self, span: Span) -> float:
        return self._origin_s + max(
            span.end / self._fps, span.first / self._fps + _LEAST_GRACE_S * self._by_picture
        )
