"""Silence counts against a peer only while we were there to listen."""

_ASLEEP_AFTER_S = 2.0


class AwakeClock:
    """Seconds without those for which this process was suspended. It must be read every moment."""

    def __init__(self, real_s: float) -> None:
        self.slept_s = 0.0
        self._read_s = real_s

    def now_s(self, real_s: float) -> float:
        gap_s, self._read_s = real_s - self._read_s, real_s
        self.slept_s += gap_s * (gap_s > _ASLEEP_AFTER_S)
        return real_s - self.slept_s
