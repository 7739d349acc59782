"""For work that is repeated only to keep a reader up to date."""

import time
from collections.abc import Callable

_MAX_SHARE = 0.05  # of all time: summing up 100,000 users takes a while


class Throttle:
    def __init__(self, every_s: float) -> None:
        self._every_s = every_s
        self._due_s = 0.0

    def maybe(self, work: Callable[[], object]) -> None:
        """Does it the first time, and from then on only if a while has passed."""
        started_s = time.monotonic()
        if started_s >= self._due_s:
            work()
            self._due_s = started_s + max(self._every_s, (time.monotonic() - started_s) / _MAX_SHARE)
