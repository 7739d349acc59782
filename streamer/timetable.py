"""When each period begins. The caller passes the time."""

import math

from layercast.model.timeline import Span
from layercast.wire.supply import Supplied

_MAX_CATCH_UP_S = 1.0  # a longer burst would swamp the receivers


class Timetable:
    """A live source keeps the time, and is never put off; of several, the latest does. A file catches up, or
    else pauses."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._origin_s = -math.inf
        self._behind_s: dict[int, float] = {}  # each source's clock, from ours; by its least delayed message
        self._live_origins_s: dict[int, float] = {}

    def note_arrival(self, supplied: Supplied, now_s: float, video: int = 0) -> None:
        self._behind_s[video] = min(self._behind_s.get(video, math.inf), now_s - supplied.sent_s)

    def begin(self, span: Span, due_s: float | None, now_s: float, video: int = 0) -> bool:
        """False if it is too late, and must be passed by to catch up."""
        if due_s is None:
            return True
        self._live_origins_s[video] = due_s + self._behind_s[video] - span.first * self._period_s
        self._origin_s = max(self._live_origins_s.values())
        return now_s <= self._origin_s + span.end * self._period_s + _MAX_CATCH_UP_S

    def end(self, video: int) -> None:
        self._live_origins_s.pop(video, None)

    def start_s(self, period: int, now_s: float) -> float:
        if not self._live_origins_s and now_s > self._origin_s + period * self._period_s + _MAX_CATCH_UP_S:
            self._origin_s = now_s - period * self._period_s
        return self._origin_s + period * self._period_s
