"""Puts a live source's pictures on a steady beat. There is no clock here: the caller passes the time.

Turn n is due at origin + n / fps. It is never taken earlier, and if its picture is more than PATIENCE_S
late, the last one repeats. A picture's *lead* is how long before its turn it arrives. Only pictures with a
lead are dropped, and only to undo a delay: after repeats, or when every picture of a while has had one.
"""

import math
from collections import deque
from typing import Generic, TypeVar

PATIENCE_S = 0.15
READ_AHEAD = 2  # pictures, of a source that can be held back
STALLED = "stalled, and its last picture repeats"  # the latest incident, for as long as that lasts
_STALL_S = 0.5  # fewer repeats are counted, but are no incident
_WINDOW_S = 2.0  # longer than the bursts of an ordinary sender are apart
_STANDING_LEAD_S = 0.2

Item = TypeVar("Item")


class Beat(Generic[Item]):
    """A bounded queue. Without `paced`, it is no more than that.

    A source that `waits` is held back by `has_room`; any other loses its oldest past `capacity`. A
    `recorded` one has no delay to undo, so it never loses a picture.
    """

    def __init__(self, fps: float, capacity: int, *, paced: bool, waits: bool, recorded: bool) -> None:
        self._period_s = 1 / fps
        self._capacity = capacity
        self._paced, self._waits, self._recorded = paced, waits, recorded
        self._queue: deque[tuple[Item, float]] = deque()
        self._due_s: float | None = None  # of the next turn; None before the start
        self._newest: Item | None = None
        self._shown: Item | None = None
        self._grace_s = 0.0  # lateness that is the taker's doing, which the source may take time to make up
        self._owed = 0  # pictures to drop
        self._owed_until_s = self._dropped_at_s = -math.inf
        self._repeats_in_a_row = 0
        self._stall_is_owed = True
        self._window_end_s, self._least_lead_s = -math.inf, 0.0
        self.incidents: list[str] = []
        self.repeated = self.dropped = 0
        self.ended = False  # the source has no more

    @property
    def started(self) -> bool:
        return self._due_s is not None

    @property
    def finished(self) -> bool:
        return self.ended and not self._queue

    def start(self, keep: int, now_s: float) -> None:
        if self._waits:  # its pictures were not wanted before now
            self._queue = deque((item, now_s) for item, _ in self._queue)
            self._due_s = now_s
            return
        while len(self._queue) > keep:
            self._shown, _ = self._queue.popleft()
        # The older half may have come in a rush, after the connection was made.
        origins_s = [arrival_s - n * self._period_s for n, (_, arrival_s) in enumerate(self._queue)]
        alive = self._queue and now_s - self._queue[-1][1] < _WINDOW_S
        self._due_s = (
            max(origins_s[len(origins_s) // 2 :]) if alive else now_s - len(origins_s) * self._period_s
        )

    def has_room(self, now_s: float) -> bool:
        return not self._waits or len(self._queue) < READ_AHEAD or self._is_surplus(now_s)

    def put(self, item: Item, arrival_s: float, now_s: float) -> None:
        if self._paced and self.started and not self._waits:
            self._watch_lead(now_s)
        surplus = self._is_surplus(now_s)
        filler, self._newest = item is self._newest, item  # stands in for a frame that the source left out
        self._queue.append((item, arrival_s))
        if surplus:
            self._owed -= 1
            self._owed_until_s, self._dropped_at_s = now_s + _WINDOW_S, now_s
        if surplus and filler:
            self._queue.pop()
        elif surplus or len(self._queue) > self._capacity:
            self._queue.popleft()
            self.dropped += self.started

    def next_turn_s(self) -> float:
        """When `take` will have something, unless a picture arrives first."""
        if not self._paced or self._due_s is None:
            return -math.inf if self._queue and self.started else math.inf
        if self._queue:
            return self._due_s
        return math.inf if self._shown is None else self._due_s + PATIENCE_S + self._grace_s

    def take(self, now_s: float) -> tuple[Item, float] | None:
        """The picture whose turn it is, and when it arrived."""
        if self._due_s is None or self.finished or now_s < self.next_turn_s():
            return None
        due_s, self._due_s = self._due_s, self._due_s + self._period_s
        held_back = self._waits and len(self._queue) >= READ_AHEAD and not self._owed
        self._grace_s = max(0.0, self._grace_s - self._period_s / 2, now_s - due_s if held_back else 0.0)
        if self._queue:
            if (stalled_s := self._repeats_in_a_row * self._period_s) >= _STALL_S:
                self.incidents.append(f"is back after {stalled_s:.1f} s")
            self._repeats_in_a_row = 0
            self._shown, arrival_s = self._queue.popleft()
            return self._shown, arrival_s
        self._count_repeat(now_s)
        assert self._shown is not None
        return self._shown, due_s

    def _count_repeat(self, now_s: float) -> None:
        if not self._repeats_in_a_row:
            # Running dry just after dropping shows that the sender works in bursts, and needs that lead.
            self._stall_is_owed = not self._recorded and now_s - self._dropped_at_s > _WINDOW_S
        before_s = self._repeats_in_a_row * self._period_s
        self._repeats_in_a_row += 1
        if before_s < _STALL_S <= self._repeats_in_a_row * self._period_s:
            self.incidents.append(STALLED)
        self.repeated += 1
        self._owed = self._still_owed(now_s) + 1 if self._stall_is_owed else 0
        self._owed_until_s = now_s + _WINDOW_S

    def _still_owed(self, now_s: float) -> int:
        """Pictures that have not come in a burst by now were lost, or never made."""
        if now_s > self._owed_until_s:
            self._owed = 0
        return self._owed

    def _lead_s(self, now_s: float) -> float:
        assert self._due_s is not None
        return self._due_s + len(self._queue) * self._period_s - now_s

    def _is_surplus(self, now_s: float) -> bool:
        return self._still_owed(now_s) > 0 and self._lead_s(now_s) > self._period_s / 2

    def _watch_lead(self, now_s: float) -> None:
        """A lead that every picture of a window had is a delay for nothing, as a fast clock builds up."""
        self._least_lead_s = min(self._least_lead_s, self._lead_s(now_s))
        if now_s >= self._window_end_s:
            if self._least_lead_s > _STANDING_LEAD_S:
                self._owed = int(self._least_lead_s / self._period_s)
                self._owed_until_s = now_s + _WINDOW_S
            self._window_end_s, self._least_lead_s = now_s + _WINDOW_S, math.inf
