"""When each period begins. The caller passes the time."""

import math

from layercast.model.timeline import Span
from layercast.wire.supply import Supplied

_MAX_CATCH_UP_S = 1.0  # a longer burst would swamp the receivers


class Timetable:
    """A live source keeps the time, and is never put off. A file catches up, or else pauses."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._origin_s = -math.inf
        self._source_behind_s = math.inf  # its clock, from ours; by the message that was the least delayed
        self._is_live = False

    def note_arrival(self, supplied: Supplied, now_s: float) -> None:
        self._source_behind_s = min(self._source_behind_s, now_s - supplied.sent_s)

    def begin(self, span: Span, due_s: float | None, now_s: float) -> bool:
        """False if it is too late, and must be passed by to catch up."""
        self._is_live = due_s is not None
        if due_s is None:
            return True
        self._origin_s = due_s + self._source_behind_s - span.first * self._period_s
        return now_s <= self._origin_s + span.end * self._period_s + _MAX_CATCH_UP_S

    def start_s(self, period: int, now_s: float) -> float:
        if not self._is_live and now_s > self._origin_s + period * self._period_s + _MAX_CATCH_UP_S:
            self._origin_s = now_s - period * self._period_s
        return self._origin_s + period * self._period_s
