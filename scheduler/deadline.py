"""When a search has to stop."""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

# Windows charges a thread its CPU time in whole ticks of 1/64 s, so it may be charged one too many.
_CPU_TICK_MS = 1000 / 64 if sys.platform == "win32" else 0.0


class Deadline(NamedTuple):
    ms: float
    clock_s: Callable[[], float]

    @classmethod
    def in_wall_time(cls, ms: float) -> "Deadline":
        return cls(ms, time.perf_counter)

    @classmethod
    def in_cpu_time(cls, ms: float) -> "Deadline":
        """Time in which the system does not run this thread is not counted."""
        return cls(ms + _CPU_TICK_MS, time.thread_time)

    def start(self) -> Callable[[], bool]:
        """Gives a function that says whether the time is up."""
        stop_s = self.clock_s() + self.ms / 1000
        return lambda: self.clock_s() >= stop_s
