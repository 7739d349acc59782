"""When each group of a live source is due on the air. The caller passes the time.

The first group fixes the delay for the whole run. A later one that is not encoded in time is lost.
"""

import math
from fractions import Fraction

from layercast.model.timeline import Span

_LEAST_S, _SHARE_OF_A_GROUP = 0.25, 0.6  # together, the time that encoding is given
_ROOM_OVER_FIRST = 1.3  # or this many times what the first group took, if that is more
_GRACE_S = 0.15  # of the streamer's lead on the air
_AT_ONCE_S = 0.05


class Deadlines:
    def __init__(self, group_frames: int, fps: Fraction) -> None:
        self._group_frames = group_frames
        self._fps = float(fps)
        self._origin_s = math.inf
        self._work_s = 0.0

    def encoded(self, span: Span, *, cut_s: float, started_s: float, now_s: float) -> None:
        self._work_s = now_s - started_s
        if span.group == 0:
            usual_s = _LEAST_S + _SHARE_OF_A_GROUP * self._group_frames / self._fps
            self._origin_s = cut_s + max(usual_s, _ROOM_OVER_FIRST * (now_s - cut_s))

    def due_s(self, span: Span) -> float:
        return self._origin_s + span.first / self._fps

    def last_chance_s(self, span: Span) -> float:
        """A last group that the remainder has joined is cut late, and is waited for."""
        return math.inf if span.frames > self._group_frames else self.due_s(span) + _GRACE_S

    def worth_starting(self, span: Span, *, cut_s: float, now_s: float) -> bool:
        """A group that found an encoder free is always tried, or one slow group would end all trying."""
        return now_s - cut_s < _AT_ONCE_S or now_s + self._work_s <= self.last_chance_s(span)
